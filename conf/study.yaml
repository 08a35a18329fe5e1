# ucml study: the paper's own settings.
defaults:
  - study_schema
  # Beneath the groups, so that a user's own file need hold only what differs.
  - regressor/planes
  - classifier/margins
  - sampler: uniform
  - regressor: paper
  - classifier: paper
  - calibration: worst_case
  - launch
  - _self_

# quick=true takes these three from the second column, unless they are given.
quick: false
cases: null    # the paper's five sizes   39_epri and 118_ieee
samples: null  # 5000                     500
seconds: null  # 12                       0.3

betas: [0.2, 0.4, 0.5, 0.6, 0.8, 1.0]
test_loads: 30
repeats: 3
seed: 0
workers: null
out: null
overwrite: false

# The paper's methods use no certificates.
calibration:
  certificate_loads: 0
