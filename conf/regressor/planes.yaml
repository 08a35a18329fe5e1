# Supporting planes, and a network on what they leave.
features: planes
hidden: [100, 50, 30]
epochs: 200
patience: 20
batch_size: 128
learning_rate: 1.0e-3
scaled: true
_target_: null
estimator: null
params: {}
