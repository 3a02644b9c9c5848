"""Running a search to a verified result, the run folder, and comparing runs."""
