"""Grids of cells, from each kind of file that holds one."""
