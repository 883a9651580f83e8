"""What a search comes back with."""

from __future__ import annotations

from typing import NamedTuple

from ..engine.run import CostHistory


class Found(NamedTuple):
    funded: list[int]
    status: str
    evaluations: int = 0
    history: CostHistory | None = None
    solved_outright: bool = False
    # No portfolio has a better mean.
    bound: float | None = None
    # If nothing was found to meet the requirements: those that cannot be met together.
    conflict: tuple[str, ...] = ()
