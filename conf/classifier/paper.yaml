# A majority vote among the nearest raw loads.
defaults:
  - margins
  - _self_

features: raw
agreement: 0.5
