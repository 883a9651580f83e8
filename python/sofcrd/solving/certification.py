"""Proves how close to the best a portfolio is."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.linear import choose
from ..engine.methods import Auto
from ..engine.progress import Monitor
from ..engine.run import NoBound, Run
from ..errors import ProblemError
from ..problem.definition import Problem
from ..problem.models import Simulator
from ..problem.objective import read_objective
from ..results import Certificate
from . import simulation
from .intervals import student
from .optimization import search
from .time_limit import TimeLimit

_CONFIDENCE = 0.95
# Shares of the time: for a good portfolio to measure from, and for the two portfolios' means.
_SEARCH_SHARE, _MEANS_SHARE = 0.05, 0.03
_FIRST_BATCH, _LARGEST_BATCH, _MOST_SAMPLES = 1024, 2**18, 2**22
_WEAK = 0.05


class _Evidence(NamedTuple):
    """How far `reference` is from the best at most: on average, or surely if there is one gap."""

    reference: list[int]
    gaps: list[float]
    basis: str
    # The reference's mean cost on the sample behind each gap.
    means: Sequence[float] = ()


def certify(run: Run, own: list[int], time_limit: TimeLimit) -> Certificate:
    problem = run.problem
    evidence = _evidence(run, own, *time_limit)
    means_deadline = time.monotonic() + _MEANS_SHARE * time_limit.seconds
    mean, reference_mean, variance = _means(run, own, evidence.reference, means_deadline)

    bound, note = -math.inf, evidence.basis
    if gaps := evidence.gaps:
        average, error, degrees = _average_gap(evidence, reference_mean)
        margin = student(_CONFIDENCE, degrees) * math.sqrt(variance + error**2)
        bound = min(reference_mean - average - margin, mean)
    # Relative to the smaller of the two, so that it holds however a reader takes it.
    scale = min(abs(mean), abs(bound)) if mean * bound > 0 else 0
    gap = (mean - bound) / scale if scale else 0.0 if mean == bound else math.inf
    if gaps and gap > _WEAK:
        if mean - reference_mean > (mean - bound) / 2:
            note += " Most of the gap is real: a better portfolio was found."
        else:
            note += " The bound is weak: the portfolio may be far closer to the best. More time tightens it."
    sign = run.compiled.sign
    return Certificate(
        mean=sign * mean + 0.0,
        bound=sign * bound + 0.0,
        gap=gap,
        confidence=_CONFIDENCE,
        unit=problem.model.unit,
        note=note,
    )


def _average_gap(evidence: _Evidence, reference_mean: float) -> tuple[float, float, int]:
    """With its standard error and degrees of freedom.

    A sample that was unkind to the reference shows a larger gap. Its true mean is known, so that
    part of the noise is regressed out.
    """
    gaps, count = np.array(evidence.gaps), len(evidence.gaps)
    if count == 1:
        return evidence.gaps[0], 0.0, 10**6
    luck = np.array(evidence.means) - reference_mean
    spread = float(luck.var())
    slope = float(np.mean((luck - luck.mean()) * gaps)) / spread if spread else 0.0
    slope = min(max(slope, 0.0), 1.0)
    adjusted = gaps - slope * luck
    leverage = 1 + (luck.mean() ** 2 / spread if slope else 0.0)
    error = math.sqrt(adjusted.var(ddof=2) / count * leverage)
    return max(float(adjusted.mean()), 0.0), error, count - 2


def check_certifiable(problem: Problem, objective: str | None) -> None:
    if (goal := read_objective(objective or problem.objective)).kind != "mean":
        raise ProblemError(f"only the mean can be certified, not {goal.text}", "objective")
    if isinstance(problem.model, Simulator):
        raise ProblemError(
            "a simulator cannot be certified, since it cannot be looked into", "model"
        )


def _evidence(run: Run, own: list[int], started: float, time_limit: float) -> _Evidence:
    compiled = run.compiled
    if (savings := compiled.savings) is not None:
        best, status = choose(compiled.constraints, savings, started + time_limit / 2)[:2]
        if status == "interrupted":
            raise KeyboardInterrupt
        if status == "optimal" and best is not None:
            return _Evidence(best, [0.0], "The problem is additive, and was solved outright.")

    deadline = time.monotonic() + _SEARCH_SHARE * time_limit
    found = search(run, Auto(), read_objective("mean"), None, deadline)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    reference = found.funded if found.evaluations > 1000 or found.status == "optimal" else own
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
        basis = f"Nothing is uncertain, and the problem was {how}."
    return _Evidence(reference, samples.gaps, basis, samples.reference_means)


def _means(
    run: Run, own: list[int], reference: list[int], deadline: float
) -> tuple[float, float, float]:
    """Both mean costs, and the variance of the reference's mean plus that of their difference."""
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
    return (
        float(mean),
        float(reference_mean),
        float(costs[1].var() + (costs[0] - costs[1]).var()) / done,
    )
