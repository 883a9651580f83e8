"""Metrics, requirements and trade-offs, against a plain enumeration of portfolios and outcomes."""

import dataclasses
import itertools
import json
import random
import threading

import numpy as np
import openpyxl
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import sofcrd
from sofcrd import Formula, Metric, Problem, Project, Requirement, Rules, Simulator
from sofcrd.cli import main
from sofcrd.examples import example_path

COST = "(cell.price + frame.price) / min(cell.life, frame.life)"
CARBON = Metric("cell.carbon + frame.carbon", unit="kg")


def random_problem(seed, count=8, **fields):
    chance = random.Random(seed)

    def figures(*ranges):
        return dict(
            zip(["price", "life", "carbon"], (chance.uniform(*r) for r in ranges), strict=True)
        )

    technologies = {
        component: {name: figures((80, 120), (9, 12), (4, 8)) for name in names}
        for component, names in [("cell", ["c1", "c2", "c3"]), ("frame", ["f1", "f2"])]
    }
    projects = {
        f"p{number}": Project(
            chance.randint(2, 6),
            success=chance.uniform(0.3, 0.9),
            multiply={name: figures((0.55, 0.9), (1, 1.6), (0.5, 1.5))},
        )
        for number, name in zip(range(count), itertools.cycle(["c1", "c2", "c3", "f1", "f2"]))
    }
    fields = {"budget": 13, "model": Formula(COST), "metrics": {"carbon": CARBON}, **fields}
    return Problem(technologies=technologies, projects=projects, **fields)


def outcomes(problem, funded):
    """Each outcome's chance, and its best design's cost and carbon."""
    rows = []
    for successes in itertools.product([False, True], repeat=len(funded)):
        weight = 1
        state = {t: dict(p) for own in problem.technologies.values() for t, p in own.items()}
        for name, succeeds in zip(funded, successes, strict=True):
            project = problem.projects[name]
            weight *= project.success if succeeds else 1 - project.success
            for technology, factors in project.multiply.items() if succeeds else ():
                for parameter, factor in factors.items():
                    state[technology][parameter] *= factor
        designs = itertools.product(
            *([state[t] for t in own] for own in problem.technologies.values())
        )
        best = min(
            ((c["price"] + f["price"]) / min(c["life"], f["life"]), c["carbon"] + f["carbon"])
            for c, f in designs
        )
        rows.append((weight, *best))
    return dict(zip(["weight", "objective", "carbon"], np.array(rows).T, strict=True))


def statistic(found, quantity, written):
    order = np.argsort(found[quantity])
    values, weights = found[quantity][order], found["weight"][order]
    below = np.cumsum(weights)
    if written == "mean":
        return values @ weights
    if written == "percentile(80)":
        return values[np.searchsorted(below, 0.8)]
    if written == "cvar(tail=0.2)":
        return values @ np.clip(below - 0.8, 0, weights) / 0.2
    assert written == "chance(target=12)"
    return weights[values <= 12].sum()


def everything(problem):
    names, rules = list(problem.projects), problem.rules
    subsets = (s for n in range(len(names) + 1) for s in itertools.combinations(names, n))
    return {
        funded: outcomes(problem, funded)
        for funded in subsets
        if sum(problem.projects[name].cost for name in funded) <= problem.budget
        and all(len({*group} & {*funded}) <= 1 for group in rules.at_most_one)
        and all({*needs} <= {*funded} for name, needs in rules.requires.items() if name in funded)
    }


def in_file_order(problem, funded):
    return tuple(name for name in problem.projects if name in funded)


