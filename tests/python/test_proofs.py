"""No false proof: additive problems against enumeration, whatever the size of their numbers."""

import itertools
import math
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from sofcrd.engine import highs, linear
from sofcrd.problem.constraints import Constraint


def budgets(costs, limits):
    return [
        Constraint("budget", {p: int(w) for p, w in enumerate(row) if w}, int(limit), "")
        for row, limit in zip(costs, limits, strict=True)
    ]


def several_budgets(count, rows, seed):
    """Chu and Beasley's family."""
    random = np.random.default_rng(seed)
    costs = random.integers(1, 1001, (rows, count))
    values = np.round(costs.mean(axis=0) + 500 * random.random(count))
    return budgets(costs, costs.sum(axis=1) // 4), values.tolist()


def total(values, funded):
    return math.fsum(values[project] for project in funded)


def wide_programme(random, count):
    rows = []
    for number in range(random.integers(1, 4)):
        weights = [int(10 ** random.uniform(0, 15)) for _ in range(count)]
        # A limit that some choice meets exactly, or misses by one.
        limit = sum(w for w in weights if random.random() < 0.5) - int(random.integers(2))
        sign = -1 if number == 2 else 1
        rows.append(highs.Row(number, [(v, sign * w) for v, w in enumerate(weights)], sign * limit))
    return rows, (10 ** random.uniform(0, random.choice([1, 6, 15]), count)).tolist()


def test_what_highs_is_given_yields_true_bounds_on_rows_that_span_15_orders():
    proved = 0
    for seed in range(60):
        rows, values = wide_programme(np.random.default_rng(seed), 10)
        choices = [{*c} for n in range(11) for c in itertools.combinations(range(10), n)]
        allowed = [c for c in choices if all(row.holds(c) for row in rows)]
        best = max((total(values, c) for c in allowed), default=-math.inf)
        programme = highs.Programme(values, rows)
        while True:
            answer = programme.solve(None, 10**6, math.inf, lambda _: True, lambda _: None)
            assert answer.ceiling >= best * (1 - 1e-10), seed
            if answer.chosen is None or not programme.tighten(answer.chosen):
                break
        proved += answer.ceiling == best
    assert proved >= 35


@pytest.mark.parametrize("seed", range(4))
def test_wide_costs_and_a_giant_beside_a_hard_problem_leave_its_optimum_alone(seed):
    """The problem has two separate parts, so its optimum is the sum of theirs."""
    random = np.random.default_rng(seed)
    hard, values = several_budgets(40, 5, seed)
    costs = (10 ** random.uniform(0, 15, (2, 12))).astype(np.int64)
    limits, extra = costs.sum(axis=1) // 3, random.uniform(1000, 10_000, 12)
    choices = np.array([*itertools.product([0, 1], repeat=12)])
    best = (choices @ extra)[(choices @ costs.T <= limits).all(axis=1)].max()
    best += by_scipy(hard, values)

    wide = budgets(np.hstack([np.zeros((2, 40), np.int64), costs]), limits)
    hard[0].weights[52] = hard[0].limit + 1
    values = [*values, *extra, 1e18]
    choice = linear.choose(hard + wide, values)
    assert choice.status == "optimal"
    assert total(values, choice.funded) == pytest.approx(best, rel=1e-13)


def by_scipy(constraints, values):
    from scipy import optimize

    costs = [[c.weights.get(p, 0) for p in range(len(values))] for c in constraints]
    rows = optimize.LinearConstraint(costs, ub=[c.limit for c in constraints])
    options = {"mip_rel_gap": 0}
    found = optimize.milp(
        -np.array(values), constraints=rows, integrality=1, bounds=(0, 1), options=options
    )
    return round(-found.fun)


def test_a_giant_that_is_funded_does_not_drown_the_rest():
    constraints, values = several_budgets(60, 5, 1)
    alone = linear.choose(constraints, values)
    beside = linear.choose(constraints, [*values, 1e15])
    assert alone.status == beside.status == "optimal"
    assert sum(Fraction(values[p]) for p in beside.funded[:-1]) == total(values, alone.funded)


def test_work_is_capped_repeatable_and_leaves_a_true_gap():
    constraints, values = several_budgets(70, 8, 2)
    best = linear.choose(constraints, values)
    assert best.status == "optimal"
    for cap in (1, 100, 10_000):
        choice = linear.choose(constraints, values, evaluations=cap)
        assert choice == linear.choose(constraints, values, evaluations=cap)
        assert (choice.status, choice.evaluations) == ("evaluations", cap)
        assert 0 <= total(values, best.funded) - total(values, choice.funded) <= choice.shortfall


@pytest.mark.parametrize("solver", ["_search", "_branch"])
def test_either_solver_reports_progress_and_hands_back_its_best_when_stopped(solver, monkeypatch):
    constraints, values = several_budgets(120, 12, 3)
    first = linear.choose(constraints, values, evaluations=1)
    other = "_search" if solver == "_branch" else "_branch"
    monkeypatch.setattr(linear._Proof, other, lambda *_: None)
    shares, threads = [], threading.active_count()

    def report(share, _best):
        shares.append(share)
        if share * 10**10 > 600_000:
            raise KeyboardInterrupt

    choice = linear.choose(constraints, values, evaluations=10**10, report=report)
    assert choice.status == "interrupted"
    assert all(c.holds({*choice.funded}) for c in constraints)
    assert total(values, choice.funded) > total(values, first.funded)
    assert shares == sorted(shares)
    deadline = time.monotonic() + 60
    while threading.active_count() > threads:
        assert time.monotonic() < deadline
        time.sleep(0.01)
