"""Measure a model of days, and make days to try it on."""
