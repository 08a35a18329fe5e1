# A KNN on each unit's price margin, which abstains unless all neighbours agree.
features: margins
k: null
agreement: 1.0
_target_: null
estimator: null
params: {}
