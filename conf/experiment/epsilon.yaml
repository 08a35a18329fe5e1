# @package _global_
# The two rules for ε, over three seeds.
case: 300_ieee
hydra:
  sweeper:
    params:
      calibration: worst_case,conformal
      seed: 0,1,2
