"""Where pickles written by sofcrd 0.1 look for these results."""

from ..results import Alternative, Decision, Difference, Explanation, Frontier, Interaction

__all__ = ["Alternative", "Decision", "Difference", "Explanation", "Frontier", "Interaction"]
