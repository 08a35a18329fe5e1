defaults:
  - day_schema
  - launch
  - _self_

case: null
loads: null
columns: {time: null, place: null, load: null}
units: null
changes: null
step_minutes: null
start: null
hours: null
days: null
look_ahead: null
actuals: false
quick_start: null
costs: null
contingencies: null
emergency_factor: null
angle_limits: false
dc_lines: false
soft: false
all_reserves: false
model: null
fix_units: false
trust: []
strategy: lp_first
mip_gap: 1.0e-4
time_limit: null
workers: null
ucjl_solution: null
out: null
overwrite: false
