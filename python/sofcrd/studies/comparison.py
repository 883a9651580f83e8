"""Where pickles written by sofcrd 0.1 look for a comparison."""

from ..results import Comparison

__all__ = ["Comparison"]
