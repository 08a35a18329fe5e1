# A KNN on each unit's price margin, which abstains unless all neighbours agree.
features: margins
k: null
agreement: 1.0
estimator: null
params: {}
