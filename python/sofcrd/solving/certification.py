"""Proves how close to the best a portfolio is."""

from __future__ import annotations

import dataclasses
import json
import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .. import checks
from ..engine.linear import choose
from ..engine.progress import Progress
from ..engine.run import Run, call_core, checked_seed, checked_threads
from ..errors import ProblemError
from ..files import Source, as_problem
from ..problem.definition import Problem
from ..problem.models import Simulator
from ..problem.money import Money
from ..problem.objective import read_objective
from ..results import Certificate
from . import simulation
from .estimation import checked_portfolio, require_rules
from .intervals import student
from .methods import Auto
from .optimization import search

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


def certify(
    problem: Source,
    funded: Iterable[str],
    *,
    time_limit: float = 20,
    seed: int = 0,
    budget: Money | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Certificate:
    """A bound on the mean that no portfolio beats, at 95% confidence, and this one's gap to it.

    The bound tightens with `time_limit`, in seconds, so it varies a little from run to run. Where
    only a weak bound or none is sound, the certificate's `note` says so.
    """
    started, time_limit = time.monotonic(), checks.positive(time_limit, "time_limit")
    problem = as_problem(problem, budget)
    check_certifiable(problem, None)
    own = checked_portfolio(problem, funded)
    require_rules(problem, own)

    with Progress(progress) as bar:
        run = Run(problem, checked_seed(seed), checked_threads(threads), bar)
        evidence = _evidence(run, own, started, time_limit)
        means_deadline = time.monotonic() + _MEANS_SHARE * time_limit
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
    sign = problem._compiled.sign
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
    compiled = run.problem._compiled
    if (savings := compiled.core.additive_savings()) is not None:
        best, status = choose(compiled.constraints, savings, started + time_limit / 2)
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
    steps = json.dumps(compiled.formula_steps(run.problem))
    # The bound needs all its samples, so it aims to end early and may run a little late.
    seconds = max(0.97 * (end - time.monotonic()), 0)
    options = run.options("Bounding", end + 0.1 * time_limit + 0.1)
    answer = json.loads(call_core(compiled.core.gaps, steps, reference, run.seed, seconds, options))
    if isinstance(answer, str):
        return _Evidence(reference, [], f"There is no sound bound: {answer}.")
    samples = answer["gaps"]
    how = "solved" if all(sample["solved"] for sample in samples) else "bounded"
    basis = f"{len(samples)} independent samples of {answer['outcomes']:,} outcomes were {how}."
    if len(samples) == 1:
        basis = f"Nothing is uncertain, and the problem was {how}."
    gaps, means = ([sample[key] for sample in samples] for key in ("at_most", "reference"))
    return _Evidence(reference, gaps, basis, means)


def _means(
    run: Run, own: list[int], reference: list[int], deadline: float
) -> tuple[float, float, float]:
    """Both mean costs, and the variance of the reference's mean plus that of their difference."""
    compiled = run.problem._compiled
    table = np.zeros((2, len(compiled.names)), dtype=bool)
    table[0, own] = table[1, reference] = True
    run = dataclasses.replace(run, progress=Progress(False))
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
