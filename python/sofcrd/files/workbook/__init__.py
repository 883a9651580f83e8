"""Workbooks, which hold a table of projects or a whole problem."""

from .reading import lone_table, read_workbook

__all__ = ["lone_table", "read_workbook"]
