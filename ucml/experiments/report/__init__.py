"""The pages of a training run and of a sweep."""
