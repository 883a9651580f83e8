"""No false proof: additive problems against enumeration, whatever the size of their numbers."""

import itertools
import math
import threading
from fractions import Fraction

import numpy as np
import pytest

import sofcrd
from builders import NEVER_REACHED, additive, allowed_portfolios, system, wait_until
from sofcrd import Project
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
        rows.append(
            highs.LinearRow(number, [(v, sign * w) for v, w in enumerate(weights)], sign * limit)
        )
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
    wait_until(lambda: threading.active_count() <= threads)


def wide_problem(random, count=9):
    """With each project's exact expected gain."""

    def amount():
        return int(10 ** random.uniform(0, 15))

    names = [f"P{n}" for n in range(count)]
    limits = ["a", "b", "c"][: random.integers(1, 4)]
    costs = {name: {limit: amount() for limit in limits} for name in names}
    chosen = [name for name in names if random.random() < 0.6]
    budget = {k: max(sum(costs[n][k] for n in chosen) - int(random.integers(2)), 0) for k in limits}
    gains = {name: random.choice([1, 1, 1, -1]) * 10 ** random.uniform(-3, 12) for name in names}
    chances = {name: min(10 ** random.uniform(-9, 3), 1) for name in names}
    projects = {
        name: Project(costs[name], success=chances[name], add={"t": {"x": gains[name]}})
        for name in names
    }
    some = random.permutation(names).tolist()
    rules = (
        {"at_most_one": [some[:3]], "requires": {some[3]: [some[4]]}}
        if random.random() < 0.5
        else {}
    )
    model = sofcrd.Formula("c.x", sense="maximize")
    problem = system(model, {"x": 0}, projects, budget=budget, rules=rules)
    return problem, {name: Fraction(gains[name]) * Fraction(chances[name]) for name in names}


def test_proofs_and_certificates_match_enumeration_over_15_orders_and_chances_to_1e_9():
    for seed in range(60):
        problem, gains = wide_problem(np.random.default_rng(seed), 8)
        means = {p: float(sum(gains[n] for n in p)) for p in allowed_portfolios(problem)}
        best = pytest.approx(max(means.values()), rel=1e-12, abs=0)
        result = sofcrd.optimize(problem, samples=64)
        assert (result.status, result.gap, means[result.funded]) == ("optimal", 0, best), seed
        assert (result.estimate.mean, result.estimate.stderr) == (best, 0), seed
        assert sofcrd.certify(problem, []).bound == best, seed


def test_an_additive_mean_is_exact_and_its_percentiles_are_sampled():
    projects = {
        "P": Project(1, success=0.7, add={"t": {"x": "triangular(1000, 2000, 3600)"}}),
        "Q": Project(1, success=0.5, multiply={"t": {"y": "uniform(1, 5)"}}),
        "R": Project(1, multiply={"t": {"y": 3}}),
    }
    model, today = (
        sofcrd.Formula("c.x + 2 * c.y + 5", sense="maximize"),
        {"x": 0, "y": "normal(10, 3)"},
    )
    problem = system(model, today, projects, rules={"at_most_one": [["Q", "R"]]})
    estimate = sofcrd.evaluate(problem, ["P", "Q"], samples=1000)
    assert (estimate.mean, estimate.baseline, estimate.gain) == pytest.approx(
        (1585, 25, 1560), rel=1e-15
    )
    assert estimate.interval == estimate.objective.interval == (estimate.mean, estimate.mean)
    assert estimate.percentiles[10] < 100 < 1000 < estimate.percentiles[90]
    # Against the rule, the two multipliers compound, and only sampling knows it.
    both = sofcrd.evaluate(problem, ["Q", "R"])
    assert both.stderr > 0
    assert both.mean == pytest.approx(5 + 2 * 10 * 2 * 3, abs=4 * both.stderr)


def test_a_limit_on_an_uncertain_value_leaves_the_mean_to_sampling():
    problem = system("c.x", {"x": "normal(0, 1)"}, limits={"c": {"x": {"low": 0}}})
    estimate = sofcrd.evaluate(problem, [])
    assert estimate.mean == pytest.approx(1 / math.sqrt(2 * math.pi), abs=4 * estimate.stderr)


def as_problem(constraints, values, **fields):
    costs = [{f"r{n}": c.weights[p] for n, c in enumerate(constraints)} for p in range(len(values))]
    return additive(values, costs, {f"r{n}": c.limit for n, c in enumerate(constraints)}, **fields)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_unproven_result_has_its_true_gap_and_says_how_to_go_on(sign, monkeypatch, tmp_path):
    constraints, values = several_budgets(70, 8, 2)
    model = sofcrd.Formula(f"{sign} * plant.value", sense="maximize" if sign > 0 else "minimize")
    problem = as_problem(constraints, values, model=model)
    best = sofcrd.optimize(problem)
    monkeypatch.setitem(sofcrd.solving.optimization.search.__kwdefaults__, "effort", 1000)
    result = sofcrd.optimize(problem)
    assert (best.status, result.status, result.evaluations) == ("optimal", "unproven", 1000)
    assert sign * result.estimate.mean <= sign * best.estimate.mean < sign * result.bound
    assert result.gap == pytest.approx(result.bound / result.estimate.mean - 1)
    assert "Gap" in str(result)
    assert "--time-limit" in result.estimate.warnings[-1]
    result.save(tmp_path / "result.json")
    assert sofcrd.load_result(tmp_path / "result.json") == result
    assert sofcrd.optimize(problem, time_limit=NEVER_REACHED).status == "optimal"
    assert sofcrd.optimize(problem, evaluations=1, start=best).funded == best.funded
    hasty = sofcrd.certify(problem, result.funded, time_limit=1e-9)
    assert hasty.gap > 0
    assert sign * hasty.bound >= sign * best.estimate.mean
