# The least ε that gives the requested coverage.
defaults:
  - worst_case
  - _self_

rule: conformal
