"""The page of a training run, on single periods or on days."""
