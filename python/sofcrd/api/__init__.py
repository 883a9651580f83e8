"""The public functions. Each loads a problem, checks its arguments, and calls a layer below."""
