"""Where pickles written by sofcrd 0.1 look for the methods' settings."""

from ..engine.methods import EPI, SGPO, Annealing, Auto, Exact

__all__ = ["EPI", "SGPO", "Annealing", "Auto", "Exact"]
