import dataclasses
import math
import re

import pytest
from scipy import stats

import sofcrd
from builders import drawn, system
from sofcrd import Correlation, Project

COUNT = 50_000
# Four standard errors of a rank correlation, which is largest at zero.
TOLERANCE = 4 / math.sqrt(COUNT)
TODAY = dict.fromkeys("wxyz", 0)
PROJECTS = {
    "A": Project(1, add={"t": {"w": "uniform(0, 1)", "x": "lognormal(mu=0, sigma=1)"}}),
    "B": Project(1, add={"t": {"y": "mixture(parts=[normal(9, 1), normal(0, 1)])"}}),
    "C": Project(1, add={"t": {"z": "pert(0, 1, 4)"}}),
}


@pytest.mark.parametrize(
    ("correlations", "expected"),
    [
        ([Correlation(["A"], 0.7)], {"wx": 0.7, "wy": 0}),
        ([Correlation(["A", "B", "C"], 0.4)], {"wx": 0.4, "xy": 0.4, "yz": 0.4}),
        ([Correlation(["A"], 0.9), Correlation(["A", "B"], 0.3)], {"wx": 0.9, "xy": 0.3, "yz": 0}),
        ([Correlation(["A"], 0.1), Correlation(["A", "B"], 0.3)], {"wx": 0.1, "xy": 0.3}),
        ([Correlation(["B", "C"], -0.8)], {"yz": -0.8}),
        (
            [Correlation(["A", "B"], 0.6, against=["A.add.t.x"])],
            {"wx": -0.6, "wy": 0.6, "xy": -0.6},
        ),
        (
            [Correlation(["A.add.t.w", "B"], 0.5), Correlation(["B", "C"], 0.5)],
            {"wy": 0.5, "wz": 0},
        ),
        ([Correlation(["A", "B", "C"], 1)], {"wx": 1, "wy": 1, "yz": 1}),
        ([Correlation(["B", "C"], -1)], {"yz": -1}),
    ],
)
def test_ranks_are_as_stated_and_marginals_are_kept(correlations, expected):
    values = drawn(TODAY, PROJECTS, COUNT, correlations=correlations)
    for (one, other), rank in expected.items():
        assert stats.spearmanr(values[one], values[other]).statistic == pytest.approx(
            rank, abs=TOLERANCE
        )
    assert stats.kstest(values["x"], stats.lognorm(1).cdf).pvalue > 1e-4
    assert (
        stats.kstest(values["y"], lambda y: (stats.norm.cdf(y) + stats.norm.cdf(y, 9)) / 2).pvalue
        > 1e-4
    )
    assert stats.kstest(values["z"], stats.beta(2, 4, 0, 4).cdf).pvalue > 1e-4


def test_values_today_can_be_correlated():
    today = {"x": "normal(0, 1)", "y": "uniform(0, 1)"}
    values = drawn(today, samples=64 * 800, correlations=[Correlation(["t.x", "t.y"], 0.5)])
    assert stats.spearmanr(values["x"], values["y"]).statistic == pytest.approx(0.5, abs=TOLERANCE)


def test_correlated_projects_each_succeed_as_often_as_stated():
    projects = {name: Project(1, success=0.3, add={"t": {name: 1}}) for name in "xy"}
    values = drawn(
        TODAY, projects, COUNT, correlations=[Correlation(["x.success", "y.success"], 0.7)]
    )
    pearson, edge = 2 * math.sin(math.pi * 0.7 / 6), stats.norm.ppf(0.3)
    both = stats.multivariate_normal(cov=[[1, pearson], [pearson, 1]]).cdf([edge, edge])
    for hits, chance in [(values["x"], 0.3), (values["y"], 0.3), (values["x"] * values["y"], both)]:
        assert stats.binomtest(int(hits.sum()), COUNT, chance).pvalue > 1e-4


W = "A.add.t.w"


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        (
            [Correlation([W, "B"], 0.9), Correlation([W, "C"], 0.9), Correlation(["B", "C"], -0.9)],
            "0.9 in correlations[1], 0.9 in correlations[2] and -0.9 in correlations[3], among "
            "A.add.t.w, B.add.t.y and C.add.t.z",
        ),
        ([Correlation([W, "B", "C"], -0.49)], "-0.49 in correlations[1], among A.add.t.w, B.add"),
        ([Correlation([W, "B"], 1), Correlation(["B", "C"], 0.5)], "no outcomes can have these"),
        (
            [Correlation(["B", "C"], 0.2), Correlation(["C", "B"], 0.3)],
            "have another correlation in",
        ),
        ([Correlation(["B"], 0.2)], "correlations[1]: names fewer than two"),
        ([Correlation(["A.sucess", "B"], 0.2)], "Did you mean 'A.success'?"),
        ([{"between": ["A"], "rank": 1.1}], "correlations[1].rank: must be from -1 to 1"),
    ],
)
def test_impossible_correlations_are_named(correlations, message):
    with pytest.raises(sofcrd.ProblemError, match=re.escape(message)):
        drawn(TODAY, PROJECTS, correlations=correlations)


def test_risk_and_correlation_change_the_answer_in_the_hedging_example():
    problem = sofcrd.example("hedging")
    bold = ("anion-membrane", "proton-membrane")
    cautious = dataclasses.replace(problem, objective="cvar(tail=0.1)")
    assert sofcrd.optimize(problem).funded == bold
    assert sofcrd.optimize(cautious).funded == ("alkaline-tuning", "anion-membrane")
    assert sofcrd.optimize(dataclasses.replace(cautious, correlations=[])).funded == bold


def test_what_only_the_copula_cannot_give_is_not_called_impossible():
    def chain(rank):
        return [Correlation([W, "B"], rank), Correlation([W, "C"], rank)]

    with pytest.raises(sofcrd.ProblemError, match=r"are possible, but .* copula cannot") as refusal:
        drawn(TODAY, PROJECTS, correlations=chain(0.7))
    offered = float(re.search(r"can give is ([\d.]+) in", str(refusal.value))[1])
    # Two normals' correlations of r with a third, and of 0 with each other, need 2 r^2 <= 1.
    assert 0 <= 6 / math.pi * math.asin(math.sqrt(0.5) / 2) - offered < 0.002
    values = drawn(TODAY, PROJECTS, COUNT, correlations=chain(offered))
    rank = stats.spearmanr(values["w"], values["y"]).statistic
    assert rank == pytest.approx(offered, abs=TOLERANCE)
    with pytest.raises(sofcrd.ProblemError, match="no outcomes can have"):
        drawn(TODAY, PROJECTS, correlations=chain(0.71))


def test_naming_a_success_that_is_certain_brings_a_warning():
    projects = {"sure": Project(1), "risky": Project(1, success=0.5)}
    link = Correlation(["sure.success", "risky.success"], 0.5)
    estimate = sofcrd.evaluate(system("c.x", {"x": 1}, projects, correlations=[link]), [])
    (warning,) = estimate.warnings
    assert warning.startswith("correlations[1] names sure.success, but that project cannot fail")