def binding_limit(table, goal, quantity, written):
    """In the widest gap between what portfolios reach, on the side that the free optimum misses."""
    sign = -1 if written.startswith("chance") else 1
    free = min(table.values(), key=lambda found: statistic(found, "objective", goal))
    levels = sorted({sign * statistic(found, quantity, written) for found in table.values()})
    levels = [level for level in levels if level <= sign * statistic(free, quantity, written)]
    gaps = list(itertools.pairwise(levels[len(levels) // 8 :]))
    return sign * sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2 if gaps else None


def simulated(design):
    price = design["cell.price"] + design["frame.price"]
    life = np.minimum(design["cell.life"], design["frame.life"])
    return {"objective": price / life, "carbon": design["cell.carbon"] + design["frame.carbon"]}


@pytest.mark.parametrize("is_simulated", [False, True])
def test_a_metric_describes_the_design_that_the_cost_picks(is_simulated):
    problem, funded = random_problem(1), ("p0", "p1", "p3", "p4")
    exact = outcomes(problem, funded)
    if is_simulated:
        problem = dataclasses.replace(
            problem, model=Simulator(simulated), metrics={"carbon": Metric()}
        )
    estimate = sofcrd.evaluate(problem, funded, samples=20_000)
    carbon = estimate.metrics["carbon"]
    assert carbon.mean == pytest.approx(statistic(exact, "carbon", "mean"), abs=4 * carbon.stderr)
    assert carbon.interval[0] < carbon.mean < carbon.interval[1]
    assert all(np.isclose(exact["carbon"], value).any() for value in carbon.percentiles.values())
    plain = sofcrd.evaluate(dataclasses.replace(problem, metrics={}), funded, samples=20_000)
    assert dataclasses.replace(estimate, metrics={}) == plain
    assert "metrics" not in plain.to_dict()


def test_a_metric_meets_the_very_outcomes_of_the_cost():
    battery = sofcrd.example("battery")
    problem = dataclasses.replace(battery, metrics={"again": battery.model.objective})
    estimate = sofcrd.evaluate(problem, ["sodium-pilot", "cooling"], samples=1000)
    assert estimate.metrics["again"].mean == pytest.approx(estimate.mean, rel=1e-12)
    assert estimate.metrics["again"].percentiles == pytest.approx(estimate.percentiles, rel=1e-12)


def test_a_fuel_cell_may_have_a_parameter_for_a_metric_alone():
    cell = sofcrd.example("knapsack-15")
    anodes = {
        name: {**own, "nickel": 2 * own["cost"]} for name, own in cell.technologies["anode"].items()
    }
    technologies = {**cell.technologies, "anode": anodes}
    metrics = {"nickel": "anode.nickel", "twice": "2 * anode.cost"}
    found = sofcrd.evaluate(
        dataclasses.replace(cell, technologies=technologies, metrics=metrics), []
    )
    assert found.metrics["nickel"].mean == found.metrics["twice"].mean
    with pytest.raises(sofcrd.ProblemError, match="unknown parameter 'nickel'"):
        dataclasses.replace(cell, technologies=technologies)


@pytest.mark.parametrize("names", [["a", "b"], ["b", "a"]])
def test_a_tie_goes_to_the_first_name_in_any_order(names):
    carbon = {"a": 5, "b": 1}
    problem = Problem(
        budget=1,
        model=Formula("cell.price"),
        technologies={"cell": {name: {"price": 3, "carbon": carbon[name]} for name in names}},
        projects={"p": Project(1, add={"a": {"price": -1}, "b": {"price": -1}})},
        metrics={"carbon": "cell.carbon"},
    )
    assert sofcrd.optimize(problem).estimate.metrics["carbon"].mean == 5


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


def value_table(seed, count, curve="{}", **fields):
    chance = np.random.default_rng(seed)
    cost, value, jobs = (chance.integers(1, 100, count) / 10 for _ in range(3))
    problem = Problem(
        budget=round(cost.sum() / 3, 1),
        model=Formula(curve.format("sum.value"), sense="maximize"),
        technologies={"sum": {"total": {"value": 0, "jobs": 0}}},
        projects={
            f"p{n}": Project(cost[n], add={"total": {"value": value[n], "jobs": jobs[n]}})
            for n in range(count)
        },
        metrics={"jobs": Metric(curve.format("sum.jobs"), sense="maximize")},
        **fields,
    )

    def best(floor):
        rows = LinearConstraint([cost, jobs], [0, floor - 1e-6], [problem.budget + 1e-6, np.inf])
        found = milp(
            -value, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
        return (value @ found.x.round(), jobs @ found.x.round()) if found.success else None

    return problem, best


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


def test_a_long_additive_front_is_spread_evenly():
    points = sofcrd.tradeoff(value_table(1, 300)[0], "jobs", samples=2).points
    jobs = np.array([point.estimate.metrics["jobs"].mean for point in points])
    assert np.diff(jobs).max() < np.ptp(jobs) / 10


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


@pytest.mark.parametrize("seed", range(4))
def test_the_front_is_that_of_enumeration(seed):
    problem = random_problem(seed, requirements=[Requirement("carbon", at_most=0)])
    exact = {
        funded: np.array([statistic(found, q, "mean") for q in ("objective", "carbon")])
        for funded, found in everything(problem).items()
    }
    points = sofcrd.tradeoff(problem, "carbon", seed=seed).points
    found = np.array([exact[point.funded] for point in points])
    errors = 3 * np.max(
        [[p.estimate.stderr, p.estimate.metrics["carbon"].stderr] for p in points], 0
    )
    for other in exact.values():
        assert (found <= other + errors).all(axis=1).any()
        assert not (other < found - errors).all(axis=1).any()
    means = [point.estimate.mean for point in points]
    assert means == sorted(means)


def test_an_additive_front_is_whole():
    problem, best = value_table(5, 35)
    front, floor = [], 0
    while point := best(floor):
        front = [other for other in front if other[0] > point[0] + 1e-6] + [point]
        floor = point[1] + 0.05
    points = sofcrd.tradeoff(problem, "jobs").points
    found = [(point.estimate.mean, point.estimate.metrics["jobs"].mean) for point in points]
    assert len(front) > 5
    np.testing.assert_allclose(found, front)


def test_a_front_that_is_searched_lies_near_the_true_one():
    problem, best = value_table(2, 50, curve="max({}, -1)")
    points = sofcrd.tradeoff(problem, "jobs").points
    assert len(points) > 10
    assert best(1.01 * points[-1].estimate.metrics["jobs"].mean) is None
    shares = [p.estimate.mean / best(p.estimate.metrics["jobs"].mean)[0] for p in points[::4]]
    assert np.mean(shares) > 0.995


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


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"requirements": [{"metric": "carbn", "at_most": 1}]}, r"\[1\].metric: unknown metric 'carbn'"),
        ({"requirements": [{"metric": "carbon"}]}, r"requirements\[1\]: give at_most or at_least"),
        ({"requirements": [{"metric": "carbon", "at_most": 1, "at_least": 2}]}, "is above at_most"),
        ({"requirements": [{"metric": "carbon", "statistic": "mode", "at_most": 1}]}, "unknown statistic"),
        ({"requirements": [{"metric": "carbon", "statistic": "median", "at_most": 1}]}, "as percentile"),
        ({"requirements": [{"metric": "carbon", "statistic": "chance(3)", "at_least": 90}]}, "from 0 to 1"),
        ({"metrics": {"m": "cell.carbn"}}, "metrics.m.formula: unknown cell parameter 'carbn'"),
        ({"metrics": {"m": "1 +"}}, "metrics.m.formula: expected"),
        ({"metrics": {"m": "3"}}, "metrics.m.formula: uses no COMPONENT.PARAMETER"),
        ({"metrics": {"m": {"unit": "kg"}}}, "metrics.m: 'formula' is missing"),
        ({"metrics": {"objective": "cell.carbon"}}, "is the model's own value"),
    ],
)  # fmt: skip
def test_bad_input_is_placed(fields, message):
    with pytest.raises(sofcrd.ProblemError, match=message):
        random_problem(0, **fields)


