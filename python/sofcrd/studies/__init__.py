"""Comparisons of methods over many runs, and the paper's experiments."""
