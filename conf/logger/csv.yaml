# Into OUT/model/log, unless save_dir is given.
csv:
  _target_: lightning.pytorch.loggers.CSVLogger
