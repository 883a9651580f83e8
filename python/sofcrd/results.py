"""What `optimize` and `evaluate` return."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import display
from .export import tables
from .export.exportable import Exportable


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """An objective's value for a portfolio, with its 95% interval, and for funding nothing."""

    name: str
    value: float
    stderr: float
    interval: tuple[float, float]
    baseline: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Exportable):
    """The value of a portfolio's best design, over outcomes that no search has seen.

    `stderr` and the 95% `interval` say how well the mean is known; `sd` and `percentiles` say how
    much outcomes vary. `baseline` is the mean when nothing is funded, and `gain` is how much
    better the portfolio is than that.
    """

    mean: float
    stderr: float
    interval: tuple[float, float]
    sd: float
    percentiles: dict[int, float]
    baseline: float
    gain: float
    gain_stderr: float
    objective: Statistic
    samples: int
    sense: str
    unit: str
    warnings: tuple[str, ...]

    _tables = tables.estimate_tables

    def __repr__(self) -> str:
        return display.as_text(display.estimate_rows(self))

    def _repr_html_(self) -> str:
        return display.as_html(display.estimate_rows(self))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class History:
    """A method's path, with a row for each iteration and a column for each of `projects`.

    `value` is the method's own running estimate, which is noisy and may flatter it. A very long
    run is thinned evenly, so read `iteration` for each row's number.
    """

    projects: tuple[str, ...]
    iteration: NDArray[np.int64]
    evaluations: NDArray[np.int64]
    value: NDArray[np.float64]
    funded: NDArray[np.bool_]
    marginal_values: NDArray[np.float64] | None

    def __repr__(self) -> str:
        return f"<History: {len(self.iteration)} iterations, {len(self.projects)} projects>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Exportable):
    """A portfolio, what it is worth, and why the search stopped.

    `funded` is in name order. `spent` has the budget's form: a number, or one for each limit.
    `marginal_values` (what each project gains; SGPO only) and `history` may be None.
    """

    name: str
    funded: tuple[str, ...]
    spent: float | dict[str, float]
    budget: float | dict[str, float]
    status: str
    estimate: Estimate
    method: str
    seed: int
    evaluations: int
    marginal_values: dict[str, float] | None = None
    history: History | None = field(default=None, compare=False)

    _tables = tables.result_tables

    def __repr__(self) -> str:
        return display.as_text(display.result_rows(self), self.name)

    def _repr_html_(self) -> str:
        return display.as_html(display.result_rows(self), self.name)


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate(Exportable):
    """No portfolio has a mean better than `bound`, at this `confidence`.

    `gap` is how far the portfolio's `mean` is from the bound, relative to the smaller of the two:
    0.01 is 1%. Both are infinite if no bound is sound. `note` says what the bound rests on.
    """

    mean: float
    bound: float
    gap: float
    confidence: float
    unit: str
    note: str

    _tables = tables.certificate_tables

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `json` can write, with None for infinity."""
        return {k: None if v in (math.inf, -math.inf) else v for k, v in vars(self).items()}

    def __repr__(self) -> str:
        return display.as_text(display.certificate_rows(self))

    def _repr_html_(self) -> str:
        return display.as_html(display.certificate_rows(self))
