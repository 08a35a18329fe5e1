"""Measure a model of days, report on it, and make days to try it on."""
