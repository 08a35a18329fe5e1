# The rate is regressor.learning_rate, unless lr is given.
_target_: torch.optim.Adam
