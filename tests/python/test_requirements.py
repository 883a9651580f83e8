"""Requirements, against enumeration and HiGHS."""

import dataclasses
import itertools
import threading

import numpy as np
import pytest

import sofcrd
from metrics_reference import (
    binding_limit,
    everything,
    in_file_order,
    outcomes,
    random_problem,
    statistic,
    value_table,
)
from sofcrd import Formula, Problem, Project, Requirement, Rules


@pytest.mark.parametrize(
    ("goal", "quantity", "written"),
    [
        ("mean", "carbon", "mean"),
        ("mean", "carbon", "percentile(80)"),
        ("mean", "carbon", "chance(target=12)"),
        ("cvar(tail=0.2)", "carbon", "cvar(tail=0.2)"),
        ("cvar(tail=0.2)", "objective", "mean"),
    ],
)
def test_the_best_that_meets_a_requirement_is_that_of_enumeration(goal, quantity, written):
    rules, tried = Rules(at_most_one=[["p0", "p1"]], requires={"p5": ["p3"]}), 0
    for seed in range(6):
        problem = random_problem(seed, objective=goal, rules=rules)
        table = everything(problem)
        if (limit := binding_limit(table, goal, quantity, written)) is None:
            continue
        sign, tried = -1 if written.startswith("chance") else 1, tried + 1
        end = {"at_most" if sign > 0 else "at_least": limit}
        required = [Requirement(quantity, statistic=written, **end)]
        result = sofcrd.optimize(dataclasses.replace(problem, requirements=required), seed=seed)
        values = {
            funded: statistic(found, "objective", goal)
            for funded, found in table.items()
            if sign * statistic(found, quantity, written) <= sign * limit
        }
        assert (
            values[result.funded]
            <= min(values.values()) + 2 * result.estimate.objective.stderr + 1e-9
        )
        assert [verdict.status for verdict in result.estimate.requirements] == ["met"]
    assert tried >= 2


def test_a_lucky_sample_does_not_carry_a_portfolio_over_the_line():
    problem = random_problem(1)
    table = everything(problem)
    free = min(table.values(), key=lambda found: statistic(found, "objective", "mean"))
    # Missed by so little that half of all samples would pass it.
    limit = statistic(free, "carbon", "mean") - 1e-6
    problem = dataclasses.replace(problem, requirements=[Requirement("carbon", at_most=limit)])
    for seed in range(12):
        funded = sofcrd.optimize(problem, seed=seed, samples=2).funded
        assert statistic(table[funded], "carbon", "mean") <= limit


def test_each_verdict_follows_the_interval():
    problem, funded = random_problem(1), ("p0", "p3")
    mean = sofcrd.evaluate(problem, funded).metrics["carbon"].mean
    required = [Requirement("carbon", at_most=mean + shift) for shift in (0.1, 1e-6, -0.1)]
    estimate = sofcrd.evaluate(dataclasses.replace(problem, requirements=required), funded)
    assert [v.status for v in estimate.requirements] == ["met", "too close to call", "missed"]
    assert len(estimate.warnings) == 2


def test_requirements_that_conflict_are_named_and_the_nearest_is_given():
    problem = random_problem(1)
    table = everything(problem)
    means = {
        f: [statistic(found, q, "mean") for q in ("objective", "carbon")]
        for f, found in table.items()
    }
    limits = np.min([*means.values()], axis=0) * 1.01
    required = [
        Requirement("objective", at_most=limits[0]),
        Requirement("carbon", statistic="percentile(80)", at_most=99),
        Requirement("carbon", at_most=limits[1]),
    ]
    result = sofcrd.optimize(dataclasses.replace(problem, requirements=required))
    misses = {funded: np.maximum(own / limits - 1, 0).sum() for funded, own in means.items()}
    assert min(misses.values()) > 0
    assert misses[result.funded] <= min(misses.values()) + 0.002
    assert result.status == "unmet"
    assert "together: the mean of the model's value" in result.estimate.warnings[0]
    assert "percentile" not in result.estimate.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_additive_requirements_are_solved_exactly(seed):
    problem, best = value_table(seed, 40)
    floor = round(1.15 * best(0)[1], 1)
    problem = dataclasses.replace(problem, requirements=[Requirement("jobs", at_least=floor)])
    result = sofcrd.optimize(problem)
    assert (result.status, result.estimate.mean) == ("optimal", pytest.approx(best(floor)[0]))
    assert sofcrd.certify(problem, result.funded).gap == 0
    (without,) = sofcrd.explain(problem, result, samples=2).requirements.values()
    assert -without.loss.value == pytest.approx(best(0)[0] - best(floor)[0])


def test_additive_requirements_that_conflict_get_the_very_nearest():
    problem, best = value_table(4, 14)
    names, floors = (
        list(problem.projects),
        {"objective": 1.02 * best(0)[0], "jobs": 1.3 * best(0)[1]},
    )
    chosen = np.array([*itertools.product([0, 1], repeat=len(names))])
    costs = chosen @ [problem.projects[name].cost for name in names]
    sums = chosen @ [[*problem.projects[name].add["total"].values()] for name in names]
    misses = np.maximum(1 - sums / [*floors.values()], 0).sum(axis=1)
    required = [Requirement(metric, at_least=floor) for metric, floor in floors.items()]
    result = sofcrd.optimize(dataclasses.replace(problem, requirements=required))
    own = sum(max(1 - v.value / v.limit, 0) for v in result.estimate.requirements)
    assert (result.status, own) == (
        "unmet",
        pytest.approx(misses[costs <= problem.budget + 1e-9].min()),
    )


