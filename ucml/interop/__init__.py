"""Grids from pandapower and PyPSA, and screening inside PyPSA's optimisation."""
