import dataclasses
from itertools import pairwise

import numpy as np
import pytest

import sofcrd
from builders import additive, allowed_portfolios, curved, keeps_rules


def random_case(seed, build, count=9, **fields):
    rng = np.random.default_rng(seed)
    values, costs = rng.integers(1, 60, count).tolist(), rng.integers(1, 20, count).tolist()
    problem = build(values, costs, sum(costs) // 3, **fields)
    ample = dataclasses.replace(problem, budget=sum(costs))
    options = [
        (sum(costs[int(n[1:])] for n in funded), sum(values[int(n[1:])] for n in funded))
        for funded in allowed_portfolios(ample)
    ]
    return problem, options


@pytest.mark.parametrize("build", [additive, curved])
@pytest.mark.parametrize("seed", range(6))
def test_every_point_and_the_least_budget_match_enumeration(build, seed):
    rules = {"at_most_one": [["P0", "P1"]], "requires": {"P2": ["P3"]}}
    problem, options = random_case(seed, build, rules=rules)
    target = (0.02 + 0.19 * seed) * max(value for _, value in options)
    frontier = sofcrd.frontier(problem, target=target)
    assert len(frontier.points) == 20
    for point in frontier.points:
        assert point.estimate.mean == max(value for cost, value in options if cost <= point.budget)
        assert not point.estimate.warnings
    assert frontier.cheapest.budget == min(cost for cost, value in options if value >= target)
    assert frontier.cheapest.estimate.mean >= target


def test_returns_and_membership():
    problem = additive([10, 6, 9, -1], [1, 2, 4, 1], 3)
    frontier = sofcrd.frontier(problem, [5, 1, 3, 7, 3])
    assert [point.budget for point in frontier.points] == [1, 3, 5, 7]
    assert frontier.returns == (3, 1.5, 3)
    assert (frontier.always, frontier.sometimes, frontier.never) == (("P0",), ("P1", "P2"), ("P3",))


@pytest.mark.parametrize("objective", ["mean", "cvar(tail=0.2)", "chance(target=8)"])
def test_it_never_gets_worse_and_keeps_each_budget(objective):
    problem = sofcrd.example("knapsack-15")
    frontier = sofcrd.frontier(problem, range(2, 20, 2), objective=objective, samples=500)
    values = [point.estimate.objective.value for point in frontier.points]
    assert values == sorted(values, reverse=not objective.startswith("chance"))
    assert values[0] != values[-1]
    assert min(frontier.returns) >= 0
    for point in frontier.points:
        assert keeps_rules(dataclasses.replace(problem, budget=point.budget), point.funded)


def test_it_is_close_to_separate_solves_and_the_same_on_any_threads():
    problem = sofcrd.example("knapsack-15")
    frontier = sofcrd.frontier(problem, [4, 7, 10, 13], threads=1)
    assert frontier == sofcrd.frontier(problem, [4, 7, 10, 13], threads=3)
    for point in frontier.points:
        alone = sofcrd.optimize(problem, budget=point.budget)
        assert point.estimate.mean < 1.01 * alone.estimate.mean


def test_budgets_too_small_for_the_rules_are_left_out():
    problem = additive([1, 5], [4, 1], 5, rules={"mandatory": ["P0"]})
    frontier = sofcrd.frontier(problem, [2, 4, 5], target=1)
    assert [point.funded for point in frontier.points] == [("P0",), ("P0", "P1")]
    assert frontier.cheapest.budget == 4
    assert "cannot be met at 1 of" in str(frontier)
    with pytest.raises(sofcrd.ProblemError, match="shortfall"):
        sofcrd.frontier(problem, [1, 2])


def test_targets_beyond_the_range():
    problem = additive([3, 5, 7], [1, 2, 30], 1)
    assert sofcrd.frontier(problem, target=12).cheapest.budget == 32
    assert sofcrd.frontier(problem, target=0).cheapest.funded == ()
    assert sofcrd.frontier(problem, target=16).cheapest is None


def test_several_limits_scale_together_or_vary_as_named():
    costs = [{"money": 2, "staff": 1}, {"money": 1, "staff": 3}, {"money": 4}]
    problem = additive([5, 4, 3], costs, {"money": 3, "staff": 2})
    budgets = [point.budget for point in sofcrd.frontier(problem).points]
    assert {"money": 3, "staff": 2} in budgets
    assert all(a["money"] < b["money"] and a["staff"] < b["staff"] for a, b in pairwise(budgets))
    frontier = sofcrd.frontier(problem, [{"staff": 0}, {"staff": 2}, {"staff": 4}], target=9)
    assert (frontier.limit, frontier.returns) == ("staff", (2.5, 2))
    assert frontier.cheapest.budget == {"money": 3, "staff": 4}


def test_a_budget_of_nothing_still_has_a_range():
    assert sofcrd.frontier(additive([1, 2], [1, 3], 0)).points[-1].funded == ("P0", "P1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budgets": []}, "budgets: give from 1"),
        ({"budgets": 5}, "budgets: must be a list"),
        ({"budgets": [{"a": 1}, {"a": -1}]}, r"budgets\[2\].*at least 0"),
        ({"budgets": [{"a": 1, "b": 2}, {"a": 2, "b": 1}]}, "no limit may fall"),
        ({"target": float("nan")}, "target: must be a finite"),
        ({"target": 80, "objective": "chance(target=1)"}, "target: must be from 0 to 1"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(sofcrd.ProblemError, match=message):
        sofcrd.frontier(additive([1], [{"a": 1}], {"a": 1, "b": 1}), **arguments)
