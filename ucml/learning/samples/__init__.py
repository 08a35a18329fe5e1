"""A dataset as its users see it: splits of samples, for torch, pandas and Parquet."""
