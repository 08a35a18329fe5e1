"""A trained model in daily use."""
