"""Users' own records: reading them, evaluating a schedule, fitting a site."""
