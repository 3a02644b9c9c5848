# Any key can be set on the command line: wolbframe model=wmelpop release.period=7
# The choices for `model` and `strategy`, and their own keys, come from the installed plugins: see `wolbframe list`.
defaults:
  - model: wmel
  - strategy: nsga2
  - uncertainty: none
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

site:
  hectares: 1.0
  wild: null # the wild equilibrium
  infected: 0.0
  start_date: null
  past_releases: []

release:
  period: 1
  capacity: null # the model's, times site.hectares
  timing: start
  max_days: null # the model's

target: null # the model's first: secure for the paper's model, otherwise basin
budget: null # the strategy's own
seed: 0

# Each job writes its own run folder under `out`, so Hydra needs none for it.
hydra:
  output_subdir: null
  sweep:
    subdir: .
