# ucml run, generate, train, calibrate and evaluate
defaults:
  - pipeline_schema
  # Beneath the groups, so that a user's own file need hold only what differs.
  - regressor/planes
  - classifier/margins
  - sampler: regional
  - regressor: planes
  - classifier: margins
  - calibration: worst_case
  - trainer: cpu
  - logger: csv
  - callbacks: none
  - loss: mse
  - optimizer: adam
  - launch
  - _self_
  - experiment: null

case: null
costs: null
contingencies: null
emergency_factor: null
angle_limits: false
dc_lines: false
loads: null
columns: {time: null, place: null, load: null}
out: null
datasets: null
overwrite: false
trust: []

# Whole days. For them mip_gap is 1e-3, time_limit 60 and evaluation.seconds 120, unless given,
# and draws lie around the given day: sampler.low is 0.9 and sampler.high 1.1.
days: null
schedules: null
soft: null
start: null
end: null
hours: null
units: null
step_minutes: null
variation:
  offers: 0.1
  outages: 0.02
  states: 0.05
  branches: 0.25

seed: 0
mip_gap: 1.0e-4
time_limit: null
workers: null
scheduler: null

dataset:
  samples: 5000
  seed: ${seed}
  calibration_share: 0.2
  test_share: 0.2
  split: null

method: fast
load_range: null
evaluation:
  loads: 100
  seconds: 5

# With hydra/sweeper=optuna: the figure of evaluation.json to make least.
objective: null
