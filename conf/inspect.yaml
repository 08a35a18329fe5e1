defaults:
  - inspect_schema
  - _self_

model: null
