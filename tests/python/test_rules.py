import dataclasses
import random
import re
import types

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import sofcrd
from builders import additive, allowed_portfolios, curved, keeps_rules, system
from sofcrd import Group, Project, Rules
from sofcrd.engine.methods import METHODS


def random_fields(seed, count, loose=False):
    """Projects that compete and complement each other, under a random mix of every rule."""
    rng = random.Random(seed)
    names = [f"P{n}" for n in range(count)]
    years = ["year1", "year2"][: rng.randint(1, 2)]

    def money(low, high):
        amounts = {year: rng.randint(round(10 * low), round(10 * high)) / 10 for year in years}
        return amounts if len(years) > 1 else amounts["year1"]

    def sometimes(make):
        return [make() for _ in range(2) if rng.random() < (0.15 if loose else 0.3)]

    def group():
        bound = rng.choice(
            [
                {"min_count": 2},
                {"max_count": 2},
                {"min_spend": money(1, 3)},
                {"max_spend": money(2, 4)},
            ]
        )
        return Group(rng.sample(names, 4), **bound)

    def effects():
        return {rng.choice("ABCD"): {rng.choice("xy"): rng.uniform(-0.5, 3)} for _ in range(2)}

    mandatory = set(sometimes(lambda: rng.choice(names)))
    excluded = set() if loose else set(sometimes(lambda: rng.choice(names)))
    return {
        "budget": money(0.7 * count, count),
        "model": sofcrd.Formula("min(a.x, b.x) + sqrt(abs(a.y * b.y))", sense="maximize"),
        "technologies": {
            c: {t: {"x": 1, "y": 1} for t in ts} for c, ts in [("a", "AB"), ("b", "CD")]
        },
        "projects": {n: Project(money(0, 3), add=effects()) for n in names},
        "rules": Rules(
            mandatory=sorted(mandatory),
            excluded=sorted(excluded),
            at_most_one=sometimes(lambda: rng.sample(names, 3)),
            exactly_one=sometimes(lambda: rng.sample(names, 3)),
            requires=dict(sometimes(lambda: (rng.choice(names), rng.sample(names, 2)))),
            groups={f"G{n}": g for n, g in enumerate(sometimes(group))},
        ),
    }


def plain_mean(fields, funded):
    """The exact mean, over every pattern of successes."""
    patterns = [(1.0, {t: {"x": 1, "y": 1} for t in "ABCD"})]
    for project in (fields["projects"][name] for name in funded):
        changed = [
            (
                chance * project.success,
                {
                    t: {p: v + project.add.get(t, {}).get(p, 0) for p, v in ps.items()}
                    for t, ps in state.items()
                },
            )
            for chance, state in patterns
        ]
        patterns = changed + [
            (c * (1 - project.success), s) for c, s in patterns if project.success < 1
        ]
    return sum(
        chance
        * max(
            min(s[a]["x"], s[b]["x"]) + abs(s[a]["y"] * s[b]["y"]) ** 0.5
            for a in "AB"
            for b in "CD"
        )
        for chance, s in patterns
    )


def solvable(fields):
    """The problem and its best mean by enumeration; or None, if it is rightly refused."""
    allowed = allowed_portfolios(types.SimpleNamespace(**fields))
    if not allowed:
        with pytest.raises(sofcrd.ProblemError, match=r"^rules"):
            sofcrd.Problem(**fields)
        return None
    return sofcrd.Problem(**fields), max(plain_mean(fields, funded) for funded in allowed)


@pytest.mark.parametrize("seed", range(120))
def test_auto_and_exact_match_enumeration_and_every_method_keeps_the_rules(seed):
    fields = random_fields(seed, 8)
    if not (found := solvable(fields)):
        return
    problem, best = found
    for method in METHODS:
        result = sofcrd.optimize(problem, method, seed=seed, evaluations=2000)
        assert keeps_rules(problem, result.funded)
        if method in ("auto", "exact"):
            assert (result.estimate.mean, result.status) == (pytest.approx(best), "optimal")
    for method in METHODS.keys() - {"exact"}:
        assert keeps_rules(
            problem, sofcrd.optimize(problem, method, evaluations=1 + seed % 30).funded
        )


@pytest.mark.parametrize("seed", range(200, 230))
def test_with_projects_that_can_fail_they_match_to_within_sampling_error(seed):
    fields = random_fields(seed, 7)
    fields["projects"] = {
        n: dataclasses.replace(p, success=0.6) for n, p in fields["projects"].items()
    }
    if not (found := solvable(fields)):
        return
    problem, best = found
    for method in ("auto", "exact"):
        result = sofcrd.optimize(problem, method, seed=seed, samples=8192)
        assert keeps_rules(problem, result.funded)
        assert plain_mean(fields, result.funded) >= best - 4 * result.estimate.stderr - 1e-9


@pytest.mark.parametrize("seed", range(300, 330))
def test_local_search_finds_the_optimum_where_portfolios_are_too_many_to_race(seed):
    problem = sofcrd.Problem(**random_fields(seed, 17, loose=True))
    result = sofcrd.optimize(problem)
    assert keeps_rules(problem, result.funded)
    assert result.estimate.mean == pytest.approx(sofcrd.optimize(problem, "exact").estimate.mean)


