import dataclasses
import json
import pickle
import random
import statistics
from pathlib import Path

import pytest

import sofcrd
from builders import CTRL_C, NEVER_REACHED, additive, curved, run_python, system
from sofcrd import Formula, Project

PROBLEMS = Path(__file__).parents[2] / "benches" / "problems"
ANSWERS = json.loads((PROBLEMS / "answers.json").read_text())


def regret(problem, name, funded):
    ours, best = (
        sofcrd.evaluate(problem, f, seed=99).mean for f in (funded, ANSWERS[name]["funded"])
    )
    return ours / best - 1


@pytest.mark.parametrize(
    "name", ["choose-9-of-18", "knapsack-15", "knapsack-30", "risky-60", "choose-20-of-100"]
)
def test_auto_comes_within_three_in_a_thousand_of_the_best_known(name):
    problem = sofcrd.load(PROBLEMS / f"{name}.toml") if "risky" in name else sofcrd.example(name)
    known = sofcrd.evaluate(problem, ANSWERS[name]["funded"], samples=400_000)
    assert known.mean == pytest.approx(ANSWERS[name]["mean"], abs=4 * 2**0.5 * known.stderr)
    result = sofcrd.optimize(problem, seed=1)
    assert result.status == "converged"
    assert regret(problem, name, result.funded) < 0.003


def test_a_seed_fixes_the_result_on_any_number_of_threads(method):
    problem = sofcrd.example("knapsack-15" if method == "exact" else "knapsack-30")
    results = [sofcrd.optimize(problem, method, seed=7, threads=threads) for threads in (1, 2, 8)]
    assert results[0] == results[1] == results[2] == pickle.loads(pickle.dumps(results[0]))


def test_a_time_limit_that_is_not_reached_changes_nothing():
    problem = sofcrd.example("knapsack-30")
    assert sofcrd.optimize(problem, time_limit=NEVER_REACHED) == sofcrd.optimize(problem)


