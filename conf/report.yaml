defaults:
  - report_schema
  - _self_

out: null
