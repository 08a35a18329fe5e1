# @package _global_
# How the spread of the loads changes ε, the unit filter and the limits kept.
defaults:
  - override /sampler: uniform

case: 118_ieee
hydra:
  sweeper:
    params:
      sampler.beta: 0.1,0.2,0.3,0.4,0.5
