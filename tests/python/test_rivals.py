import math

import numpy as np
import pytest
from scipy import stats

import sofcrd
from builders import additive
from sofcrd import EPI, Annealing


def steps(problem, settings, seed=0):
    """The history, and for each iteration the projects that left and that came."""
    history = sofcrd.optimize(problem, settings, seed=seed, samples=2).history
    before, after = history.funded[:-1], history.funded[1:]
    return history, before & ~after, after & ~before


@pytest.mark.parametrize(
    ("settings", "population"), [(EPI(iterations=60), 5), (Annealing(iterations=60), 2)]
)
def test_iteration_n_scores_its_population_on_n_to_the_power_2_00001_outcomes(settings, population):
    history, _, _ = steps(sofcrd.example("knapsack-15"), settings)
    expected = [population * round(n**2.00001) for n in range(1, 61)]
    assert list(np.diff(history.evaluations, prepend=0)) == expected


def test_all_candidates_see_the_same_outcomes():
    # The noise dwarfs the gains, but cancels between portfolios that share it.
    problem = sofcrd.Problem(
        budget=1,
        model=sofcrd.Formula("c.x"),
        technologies={"c": {"t": {"x": "normal(0, 1e6)"}}},
        projects={f"P{n}": sofcrd.Project(1, add={"t": {"x": -n}}) for n in range(6)},
    )
    for settings in (EPI(), Annealing(temperature=0)):
        history, _, _ = steps(problem, settings)
        gains = history.funded @ np.arange(6)
        assert (np.diff(gains) >= 0).all()
        assert gains[-1] == 5


def test_with_equal_costs_a_neighbour_differs_by_one_project_each_way():
    _, left, came = steps(additive([0] * 12, [1] * 12, 5), Annealing(iterations=3000, exponent=0))
    assert left.sum(axis=1).max() == came.sum(axis=1).max() == 1
    assert (left | came).any(axis=1).all()
    assert stats.chisquare(came.sum(axis=0)).pvalue > 1e-4


def test_with_unequal_costs_one_project_leaves_and_its_money_is_spent_on_others():
    costs = np.array([1, 1, 2, 2, 3, 3, 5, 8])
    history, left, _ = steps(additive([0] * 8, costs, 10), Annealing(iterations=500, exponent=0))
    assert (left.sum(axis=1) == 1).all()
    for funded, gone in zip(history.funded[1:], left, strict=True):
        assert 0 <= 10 - funded @ costs < costs[~funded & ~gone].min()


def test_locality_chooses_between_neighbours_and_random_portfolios():
    problem = additive(list(range(40)), [1] * 40, 20)
    for locality, jumps in [(1, False), (0, True)]:
        _, left, _ = steps(problem, EPI(iterations=200, exponent=0, locality=locality))
        assert (left.sum(axis=1).max() > 1) == jumps


def test_annealing_accepts_a_worse_portfolio_by_the_metropolis_rule():
    rules = sofcrd.Rules(exactly_one=[["P0", "P1"]])
    history, left, _ = steps(
        additive([2, 1], [1, 1], 1, rules=rules),
        Annealing(iterations=20_000, exponent=0, temperature=4),
    )
    # The temperature is relative to the first score, which is that of either portfolio.
    expectations = []
    for first_score in (1, 2):
        iterations = np.arange(2, 20_001)[history.funded[:-1, 0]]
        chances = np.exp(-1 / (4 * first_score / np.log1p(iterations)))
        expectations.append(
            (left[:, 0].sum() - chances.sum()) / math.sqrt((chances * (1 - chances)).sum())
        )
    assert sorted(abs(z) < 4 for z in expectations) == [False, True]
    assert left[history.funded[:-1, 1], 1].all()
