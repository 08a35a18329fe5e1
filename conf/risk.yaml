defaults:
  - risk_schema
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
costs: null
contingencies: null
emergency_factor: null
angle_limits: false
dc_lines: false
soft: false
all_reserves: false
schedule: null
draws: null
seed: 0
load_error: null
bus_error: null
wind_error: null
given: null
history: null
forced_outages: true
quick_start: 1.0
mip_gap: 1.0e-4
time_limit: null
workers: null
scheduler: null
out: null
overwrite: false