def test_time_or_evaluations_buy_more_where_many_portfolios_are_nearly_the_best():
    rng = random.Random(1)
    costs = [rng.randint(100, 999) for _ in range(40)]
    values = [f"uniform(0, {2 * cost * rng.uniform(1, 1.02)})" for cost in costs]
    problem = curved(values, costs, sum(costs) // 3)
    usual = sofcrd.optimize(problem, samples=2)
    timed = [
        sofcrd.optimize(problem, samples=2, time_limit=n * NEVER_REACHED, threads=n) for n in (1, 2)
    ]
    assert timed[0] == timed[1]
    for longer in (timed[0], sofcrd.optimize(problem, samples=2, evaluations=10**9)):
        assert longer.status == "converged"
        assert longer.evaluations > 2 * usual.evaluations


@pytest.mark.parametrize("time_limit", [1e-9, 0.05])
def test_a_time_limit_that_is_reached_is_reported(time_limit):
    result = sofcrd.optimize(PROBLEMS / "risky-300.toml", time_limit=time_limit)
    assert result.status == "time_limit"
    assert result.spent <= 60
    assert result.estimate.stderr >= 0


@pytest.mark.parametrize("cap", [1, 50, 3000, 200_000, 600_000])
def test_the_cap_on_evaluations_holds(cap):
    for method in ("auto", "sgpo", "epi", "annealing"):
        result = sofcrd.optimize(sofcrd.example("knapsack-30"), method, evaluations=cap, samples=2)
        assert result.status == "evaluations"
        assert cap / 2 - 31 <= result.evaluations <= cap


def test_auto_spends_a_small_cap_better_than_sgpo():
    problem = sofcrd.example("choose-20-of-100")

    def mean_cost(method, seed):
        funded = sofcrd.optimize(problem, method, seed=seed, evaluations=5000, samples=2).funded
        return sofcrd.evaluate(problem, funded, samples=4000).mean

    leads = [mean_cost("sgpo", seed) - mean_cost("auto", seed) for seed in range(30)]
    assert statistics.mean(leads) > 2 * statistics.stdev(leads) / len(leads) ** 0.5


@pytest.mark.parametrize("idle", [3, 40])
@pytest.mark.parametrize("method", ["auto", "auto capped"])
def test_nothing_is_funded_that_adds_nothing(idle, method):
    projects = {
        f"idle{n}": Project(n % 3, add={"poor": {"x": "uniform(-1, 0)"}}) for n in range(idle)
    }
    projects["useful"] = Project(1, add={"good": {"x": "uniform(-1, 0)"}})
    projects["rarely"] = Project(1, success=0.02, set={"good": {"x": 0}})
    technologies = {"c": {"good": {"x": 5}, "poor": {"x": 100}}}
    problem = sofcrd.Problem(
        budget=1000, model=Formula("c.x"), technologies=technologies, projects=projects
    )
    result = sofcrd.optimize(problem, evaluations=None if method == "auto" else 50_000)
    assert result.funded == ("rarely", "useful")


@pytest.mark.parametrize("others", [1, 30])
def test_a_long_shot_is_not_dismissed_before_it_could_have_paid(others):
    projects = {f"sure{n}": Project(1, add={"t": {"x": 1}}) for n in range(others)}
    projects["moon"] = Project(1, success=0.001, add={"t": {"x": 10_000}})
    problem = system(
        Formula("max(c.x, 0)", sense="maximize"), {"x": 1}, projects, budget=min(others, 4)
    )
    assert all("moon" in sofcrd.optimize(problem, seed=seed, samples=2).funded for seed in range(6))


def test_a_search_that_never_started_says_so():
    result = sofcrd.optimize(sofcrd.example("battery"), "sgpo", evaluations=3)
    assert "before any portfolios were compared" in result.estimate.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_projects_that_pay_only_together_are_found(seed):
    projects = {
        f"small{n}": Project(1, add={"t": {"w": f"uniform(0, {2 + n / 50})"}}) for n in range(60)
    }
    projects |= {name: Project(1, add={"t": {name: "uniform(8, 12)"}}) for name in "xyz"}
    model = Formula("c.w + min(c.x, c.y, c.z)", sense="maximize")
    problem = system(model, dict.fromkeys("wxyz", 0), projects, budget=5)
    assert set(sofcrd.optimize(problem, seed=seed).funded) >= set("xyz")


@pytest.mark.parametrize(
    ("objective", "best"),
    [
        ("mean", "P1"),
        ("percentile(10)", "P0"),
        ("percentile(95)", "P2"),
        ("cvar(tail=0.1)", "P0"),
        ("blend(tail=0.1, weight=0.1)", "P1"),
        ("blend(tail=0.1, weight=0.9)", "P0"),
        ("chance(target=3)", "P0"),
        ("chance(target=12)", "P2"),
    ],
)
def test_each_objective_picks_its_own_favourite(method, objective, best):
    if method == "sgpo" and not objective.startswith(("mean", "chance")):
        pytest.skip("SGPO refuses this objective")
    problem = additive(["normal(5, 0.5)", "normal(7, 3)", "normal(4, 12)"], [1, 1, 1], 1)
    assert sofcrd.optimize(problem, method, objective=objective).funded == (best,)


def test_a_distant_target_is_reached_from_a_start_where_no_portfolio_meets_it():
    problem = sofcrd.example("knapsack-30")
    by_mean = sofcrd.optimize(problem)
    aimed = dataclasses.replace(problem, objective="chance(target=2)")
    found, rival = (
        sofcrd.optimize(aimed).estimate.objective,
        sofcrd.evaluate(aimed, by_mean.funded).objective,
    )
    assert found.baseline == 0
    assert found.value > rival.value - 4 * rival.stderr > 0


@pytest.mark.parametrize(
    ("formula", "projects", "is_additive"),
    [
        ("3 - c.x / 2 - -c.y * 2^2", [{"add": "x"}, {"set": "x"}, {"multiply": "y"}], True),
        ("c.x + c.y", [{"add": "x", "multiply": "x"}, {"set": "y"}], True),
        ("c.x + c.y", [{"add": "x"}, {"multiply": "x"}], False),
        ("c.x * c.y", [{"add": "x"}, {"add": "y"}], False),
    ],
)
def test_only_truly_additive_problems_are_solved_outright(formula, projects, is_additive):
    projects = {
        f"P{n}": Project(
            1,
            success=0.7,
            **{e: {"t": {p: f"uniform({n - 3}, {2 * n + 1})"}} for e, p in effects.items()},
        )
        for n, effects in enumerate(projects)
    }
    problem = system(formula, {"x": "uniform(1, 3)", "y": 4}, projects, budget=2)
    hidden = dataclasses.replace(problem, model=Formula(f"min({formula}, 1e9)"))
    result = sofcrd.optimize(problem)
    assert (result.status == "optimal") == is_additive
    assert result.funded == sofcrd.optimize(hidden, "exact").funded


@pytest.mark.parametrize(
    "arguments",
    [{"method": "sgop"}, {"method": 3}, {"seed": -1}, {"threads": 0}, {"time_limit": 0}, {"evaluations": 0.5},
     {"budget": float("nan")}, {"samples": 1}, {"objective": "cvar(0.9)"}, {"objective": "3"}],
)  # fmt: skip
def test_bad_arguments_are_named(arguments):
    with pytest.raises(sofcrd.ProblemError, match=f"^{next(iter(arguments))}"):
        sofcrd.optimize(sofcrd.example("battery"), **arguments)


INTERRUPTED = """
from sofcrd import *
press_ctrl_c({during!r})
try:
    {call}
except KeyboardInterrupt as stopped:
    kept = isinstance(stopped, Interrupted)
    print(type(stopped).__name__, kept and stopped.result.status, kept and len(stopped.funded) > 0)
"""


@pytest.mark.parametrize(
    ("call", "printed"),
    [
        (
            "optimize(example('knapsack-30'), SGPO(iterations=10**12))",
            "Interrupted interrupted True",
        ),
        ("optimize(example('battery'), samples=10**12)", "Interrupted interrupted True"),
        (
            "compare(example('knapsack-30'), ['sgpo'], evaluations=10**12)",
            "KeyboardInterrupt False False",
        ),
        ("evaluate(example('battery'), [], samples=10**12)", "KeyboardInterrupt False False"),
    ],
)
def test_ctrl_c_stops_endless_work_and_keeps_the_portfolio(call, printed):
    during = "estimate" if "samples" in call else "search"
    assert run_python(CTRL_C + INTERRUPTED.format(call=call, during=during)).strip() == printed
