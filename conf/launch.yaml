# @package _global_
# ucml names each job's folder and keeps its log, so Hydra does neither.
defaults:
  - override /hydra/launcher: joblib
  - override /hydra/job_logging: disabled
  - override /hydra/hydra_logging: disabled

hydra:
  output_subdir: null
  sweep:
    subdir: .
