"""Proves how close to the best a portfolio is."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.methods import Auto
from ..engine.progress import Monitor
from ..engine.run import NoBound, Run
from ..errors import ProblemError
from ..problem.definition import Problem
from ..problem.models import Simulator
from ..problem.objective import read_objective
from ..results import Certificate
from ..results.certificate import relative_gap
from . import simulation
from .intervals import student
from .optimization import search
from .time_limit import TimeLimit

_CONFIDENCE = 0.95
# Shares of the time: for a good portfolio to measure from, and for the two portfolios' means.
_SEARCH_SHARE, _MEANS_SHARE = 0.05, 0.03
_FIRST_BATCH, _LARGEST_BATCH, _MOST_SAMPLES = 1024, 2**18, 2**22
_WEAK = 0.05
# An event that is expected this many times is missed once in twenty.
_MISSED = 3


class _Evidence(NamedTuple):
    """How far `reference` is from the best at most: on average, or surely if there is one gap."""

    reference: list[int]
    gaps: list[float]
    basis: str
    # The reference's mean cost on the sample behind each gap.
    means: Sequence[float] = ()
    # In all the samples, or zero if the gap needed none.
    outcomes: int = 0


class _Means(NamedTuple):
    """Mean costs, on outcomes that no bound has seen."""

    own: float
    reference: float
    # Of the reference's mean, plus that of the difference.
    variance: float
    reference_costs: NDArray[np.float64]


def certify(
    run: Run, own: list[int], time_limit: TimeLimit, reference: list[int] | None = None
) -> Certificate:
    """`reference` is the default search's answer, if that is already known."""
    if reference is None:
        reference = _reference(run, own, time_limit)
    evidence = _evidence(run, reference, *time_limit)
    means_deadline = time.monotonic() + _MEANS_SHARE * time_limit.seconds
    means = _means(run, own, evidence.reference, means_deadline)
    bound, note = (
        _bound(run, own, evidence, means) if evidence.gaps else (-math.inf, evidence.basis)
    )
    sign = run.compiled.sign
    return Certificate(
        mean=sign * means.own + 0.0,
        bound=sign * bound + 0.0,
        gap=relative_gap(means.own, bound),
        confidence=_CONFIDENCE,
        unit=run.problem.model.unit,
        note=note,
    )


def _bound(run: Run, own: list[int], evidence: _Evidence, means: _Means) -> tuple[float, str]:
    """The least mean cost that any portfolio can have, and what that rests on."""
    average, error, degrees = _average_gap(evidence, means)
    margin = student(_CONFIDENCE, degrees) * math.sqrt(means.variance + error**2)
    sampled = min(means.reference - average - margin, means.own)

    # A windfall that the samples missed would beat the bound, and a setback would widen the gap.
    count = len(means.reference_costs)
    fewest = min(evidence.outcomes or count, count)
    windfalls, left_out = run.tail_allowance(None, means.reference, _MISSED / fewest)
    setbacks, own_left_out = run.tail_allowance(own, means.own, _MISSED / count)
    if windfalls + setbacks == math.inf:
        return -math.inf, (
            "There is no sound bound: nothing limits how far outcomes too rare to sample could move "
            "the mean. Limits on the parameters, or distributions with ends, may supply a limit."
        )
    if setbacks > _WEAK * max(abs(means.own), abs(sampled)):
        return -math.inf, (
            "There is no sound bound: outcomes too rare to sample could make this portfolio's mean "
            f"worse by as much as {setbacks:.3g}."
        )
    bound, note = sampled - windfalls - setbacks, evidence.basis
    if left_out := max(left_out, own_left_out):
        note += (
            f" It leaves out outcomes with a chance of {left_out:.0e}, in which the formula may "
            "not be finite."
        )
    if relative_gap(means.own, bound) > _WEAK:
        if means.own - means.reference > (means.own - bound) / 2:
            note += " Most of the gap is real: a better portfolio was found."
        elif windfalls + setbacks > (means.own - bound) / 2:
            note += " Most of the gap allows for outcomes too rare to sample, which may be large."
        else:
            note += " The bound is weak: the portfolio may be far closer to the best. More time tightens it."
    return bound, note


