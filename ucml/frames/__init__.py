"""A day as tables, in DataFrames or in a folder. docs/tables.md describes their columns."""
