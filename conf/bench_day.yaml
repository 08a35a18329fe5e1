defaults:
  - bench_day_schema
  - launch
  - _self_

quick: false
mip_gap: 1.0e-2
time_limit: 30
out: null
overwrite: false
