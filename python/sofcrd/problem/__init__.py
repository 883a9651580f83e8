"""Builds and validates problems, and compiles them for the core."""
