defaults:
  - bench_schema
  - launch
  - _self_

case: null
cases: [118_ieee, 300_ieee, 500_goc]
costs: linear
load_scale: 1.0
load_range: [0.0]
contingencies: null
emergency_factor: null
methods: [fast, lfgs]
workers: [1]
repeats: 9
seconds: 600
out: null
overwrite: false
