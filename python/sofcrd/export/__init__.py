"""Writes tables and plain data as CSV, workbooks and JSON. It knows no kind of result."""