@pytest.mark.parametrize(("count", "budgets"), [(40, 5), (80, 4), (1000, 1)])
def test_additive_problems_match_highs(count, budgets):
    rng = np.random.default_rng(count)
    costs = rng.integers(1, 10**6, (budgets, count))
    values = costs.mean(axis=0) * rng.uniform(0.5, 1.5, count)
    limits = costs.sum(axis=1) // 3
    years = [f"year{n}" for n in range(budgets)]
    problem = additive(
        [f"uniform(0, {4 * value})" for value in values],
        [dict(zip(years, column, strict=True)) for column in costs.T],
        dict(zip(years, limits, strict=True)),
        success=0.5,
    )
    expected = milp(
        -values,
        constraints=LinearConstraint(costs, ub=limits),
        integrality=np.ones(count),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    result = sofcrd.optimize(problem, samples=1000)
    assert (result.status, result.evaluations) == ("optimal", 0)
    assert keeps_rules(problem, result.funded)
    assert sum(values[int(name[1:])] for name in result.funded) == pytest.approx(
        -expected.fun, rel=1e-9
    )


@pytest.mark.parametrize("build", [additive, curved])
@pytest.mark.parametrize(
    ("costs", "budget", "funded"),
    [
        ([0.1, 0.2], 0.3, ("P0", "P1")),
        ([0.1, 0.2], 0.299, ("P1",)),
        ([4_000_000_000.01, 5_000_000_000.02], 9_000_000_000.03, ("P0", "P1")),
        ([4_000_000_000.01, 5_000_000_000.02], 9_000_000_000.02, ("P1",)),
        ([1, 2], 0, ()),
        ([0, 2], 0, ("P0",)),
        ([1, 2], 1e300, ("P0", "P1")),
    ],
)
def test_money_is_exact(build, method, costs, budget, funded):
    result = sofcrd.optimize(build([1, 2], costs, budget), method)
    assert result.funded == funded
    assert result.spent <= budget


def test_the_most_useful_project_is_never_returned_if_excluded(method):
    problem = curved([100, 2, 1], [1, 1, 1], 1, rules=Rules(excluded=["P0"]))
    assert sofcrd.optimize(problem, method).funded == ("P1",)


def test_mandatory_projects_over_budget_are_named_with_the_shortfall():
    with pytest.raises(
        sofcrd.ProblemError, match="P0 and P1 costs 6, but the budget is 5: a shortfall of 1"
    ):
        additive([1, 1, 1], [2, 4, 1], 5, rules=Rules(mandatory=["P0", "P1"]))


def test_a_conflict_names_only_the_rules_that_take_part():
    rules = Rules(
        mandatory=["P0", "P5"],
        excluded=["P2", "P6"],
        requires={"P0": ["P1"], "P1": ["P2"], "P7": ["P8"]},
        at_most_one=[["P3", "P4"]],
    )
    message = "met: P2 is excluded; P0 is mandatory; P0 requires P1; P1 requires P2. Loosen"
    with pytest.raises(sofcrd.ProblemError, match=re.escape(message)):
        additive([1] * 9, [1] * 9, 9, rules=rules)


def test_a_floor_that_the_budget_cannot_reach_gives_the_shortfall():
    rules = Rules(groups={"early": Group(["P0", "P1", "P2"], min_count=2)})
    with pytest.raises(
        sofcrd.ProblemError, match=r"group early are funded\. They need 7, a shortfall of 2"
    ):
        additive([1] * 3, [3, 4, 5], 5, rules=rules)


@pytest.mark.parametrize("count", [31, 65])
def test_exact_refuses_what_is_too_large(count):
    with pytest.raises(sofcrd.ProblemError, match="too large"):
        sofcrd.optimize(curved([1] * count, [1] * count, count // 2), "exact")


@pytest.mark.parametrize(("build", "cap"), [(additive, 1_000_000), (curved, 20_000)])
def test_near_identical_projects_under_two_budgets_get_an_honest_answer(build, cap):
    rng = np.random.default_rng(0)
    costs = [{"a": 10**6 + int(a), "b": 10**6 + int(b)} for a, b in rng.integers(0, 10**4, (52, 2))]
    problem = build([c["a"] + c["b"] for c in costs], costs, {"a": 26_130_000, "b": 26_130_000})
    for limit in ({"time_limit": 0.2}, {"evaluations": cap}):
        result = sofcrd.optimize(problem, **limit)
        assert keeps_rules(problem, result.funded)
        assert result.status in ("optimal", "converged", *limit)
    assert len(result.funded) == 26


def test_a_budget_in_the_call_may_change_one_of_several_limits():
    problem = additive([1, 2], [{"a": 1, "b": 2}, {"a": 2}], {"a": 3, "b": 2})
    assert sofcrd.optimize(problem).spent == {"a": 3, "b": 2}
    assert sofcrd.optimize(problem, budget={"b": 1}).spent == {"a": 2, "b": 0}
    with pytest.raises(sofcrd.ProblemError, match="named limits"):
        sofcrd.optimize(problem, budget=3)


def test_many_rivals_that_set_one_parameter_are_not_compared_in_pairs(monkeypatch):
    projects = {f"P{n}": sofcrd.Project(1, set={"t": {"x": n}}) for n in range(3)}
    pairs = [["P0", "P1"], ["P1", "P2"], ["P0", "P2"]]
    system("c.x", {"x": 1}, projects, rules={"at_most_one": pairs})
    with pytest.raises(sofcrd.ProblemError, match=r"P0 and P2 both set t\.x"):
        system("c.x", {"x": 1}, projects, rules={"at_most_one": pairs[:2]})
    monkeypatch.setattr("sofcrd.problem.setters.combinations", pytest.fail)
    system("c.x", {"x": 1}, projects, rules={"at_most_one": [[*projects]]})
