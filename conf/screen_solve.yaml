# ucml screen and solve
defaults:
  - screen_solve_schema
  - launch
  - _self_

case: null
model: null
costs: null
contingencies: null
emergency_factor: null
angle_limits: false
dc_lines: false
loads: null
columns: {time: null, place: null, load: null}
out: null
overwrite: false
trust: []

# Without a model
method: null
load_range: null
cost_bound: null
commitment: null
strategy: null

# ucml screen on a day
units: null
changes: null
step_minutes: null
start: null
hours: null
soft: null
all_reserves: null
export: null

# With a model
cuts: null
refine: null
fix_units: null

mip_gap: 1.0e-4
time_limit: null
workers: null
scheduler: null
