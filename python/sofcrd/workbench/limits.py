"""The ends of requirements, which a what-if moves one at a time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import msgspec

import sofcrd

End: TypeAlias = Literal["at_least", "at_most"]

# The search trusts a portfolio only if it passes by a few standard errors, on a sample of its own.
_STANDARD_ERRORS = 6
# The most that a limit is loosened to make it round: of the gap to the next point, and of itself.
_SHARE_OF_GAP, _SHARE_OF_LIMIT = 0.5, 0.005


class Limit(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    metric: str
    statistic: str
    end: End
    value: float


def limits_of(requirements: Iterable[sofcrd.Requirement]) -> list[Limit]:
    """Of several on the same end of a statistic, only the tightest."""
    values: dict[tuple[str, str, End], list[float]] = {}
    ends: tuple[End, End] = ("at_least", "at_most")
    for each in requirements:
        for end in ends:
            if (value := getattr(each, end)) is not None:
                values.setdefault((each.metric, each.statistic, end), []).append(value)
    return [Limit(*key, (min if key[2] == "at_most" else max)(own)) for key, own in values.items()]


def moved(
    requirements: Sequence[sofcrd.Requirement], limits: Iterable[Limit]
) -> list[sofcrd.Requirement]:
    """Each limit replaces the same end of the same statistic, or else is a further requirement."""
    stated = [dataclasses.asdict(requirement) for requirement in requirements]
    for limit in limits:
        subject = {"metric": limit.metric, "statistic": limit.statistic}
        same = [r for r in stated if subject.items() <= r.items() and r.get(limit.end) is not None]
        if not same:
            stated.append(subject)
        for requirement in same or [subject]:
            requirement[limit.end] = limit.value
    return [sofcrd.Requirement(**requirement) for requirement in stated]


def limits_along(front: sofcrd.Tradeoff) -> list[Limit]:
    """For each point, a round limit on the metric's mean that it meets and the one before misses."""
    sign = 1 if front.sense == "minimize" else -1
    end: End = "at_most" if sign > 0 else "at_least"
    limits, before = [], math.inf
    for point in front.points:
        metric = point.estimate.metrics[front.metric]
        own = sign * metric.mean
        least = own + _STANDARD_ERRORS * metric.stderr + 1e-11 * abs(own)
        room = min(_SHARE_OF_GAP * (before - own), _SHARE_OF_LIMIT * abs(own))
        limits.append(Limit(front.metric, "mean", end, sign * _roundest(least, least + room) + 0.0))
        before = own
    return limits


def _roundest(low: float, high: float) -> float:
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(each for each in rounded if low <= each <= high)
