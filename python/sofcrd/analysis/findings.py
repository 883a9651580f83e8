"""What `frontier` and `explain` return."""

from __future__ import annotations

from dataclasses import dataclass

from ..export.exportable import Exportable
from ..results import Result
from . import tables
from .sections import Sectioned, explanation_sections, frontier_sections


@dataclass(frozen=True, kw_only=True, repr=False)
class Frontier(Sectioned, Exportable):
    """The best portfolio found at each budget, in `points`, from the least budget up.

    `returns` has, for each point but the last, what a unit of further budget gains on the way to
    the next. With several limits, that is a unit of `limit`. `cheapest` is the result at the least
    budget found to reach `target`, or None.
    """

    name: str
    limit: str
    points: tuple[Result, ...]
    returns: tuple[float, ...]
    always: tuple[str, ...]
    sometimes: tuple[str, ...]
    never: tuple[str, ...]
    target: float | None
    cheapest: Result | None
    warnings: tuple[str, ...]

    _sections = frontier_sections
    _tables = tables.frontier_tables


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A difference in the objective, on paired outcomes, with its 95% interval."""

    value: float
    stderr: float
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Another portfolio. `loss` is how much worse it is, and is negative if it is better."""

    added: tuple[str, ...]
    dropped: tuple[str, ...]
    spent: float | dict[str, float]
    loss: Difference
    broken_rules: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The case for funding one project, or for leaving it.

    `alone` is what it gains with only its prerequisites funded. `contribution` is what the
    portfolio would lose without it and what requires it. `reversal` is the best portfolio found
    that decides it the other way. Each is None where it does not apply.
    """

    funded: bool
    cost: float | dict[str, float]
    alone: Difference | None
    contribution: Difference | None
    reversal: Alternative | None


@dataclass(frozen=True, kw_only=True)
class Interaction:
    """How much more two projects gain together than apart: complements, or substitutes if less."""

    projects: tuple[str, str]
    kind: str
    synergy: Difference


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Sectioned, Exportable):
    """Why a portfolio is as it is.

    `designs` gives, for each component, the share of outcomes in which each technology is built.
    `drivers` gives the share of the variance that each uncertain quantity explains by itself.
    `ranking` funds projects in order of stand-alone gain per cost, and `plan` is the user's own.
    """

    name: str
    funded: tuple[str, ...]
    objective: str
    unit: str
    decisions: dict[str, Decision]
    interactions: tuple[Interaction, ...]
    designs: dict[str, dict[str, float]]
    drivers: dict[str, float]
    runners_up: tuple[Alternative, ...]
    ranking: Alternative
    plan: Alternative | None
    samples: int
    seed: int
    warnings: tuple[str, ...]

    _sections = explanation_sections
    _tables = tables.explanation_tables
