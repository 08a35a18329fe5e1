"""Datasets, predictors and their calibration."""
