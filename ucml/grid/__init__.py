"""Immutable grid data and DC flows."""
