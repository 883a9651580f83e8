"""Synthetic tables as different offices would keep them, each with its right reading."""
