description: When should we start? The best plans from each of twelve months, under the site's seasons.
report: start_month # Twelve starts, from site.start_date or else from next January.
sweeps:
  - strategy=direct