def test_a_requirement_that_is_met_to_the_last_digit_is_met():
    problem = Problem(
        budget=2,
        model=Formula("sum.value", sense="maximize"),
        technologies={"sum": {"total": {"value": 0, "waste": 0}}},
        projects={
            f"p{w}": Project(1, add={"total": {"value": 1, "waste": w / 10}}) for w in (1, 2)
        },
        metrics={"waste": "sum.waste"},
        requirements=[Requirement("waste", at_most=0.3)],
    )
    result = sofcrd.optimize(problem)
    assert (len(result.funded), result.estimate.requirements[0].status) == (2, "met")


@pytest.mark.parametrize("seed", range(4))
def test_the_search_comes_near_the_optimum_where_portfolios_are_too_many_to_list(seed):
    # The curve changes no value, but hides that the problem is additive.
    problem, best = value_table(seed, 50, curve="max({}, -1)")
    floor = round(1.15 * best(0)[1], 1)
    problem = dataclasses.replace(problem, requirements=[Requirement("jobs", at_least=floor)])
    result = sofcrd.optimize(problem, seed=seed)
    assert (result.status, result.estimate.requirements[0].status) == ("converged", "met")
    assert result.estimate.mean >= 0.995 * best(floor)[0]


def test_the_search_under_uncertainty_agrees_on_any_threads_and_obeys_its_limits():
    problem = random_problem(3, count=22, budget=24)
    free = sofcrd.optimize(problem, samples=5000)
    limit = 0.85 * free.estimate.metrics["carbon"].mean
    problem = dataclasses.replace(problem, requirements=[Requirement("carbon", at_most=limit)])
    one, three = (sofcrd.optimize(problem, threads=n, samples=5000) for n in (1, 3))
    assert one == three
    assert statistic(outcomes(problem, one.funded), "carbon", "mean") <= limit
    assert sofcrd.optimize(problem, evaluations=30_000, samples=2).evaluations <= 30_000
    (cancel := threading.Event()).set()
    assert sofcrd.optimize(problem, cancel=cancel).status == "interrupted"


def test_explain_and_frontier_keep_the_requirement():
    problem = random_problem(1)
    table = everything(problem)
    limit = binding_limit(table, "mean", "carbon", "mean")
    problem = dataclasses.replace(problem, requirements=[Requirement("carbon", at_most=limit)])
    means = {funded: statistic(found, "objective", "mean") for funded, found in table.items()}
    why = sofcrd.explain(problem)
    ((text, without),) = why.requirements.items()
    assert text.startswith("the mean of carbon is at most")
    assert without.loss.value == pytest.approx(
        min(means.values()) - means[why.funded], abs=4 * without.loss.stderr
    )
    others = [{*why.funded, *o.added} - {*o.dropped} for o in why.runners_up]
    others += [point.funded for point in sofcrd.frontier(problem, [0, 8, 13], samples=5000).points]
    for funded in others:
        assert statistic(table[in_file_order(problem, funded)], "carbon", "mean") <= limit


def test_what_cannot_keep_a_requirement_says_so():
    problem = sofcrd.example("carbon")
    calls = [
        lambda: sofcrd.optimize(problem, "sgpo"),
        lambda: sofcrd.optimize(problem, "exact"),
        lambda: sofcrd.certify(problem, []),
        lambda: sofcrd.compare(problem),
    ]
    for call in calls:
        with pytest.raises(sofcrd.ProblemError, match=r"^requirements: "):
            call()


def test_certify_says_when_no_portfolio_meets_an_additive_requirement():
    problem, _ = value_table(0, 8, requirements=[Requirement("jobs", at_least=1000)])
    with pytest.raises(sofcrd.ProblemError, match="no portfolio meets them all"):
        sofcrd.certify(problem, [])


@pytest.mark.parametrize("count", [10, 30])
@pytest.mark.parametrize("seed", range(3))
def test_a_requirement_may_call_for_another_technology_altogether(seed, count):
    # From the best without it, the clean technology is built only after six projects are swapped.
    projects = {f"d{n}": Project(1, add={"dirty": {"cost": -1 - n / 100}}) for n in range(count)}
    projects |= {f"c{n}": Project(1, add={"clean": {"cost": -1 - n / 100}}) for n in range(count)}
    problem = Problem(
        budget=8,
        model=Formula("cell.cost"),
        technologies={
            "cell": {"dirty": {"cost": 20, "carbon": 9}, "clean": {"cost": 22, "carbon": 1}}
        },
        projects=projects,
        metrics={"carbon": "cell.carbon"},
    )
    dirty, clean = (tuple(f"{kind}{n}" for n in range(count - 8, count)) for kind in "dc")
    front = sofcrd.tradeoff(problem, "carbon", seed=seed)
    assert [point.funded for point in front.points] == [dirty, clean]
    capped = dataclasses.replace(problem, requirements=[Requirement("carbon", at_most=5)])
    assert sofcrd.optimize(capped, seed=seed).funded == clean
