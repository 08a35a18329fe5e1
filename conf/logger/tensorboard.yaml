# Needs the tensorboard extra.
tensorboard:
  _target_: lightning.pytorch.loggers.TensorBoardLogger
  default_hp_metric: false
