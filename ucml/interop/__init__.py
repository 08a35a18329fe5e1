"""Grids and days from pandapower and PyPSA, and outage limits for PyPSA's own optimisation."""
