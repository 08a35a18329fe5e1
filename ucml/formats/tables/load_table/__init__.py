"""A sheet of loads, wide or long: what its columns hold, and the samples in its rows."""