def test_a_metric_that_is_undefined_or_not_returned_is_an_error():
    with pytest.raises(sofcrd.ProblemError, match=r"metrics.m.formula: log\(-cell.life\) is NaN"):
        sofcrd.evaluate(random_problem(0, metrics={"m": "1 + log(-cell.life)"}), [])
    problem = random_problem(0, model=Simulator(simulated), metrics={"jobs": Metric()})
    with pytest.raises(sofcrd.ProblemError, match="'jobs' is missing"):
        sofcrd.evaluate(problem, [])


def test_results_are_saved_whole_and_reported(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = str(example_path("carbon"))
    assert main(["tradeoff", path, "carbon", "--samples", "999", "--save", "front.json"]) == 0
    front = sofcrd.load_result("front.json")
    assert front == sofcrd.tradeoff(path, "carbon", samples=999)
    assert "mean_carbon" in front.to_csv()
    capsys.readouterr()
    assert main(["optimize", path, "--require", "carbon:percentile(90) <= 21", "--json"]) == 0
    verdicts = json.loads(capsys.readouterr().out)["estimate"]["requirements"]
    assert [(v["statistic"], v["limit"]) for v in verdicts] == [
        ("mean", 17),
        ("percentile(90)", 21),
    ]
    assert main(["optimize", path, "--require", "carbon<17"]) == 2
    for saved in (sofcrd.optimize(path, samples=999), sofcrd.explain(path, samples=999)):
        saved.save("saved.json")
        assert sofcrd.load_result("saved.json") == saved
    sofcrd.report(path, "page.html", samples=999)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(text in page for text in ["Trade-off with carbon", "What the requirements cost"])


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_metrics_and_requirements_are_written_and_read_whole(suffix, tmp_path):
    metrics = {
        "carbon": CARBON,
        "Carbon": "-cell.life",
        "=1+1 ": Metric("cell.life", sense="maximize"),
    }
    required = [
        Requirement("Carbon", statistic="cvar(tail=0.25)", at_least=-20.5, at_most=0),
        Requirement("=1+1 ", statistic="chance(target=9)", at_least=0.9),
        Requirement("objective", at_most=30),
    ]
    problem = random_problem(0, metrics=metrics, requirements=required)
    sofcrd.save(problem, path := tmp_path / f"problem{suffix}")
    assert (loaded := sofcrd.load(path), loaded.notices) == (problem, ())


TABLE = [
    ["Project", "Cost", "NPV", "CO2 (t)"],
    ["A", 4, 10, 8],
    ["B", 3, 6, None],
    ["C", 3, 5, 1],
    ["Total", 10, 21, 9],
]


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_column_of_a_table_of_values_can_be_a_metric(tmp_path, capsys):
    path = workbook(tmp_path / "plan.xlsx", Projects=TABLE)
    flags = ["--budget", "7", "--column", "CO2 (t)=metric", "--require", "CO2 (t)<=5", "--json"]
    assert main(["optimize", str(path), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["funded"], result["status"]) == (["B", "C"], "optimal")
    assert (result["estimate"]["metrics"]["CO2 (t)"]["mean"], result["estimate"]["warnings"]) == (
        1,
        [],
    )

    workbook(path, Projects=TABLE, Requirements=[["Metric", "At most"], ["co2 (t)", 5]])
    result = sofcrd.optimize(path, budget=7)
    assert (result.funded, result.estimate.warnings) == (("B", "C"), ())


def test_an_unknown_metric_in_a_workbook_has_its_cell(tmp_path):
    path = workbook(
        tmp_path / "plan.xlsx", Projects=TABLE, Requirements=[["metric", "at_most"], ["jobs", 5]]
    )
    with pytest.raises(sofcrd.ProblemError, match="unknown metric 'jobs'") as raised:
        sofcrd.load(path, budget=7)
    assert (raised.value.sheet, raised.value.cell) == ("Requirements", "A2")


def test_sheets_that_only_share_the_names_are_not_read(tmp_path):
    path = workbook(
        tmp_path / "plan.xlsx",
        Projects=TABLE,
        Metrics=[["Metric", "Formula", "Unit"], ["NPV", "Discounted cash flows", "EUR"]],
        Requirements=[["Metric", "Statistic"], ["NPV", "as in the annual report"]],
    )
    assert sofcrd.optimize(path, budget=7).funded == ("A", "B")
