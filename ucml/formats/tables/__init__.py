"""Loads and unit data in CSV, TSV, xlsx and Parquet files, or in DataFrames."""
