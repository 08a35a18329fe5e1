"""Schemes, evaluation, benchmarks and reports."""
