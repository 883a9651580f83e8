"""The functions that run the core on a problem."""
