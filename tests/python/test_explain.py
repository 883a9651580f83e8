import dataclasses

import numpy as np
import pytest

import sofcrd
from builders import additive, allowed_portfolios, curved, keeps_rules, system
from sofcrd import Project


def applied(funded, alternative):
    return set(funded) - set(alternative.dropped) | set(alternative.added)


@pytest.mark.parametrize("build", [additive, curved])
@pytest.mark.parametrize(("seed", "count"), [(0, 7), (1, 8), (2, 9), (3, 14)])
def test_reversals_match_enumeration(build, seed, count):
    rng = np.random.default_rng(seed)
    values, costs = rng.integers(1, 99, count).tolist(), rng.integers(1, 20, count).tolist()
    rules = {"mandatory": ["P4"], "at_most_one": [["P0", "P1"]], "requires": {"P2": ["P3"]}}
    problem = build(values, costs, 3 * sum(costs) // 4, rules=rules)
    worth = {p: sum(values[int(name[1:])] for name in p) for p in allowed_portfolios(problem)}
    explanation = sofcrd.explain(problem)
    for name, decision in explanation.decisions.items():
        turned = [value for p, value in worth.items() if (name in p) != decision.funded]
        if not turned:
            assert decision.reversal is None
            continue
        assert decision.reversal.loss.value == max(worth.values()) - max(turned)
        assert keeps_rules(problem, applied(explanation.funded, decision.reversal))
    assert explanation.interactions == ()


def test_reversals_beyond_enumeration_keep_the_rules_and_beat_plain_swaps():
    problem = sofcrd.example("choose-9-of-18")
    explanation = sofcrd.explain(problem, samples=8000)
    funded = set(explanation.funded)
    own = sofcrd.simulate(problem, [funded], samples=8000).mean()
    for name, decision in explanation.decisions.items():
        other = applied(funded, decision.reversal)
        assert (name in other) != decision.funded
        assert keeps_rules(problem, other)
        swaps = [funded ^ {name, p} for p in problem.projects if (p in funded) != decision.funded]
        best_swap = sofcrd.simulate(problem, swaps, samples=8000).mean(axis=1).min()
        assert own + decision.reversal.loss.value < 1.01 * best_swap


def test_contributions_and_pairs_match_a_closed_form():
    projects = {
        name: Project(1, add={"t": {name: "uniform(0, 2)"}}) for name in ("a", "b", "x", "y")
    }
    model = sofcrd.Formula("3 * c.a * c.b + max(c.x, c.y)", sense="maximize")
    explanation = sofcrd.explain(system(model, dict.fromkeys(projects, 0), projects))
    a, x = explanation.decisions["a"], explanation.decisions["x"]
    found = {(each.projects, each.kind): each.synergy for each in explanation.interactions}
    assert found.keys() == {(("a", "b"), "complements"), (("x", "y"), "substitutes")}
    # The larger of two uniform numbers on (0, 2) has the mean 4/3.
    expected = [(a.contribution, 3), (a.alone, 0), (x.contribution, 1 / 3), (x.alone, 1)]
    for difference, truth in [*expected, *zip(found.values(), [3, -2 / 3], strict=True)]:
        assert abs(difference.value - truth) <= 4 * difference.stderr < 0.1
    assert explanation.ranking.dropped == ("a", "b")


def test_a_prerequisite_gets_the_credit_for_what_it_allows():
    problem = curved([0, 10, 3], [2, 2, 2], 4, rules={"requires": {"P1": ["P0"]}})
    explanation = sofcrd.explain(problem)
    assert explanation.decisions["P0"].contribution.value == 10
    assert explanation.decisions["P0"].reversal.loss.value == 7
    assert (explanation.ranking.added, explanation.ranking.dropped) == ((), ())


def test_runners_up_leave_out_portfolios_padded_with_idle_projects():
    explanation = sofcrd.explain(additive([9, 7, 0], [5, 3, 1], 6))
    found = [(other.added, other.loss.value) for other in explanation.runners_up]
    assert found == [(("P1",), 2)]


def test_ranking_is_greedy_but_keeps_every_rule():
    problem = additive([6, 9, 9, -1], [3, 5, 5, 2], 10)
    ranking = sofcrd.explain(problem).ranking
    assert (ranking.added, len(ranking.dropped), ranking.loss.value) == (("P0",), 1, 3)
    floored = dataclasses.replace(problem, rules={"exactly_one": [["P3"]]})
    explanation = sofcrd.explain(floored)
    assert keeps_rules(floored, applied(explanation.funded, explanation.ranking))


def test_a_plan_is_compared_even_if_it_breaks_a_rule():
    plan = sofcrd.explain(additive([6, 9], [3, 5], 5), plan=["P0", "P1"]).plan
    assert (plan.loss.value, plan.spent, plan.broken_rules) == (-6, 8, ("the budget is 5",))
    with pytest.raises(sofcrd.ProblemError, match="plan: unknown project 'P7'"):
        sofcrd.explain(additive([6], [3], 5), plan=["P7"])
    with pytest.raises(sofcrd.ProblemError, match="breaks a rule: the budget is 5"):
        sofcrd.explain(additive([6, 9], [3, 5], 5), ["P0", "P1"])


def test_a_result_brings_its_budget_and_objective():
    problem = sofcrd.example("battery")
    result = sofcrd.optimize(problem, budget=13, objective="cvar(tail=0.1)")
    explanation = sofcrd.explain(problem, result, plan=[])
    assert (explanation.funded, explanation.objective) == (result.funded, "cvar(tail=0.1)")
    found = sofcrd.evaluate(problem, result.funded, objective="cvar(tail=0.1)", samples=20_000)
    assert explanation.plan.loss.value == pytest.approx(
        found.objective.baseline - found.objective.value
    )


@pytest.mark.parametrize(
    "model",
    [
        sofcrd.Formula("c.price + d.price"),
        sofcrd.Formula("c.price + d.price + 0 / (c.price - 1.234)"),
        sofcrd.Simulator(lambda design: design["c.price"] + design["d.price"]),
    ],
    ids=["pruned", "every design", "simulator"],
)
@pytest.mark.parametrize("others", [1, 40])
def test_design_shares_match_a_closed_form(model, others):
    idle = {f"u{n}": {"price": "uniform(0, 1)"} for n in range(others)}
    technologies = {
        "c": {"old": {"price": 1.5}, "new": {"price": 3}}
        | {f"rare{n}": {"price": "uniform(1.5, 9)"} for n in range(others)},
        "d": idle | {"dear": {"price": 2}},
    }
    project = Project(1, success=0.8, set={"new": {"price": "uniform(0, 2)"}})
    problem = sofcrd.Problem(
        budget=1, model=model, technologies=technologies, projects={"p": project}
    )
    designs, count = sofcrd.explain(problem, ["p"], samples=2000).designs, 2000
    assert designs["c"].keys() == {"old", "new"}
    for share, truth in [(designs["c"]["new"], 0.8 * 0.75), (designs["d"]["u0"], 1 / others)]:
        assert abs(share - truth) <= 4 * (truth * (1 - truth) / count) ** 0.5


def test_a_fuel_cell_builds_what_enumeration_builds():
    problem = sofcrd.example("knapsack-15")
    designs = sofcrd.explain(problem, [], samples=10).designs
    assert all(list(shares.values()) == [1] for shares in designs.values())
    built = {c: {t: problem.technologies[c][t] for t in shares} for c, shares in designs.items()}
    alone = dataclasses.replace(problem, technologies=built, projects={"idle": Project(1)})
    assert sofcrd.evaluate(alone, []).mean == pytest.approx(sofcrd.evaluate(problem, []).mean)


def test_drivers_match_the_variances_of_a_sum():
    today = {"a": "normal(0, 2)", "b": "uniform(0, 6)", "x": 0, "unused": "normal(0, 9)"}
    project = Project(1, success=0.02, add={"t": {"x": 10}})
    problem = system("c.a + c.b + c.x", today, {"p": project})
    drivers = sofcrd.explain(problem, ["p"], samples=100_000).drivers
    variances = {"t.a today": 4, "t.b today": 3, "p: success": 100 * 0.02 * 0.98}
    assert list(drivers) == list(variances)
    for label, variance in variances.items():
        # Twenty bins miss 2% of a normal's variance, and sampling adds an error of about 0.004.
        assert drivers[label] == pytest.approx(variance / sum(variances.values()), abs=0.025)


def test_it_is_the_same_on_any_threads():
    problem = sofcrd.example("knapsack-15")
    one, three = (sofcrd.explain(problem, samples=3000, threads=n) for n in (1, 3))
    assert one == three
