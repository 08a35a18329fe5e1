defaults:
  - bench_day_schema
  - launch
  - _self_

days: null
strategies: null
soft: false
workers: 1
quick: false
mip_gap: 0.02
time_limit: 60
out: null
overwrite: false
