"""Finds the list to fund from the top when the budget is not yet known."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.methods import Sweeping
from ..engine.progress import Monitor
from ..engine.run import ListRequest, Run
from ..engine.unknown_budget import UnknownBudget
from ..engine.variants import with_budget
from ..problem import money
from ..problem.models import Simulator
from ..problem.objective import Objective
from ..results import Interrupted, Priorities, Tier
from . import nested
from .estimation import DEFAULT_SAMPLES
from .mixtures import estimate_mixture, shortfall
from .optimization import search
from .time_limit import SECONDS_AFTER_INTERRUPT, TimeLimit

# How many budgets are also solved as if they were known.
_KNOWN_BUDGETS = 10
# The search's evaluations: in all, and at least for each project. A simulator gets fewer.
_ALLOWANCE, _ALLOWANCE_PER_PROJECT, _LEAST_FOR_SIMULATOR = 6_000_000, 50_000, 300_000
_ADDITIVE_EFFORT = 100_000
# Of a cap or a time limit: the share that is gone after the known budgets, and after the list.
_AFTER_KNOWN, _AFTER_LIST = 0.35, 0.8
# By default, no more portfolios than this are estimated on all of the usual outcomes.
_FULLY_SAMPLED, _LEAST_DEFAULT_SAMPLES = 4, 4_000
_LIMITS = ("time_limit", "evaluations", "interrupted")


class _FoundList(NamedTuple):
    order: list[int]
    status: str
    evaluations: int
    # What the list funds, what a known budget would fund in its place, and the chance of that.
    regrets: Sequence[tuple[list[int], list[int], float]] | None


class _Request(NamedTuple):
    # Its problem has the most that each limit can be as its budget.
    run: Run
    budget: UnknownBudget
    goal: Objective
    cap: int | None
    time_limit: TimeLimit | None

    def deadline(self, share: float) -> float | None:
        return self.time_limit.at(share) if self.time_limit else None

    @property
    def savings(self) -> list[float] | None:
        return self.run.compiled.savings if self.goal.kind == "mean" else None


def prioritize(
    run: Run,
    goal: Objective,
    *,
    samples: int | None,
    evaluations: int | None,
    time_limit: TimeLimit | None,
) -> Priorities:
    """Searches, and then estimates. Ctrl-C raises `Interrupted`, and cancelling returns early."""
    budget, start = UnknownBudget(run.problem), run.compiled.start
    run = dataclasses.replace(run, problem=with_budget(run.problem, budget.most))
    request = _Request(run, budget, goal, evaluations, time_limit)
    found = _search(request, start)
    if found.status != "interrupted":
        try:
            run.monitor.report("Estimating", 0, found.order)
            return _result(request, found, samples)
        except KeyboardInterrupt:
            pass
    request = request._replace(
        run=dataclasses.replace(run, monitor=Monitor()),
        time_limit=TimeLimit.from_now(SECONDS_AFTER_INTERRUPT),
    )
    try:
        result = _result(request, found._replace(status="interrupted", regrets=None), samples)
    except KeyboardInterrupt:
        raise Interrupted(tuple(run.compiled.names[p] for p in found.order), None) from None
    if run.monitor.is_cancelled:
        return result
    raise Interrupted(result.order, result)


def _search(request: _Request, start: list[int]) -> _FoundList:
    run, budget, cap = request.run, request.budget, request.cap
    hints: list[list[int]] = []
    used, statuses = 0, []
    try:
        for funded, status, evaluations in _known_budgets(request):
            hints.append(funded)
            used += evaluations
            statuses.append(status)
        allowance, cut_by = _allowance(request, used)
    except KeyboardInterrupt:
        order = _from_hints(request, hints, start)
        return _FoundList(order, "interrupted", used, None)

    hints.sort(key=budget.spend)
    wanted = ListRequest(request.savings, run.seed, start, hints, allowance, cap and cap - used)
    ranking = run.prioritize(budget.core, request.goal, wanted, request.deadline(_AFTER_LIST))
    order, status, regrets = ranking.order, ranking.status.name, ranking.regrets
    used += ranking.evaluations
    if status == "converged" and request.savings is not None:
        proof = nested.prove(
            run.compiled,
            budget,
            order,
            ranking.preference,
            evaluations=cap and max(cap - used, 1),
            deadline=request.deadline(_AFTER_LIST),
            report=run.monitor.stage("Proving"),
        )
        if proof is not None:
            regrets = regrets if proof.order == order else _regrets(request, proof.order, hints)
            order, status, used = proof.order, proof.status, used + proof.evaluations
    elif status == "converged":
        status = cut_by or next((own for own in statuses if own in _LIMITS), status)
    if ranking.regrets is None and len(order) == len(start):
        order = _from_hints(request, hints, start)
    return _FoundList(order, status, min(used, cap or used), regrets)


def _known_budgets(request: _Request) -> Iterator[tuple[list[int], str, int]]:
    """The best portfolio at each of some budgets, from the middle outwards, with how it ended."""
    run, budget, cap, limit = request.run, request.budget, request.cap, request.time_limit
    points = budget.typical(_KNOWN_BUDGETS if request.savings is None else nested.MOST_BUDGETS)
    middle = len(points) // 2
    solved: dict[int, list[int]] = {}
    share = cap and int(_AFTER_KNOWN * cap / len(points))
    for done, number in enumerate([*range(middle, -1, -1), *range(middle + 1, len(points))]):
        deadline = None
        if limit is not None:
            now = time.monotonic()
            deadline = now + (limit.at(_AFTER_KNOWN) - now) / (len(points) - done)
        if share == 0 or (done and deadline is not None and deadline < time.monotonic()):
            return
        variant = with_budget(run.problem, budget.as_money(points[number]))
        hints = [solved[n] for n in (number - 1, number + 1) if n in solved]
        with run.monitor.part("Solving each budget", done, len(points)):
            found = search(
                dataclasses.replace(run, problem=variant),
                Sweeping(),
                request.goal,
                share,
                deadline,
                history=False,
                hints=hints,
                effort=_ADDITIVE_EFFORT,
            )
        solved[number] = found.funded
        yield found.funded, found.status, found.evaluations
        if found.status == "interrupted":
            raise KeyboardInterrupt


def _allowance(request: _Request, used: int) -> tuple[int, str | None]:
    """The evaluations to plan for, and the limit that lowered them if one did."""
    run, compiled = request.run, request.run.compiled
    allowance, cut_by = max(_ALLOWANCE, _ALLOWANCE_PER_PROJECT * len(compiled.names)), None
    is_simulator = isinstance(run.problem.model, Simulator)
    if is_simulator:
        designs = math.prod(map(len, compiled.technologies.values()))
        allowance = max(allowance * 4 // (designs + 3), _LEAST_FOR_SIMULATOR)
    if request.cap is not None and request.cap - used < allowance:
        allowance, cut_by = request.cap - used, "evaluations"
    if (deadline := request.deadline(_AFTER_LIST)) is not None and request.savings is None:
        count, started = 4 if is_simulator else 4096, time.monotonic()
        table = np.zeros((1, len(compiled.names)), dtype=bool)
        table[0, compiled.start] = True
        run.costs(table, 0, count, searching=True)
        now = time.monotonic()
        if (affordable := int(count * (deadline - now) / max(now - started, 1e-6))) < allowance:
            allowance, cut_by = affordable, "time_limit"
    return max(allowance, 1), cut_by


def _from_hints(request: _Request, hints: Sequence[list[int]], start: list[int]) -> list[int]:
    """A list for when there was no time to search: the middle hint's projects, if that is lawful."""
    compiled, budget = request.run.compiled, request.budget
    for funded in [*hints[len(hints) // 2 :][:1], start]:
        both = [*{*start, *funded}]
        order = budget.core.arrange([start, both], sorted(both, key=budget.costs.__getitem__))
        if all(compiled.allows(order[: step.length]) for step in budget.steps(order)):
            break
    return order


def _regrets(
    request: _Request, order: list[int], hints: Sequence[list[int]]
) -> list[tuple[list[int], list[int], float]]:
    """Where gains add up: each budget under which a hint would do better than the list."""
    budget, savings = request.budget, request.savings or ()
    own = [sorted(order[: step.length]) for step in budget.steps(order)]
    spends = {tuple(funded): budget.spend(funded) for funded in [*own, *hints]}
    best_first = sorted(spends, key=lambda funded: -math.fsum(savings[p] for p in funded))
    regrets = []
    for limits, chance in budget.scenarios:
        fitting = [f for f in best_first if all(map(int.__le__, spends[f], limits))]
        funded = next(f for f in reversed(own) if tuple(f) in fitting or f is own[0])
        regrets.append((funded, [*fitting[0]] if fitting else funded, chance))
    return regrets


def _result(request: _Request, found: _FoundList, samples: int | None) -> Priorities:
    run, budget, goal, order = request.run, request.budget, request.goal, found.order
    problem, compiled, steps = run.problem, run.compiled, budget.steps(order)
    order = order[: max(steps[-1].length, len(budget.mandatory))]
    mixture = {tuple(sorted(order[: step.length])): step.chance for step in steps}
    if samples is None:
        samples = DEFAULT_SAMPLES * _FULLY_SAMPLED // max(len(steps), _FULLY_SAMPLED)
        samples = max(samples, _LEAST_DEFAULT_SAMPLES)
        if request.cap and isinstance(problem.model, Simulator):
            samples = min(max(request.cap // 4 // len(steps), 32), samples)
    estimate, means, metrics = estimate_mixture(run, mixture, goal, samples, request.deadline(0.94))
    regret = if_known = None
    if found.regrets is not None:
        count = max(estimate.samples // 4, min(estimate.samples, 2_000))
        regret = shortfall(run, mixture, found.regrets, goal, count, request.deadline(0.99))
        better = -1 if goal.kind == "chance" else compiled.sign
        if_known = estimate.objective.value - better * regret.value

    on_average = compiled.overruns is not None and problem.budget_confidence == "mean"

    def spent(length: int) -> float | dict[str, float]:
        amounts = budget.as_money(totals[length])
        if on_average:
            costs = (problem.projects[name].cost for name in names[:length])
            return money.total(costs, amounts)
        return money.total([amounts], amounts)

    totals = [budget.spend([])]
    for project in order:
        totals.append(tuple(map(sum, zip(totals[-1], budget.costs[project], strict=True))))
    names, reaches = tuple(compiled.names[project] for project in order), budget.reaches(order)
    listed = dict(zip(names, reaches[1:], strict=True))
    unruly = math.fsum(c for funded, c in mixture.items() if not compiled.allows(funded))
    warnings = [*estimate.warnings]
    if unruly > 1e-6:
        warnings.append(f"With a chance of {unruly:.2g}, the budget is too low to meet the rules.")
    if on_average:
        warnings.append("Costs count at their means, so what the list funds may overrun.")
    estimate = dataclasses.replace(estimate, warnings=tuple(warnings))
    return Priorities(
        name=problem.name,
        order=names,
        chances=listed | {name: 0.0 for name in compiled.names if name not in listed},
        needs={name: spent(length) for length, name in enumerate(names, 1)},
        tiers=tuple(
            Tier(count=length, chance=chance, spent=spent(length), mean=mean, metrics=own)
            for (length, chance), mean, own in zip(steps, means, metrics, strict=True)
        ),
        estimate=estimate,
        if_budget_known=if_known,
        cost_of_not_knowing=regret,
        status=found.status,
        seed=run.seed,
        evaluations=found.evaluations,
    )
