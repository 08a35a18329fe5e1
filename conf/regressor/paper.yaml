# The same network on raw loads.
defaults:
  - planes
  - _self_

features: raw
