# Any key can be set on the command line: wolbframe model=wmelpop release.period=7
defaults:
  - groups # model, site, strategy and the rest. Their keys are the fields of their classes: see `wolbframe --cfg`.
  - _self_
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

budget: null # the strategy's own
seed: 0

hydra:
  output_subdir: null # result.json has the whole config
  run:
    dir: "" # as `out`, or else a new dated folder
  sweep:
    dir: ""
