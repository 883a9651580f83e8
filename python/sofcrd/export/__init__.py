"""Results as DataFrames, CSV, workbooks and JSON files."""
