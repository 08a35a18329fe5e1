"""Immutable grids and days, and their DC power flow: PTDF and LODF."""
