description: The benchmark suite. Scores any strategy against stored best-known fronts, beside the built-in ones.
report: suite # Each problem of wolbframe.studies.suite with its own budget, and five seeds.
