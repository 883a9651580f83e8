"""A problem as plain data, and the checks on each of its parts."""