def _average_gap(evidence: _Evidence, means: _Means) -> tuple[float, float, int]:
    """With its standard error and degrees of freedom.

    A sample that was unkind to the reference shows a larger gap. Its true mean is known, so that
    part of the noise is regressed out.
    """
    gaps, count = np.array(evidence.gaps), len(evidence.gaps)
    if count == 1:
        return evidence.gaps[0], 0.0, 10**6
    luck = np.array(evidence.means) - means.reference
    spread = float(luck.var())
    slope = float(np.mean((luck - luck.mean()) * gaps)) / spread if spread else 0.0
    slope = min(max(slope, 0.0), 1.0)
    adjusted = gaps - slope * luck
    leverage = 1 + (luck.mean() ** 2 / spread if slope else 0.0)
    error = math.sqrt(adjusted.var(ddof=2) / count * leverage)
    # The reference's worst outcomes count in its mean, but the samples may have missed them all.
    costs = means.reference_costs
    rare = np.quantile(costs, max(1 - 2 * _MISSED / evidence.outcomes, 0.5))
    missed = (1 - slope) * float(np.maximum(costs - rare, 0).mean())
    return max(float(adjusted.mean()), 0.0) + missed, error, count - 2


def check_certifiable(problem: Problem, objective: str | None) -> None:
    if (goal := read_objective(objective or problem.objective)).kind != "mean":
        raise ProblemError(f"only the mean can be certified, not {goal.text}", "objective")
    if isinstance(problem.model, Simulator):
        raise ProblemError(
            "a simulator cannot be certified, since it cannot be looked into", "model"
        )


def _reference(run: Run, own: list[int], time_limit: TimeLimit) -> list[int]:
    """A good portfolio to measure from."""
    found = search(run, Auto(), read_objective("mean"), None, time_limit.at(_SEARCH_SHARE))
    if found.status == "interrupted":
        raise KeyboardInterrupt
    return (
        found.funded
        if found.evaluations > 1000 or found.solved_outright or found.status == "optimal"
        else own
    )


def _evidence(run: Run, reference: list[int], started: float, time_limit: float) -> _Evidence:
    end = started + (1 - _MEANS_SHARE) * time_limit
    # The bound needs all its samples, so it aims to end early and may run a little late.
    seconds = max(0.97 * (end - time.monotonic()), 0)
    try:
        samples = run.gaps(reference, seconds, end + 0.1 * time_limit + 0.1)
    except NoBound as reason:
        return _Evidence(reference, [], f"There is no sound bound: {reason}.")
    how, count = "solved" if all(samples.solved) else "bounded", len(samples.gaps)
    basis = f"{count} independent samples of {samples.outcomes:,} outcomes were {how}."
    if count == 1:
        return _Evidence(
            reference, samples.gaps, f"Nothing is uncertain, and the problem was {how}."
        )
    outcomes = count * samples.outcomes
    return _Evidence(reference, samples.gaps, basis, samples.reference_means, outcomes)


def _means(run: Run, own: list[int], reference: list[int], deadline: float) -> _Means:
    compiled = run.compiled
    table = np.zeros((2, len(compiled.names)), dtype=bool)
    table[0, own] = table[1, reference] = True
    run = dataclasses.replace(run, monitor=Monitor(cancel=run.monitor.cancel))
    batches = [simulation.values(run, table, 0, _FIRST_BATCH, searching=False)]
    done = _FIRST_BATCH
    while done < _MOST_SAMPLES and time.monotonic() < deadline:
        batches.append(
            simulation.values(run, table, done, min(done // 2, _LARGEST_BATCH), searching=False)
        )
        done += batches[-1].shape[1]
    costs = compiled.sign * np.concatenate(batches, axis=1)
    # From the first outcome, so that a certain cost comes out exactly.
    first = costs[:, :1].copy()
    costs -= first
    mean, reference_mean = first[:, 0] + costs.mean(axis=1)
    variance = float(costs[1].var() + (costs[0] - costs[1]).var()) / done
    return _Means(float(mean), float(reference_mean), variance, costs[1] + first[1])
