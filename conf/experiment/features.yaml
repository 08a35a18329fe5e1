# @package _global_
# What the cost network and the KNN should look at.
case: 118_ieee
hydra:
  sweeper:
    params:
      regressor.features: planes,flows,raw
      classifier.features: margins,raw
