"""The statistic of a portfolio's outcomes that is optimised."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import checks
from ..calls import read_call
from ..errors import ProblemError, within

_THINNEST_TAIL = 0.001


class Objective(NamedTuple):
    kind: str
    # As it is written.
    text: str
    # The percent, the tail or the target.
    level: float = 0.0
    weight: float = 1.0

    def from_cost(self, value: Any, sign: float) -> Any:
        """From the same statistic of a cost, where `sign` turns the model's value into one."""
        return 1 - value if self.kind == "chance" else sign * value + 0.0


def _mean() -> Objective:
    return Objective("mean", "mean")


def _percentile(percent: float) -> Objective:
    if 0 < checks.number(percent, "percent") < 1:
        raise ProblemError(
            f"takes a percentage of at least 1. Did you mean percentile({100 * percent:g})?"
        )
    percent = checks.number(percent, "percent", low=1, high=100 - 100 * _THINNEST_TAIL)
    return Objective("percentile", f"percentile({percent:.15g})", percent)


def _tail(tail: object) -> float:
    return checks.number(tail, "tail", low=_THINNEST_TAIL, high=1)


def _cvar(*, tail: float) -> Objective:
    return Objective("cvar", f"cvar(tail={_tail(tail):.15g})", tail)


def _blend(*, tail: float, weight: float) -> Objective:
    weight = checks.number(weight, "weight", low=0, high=1)
    return Objective("blend", f"blend(tail={_tail(tail):.15g}, weight={weight:.15g})", tail, weight)


def _chance(target: float) -> Objective:
    return Objective("chance", f"chance(target={checks.number(target, 'target'):.15g})", target)


_KINDS: dict[str, Callable[..., Objective]] = {
    "mean": _mean,
    "percentile": _percentile,
    "cvar": _cvar,
    "blend": _blend,
    "chance": _chance,
}


def read_objective(written: object, key: str = "objective") -> Objective:
    with within(key):
        # The nearest word would be "mean", which is another statistic.
        if checks.text(written).strip().casefold() == "median":
            raise ProblemError("write the median as percentile(50)")
        objective = read_call(checks.text(written), key, _KINDS)
        if not isinstance(objective, Objective):
            raise ProblemError(f"must be {checks.listing(_KINDS, 'or')}, not {written!r}")
    return objective
