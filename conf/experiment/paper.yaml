# @package _global_
# The paper's own settings.
defaults:
  - override /sampler: uniform
  - override /regressor: paper
  - override /classifier: paper

costs: linear
method: eovl
