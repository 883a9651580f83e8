"""Risk objectives over many independent projects, against exact distributions."""

import numpy as np
import pytest
from scipy.stats import binom, norm

import sofcrd
from builders import additive

ROWS, CHOSEN = 70, 20


def normal_table(seed):
    """With whole variances, so that a table finds the best mean for each total variance."""
    chance = np.random.default_rng(seed)
    means, variances = chance.uniform(8, 12, ROWS), chance.integers(1, 150, ROWS)
    best = np.full((CHOSEN + 1, variances.sum() + 1), -np.inf)
    best[0, 0] = 0
    for mean, variance in zip(means, variances, strict=True):
        best[1:, variance:] = np.maximum(best[1:, variance:], best[:-1, :-variance] + mean)
    values = [f"normal({m}, {v**0.5})" for m, v in zip(means, variances, strict=True)]
    return additive(values, [1] * ROWS, CHOSEN), means, variances, best[CHOSEN, 1:]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("objective", "of_normal"),
    [
        ("cvar(tail=0.05)", lambda mean, sd: mean - sd * norm.pdf(norm.ppf(0.05)) / 0.05),
        ("percentile(10)", lambda mean, sd: norm.ppf(0.1, mean, sd)),
        ("percentile(90)", lambda mean, sd: norm.ppf(0.9, mean, sd)),
        ("chance(target=290)", lambda mean, sd: norm.sf(290, mean, sd)),
    ],
)
def test_the_optimum_over_normal_values_is_that_of_dynamic_programming(objective, of_normal, seed):
    problem, means, variances, best = normal_table(seed)
    reached = np.isfinite(best)
    optimum = of_normal(best[reached], np.sqrt(1 + np.flatnonzero(reached))).max()
    result = sofcrd.optimize(problem, objective=objective, seed=seed, samples=2000)
    own = [int(name[1:]) for name in result.funded]
    assert of_normal(means[own].sum(), variances[own].sum() ** 0.5) >= 0.9995 * optimum
    # A search on shared outcomes takes ten times as many.
    assert (result.status, result.evaluations < 1_000_000) == ("converged", True)


def test_steps_in_the_distribution_are_not_smoothed_away():
    # P0 has the lower mean, so a smooth curve leaves it out. Yet with it, ten wins are enough.
    values = [f"discrete(values={v}, weights=[1, 1])" for v in [[0.2, 9]] + [[0, 10]] * 30]
    problem = additive(values, [1] * 31, 20, objective="chance(target=100.1)")
    result = sofcrd.optimize(problem)
    found = result.estimate.objective
    assert "P0" in result.funded
    assert found.value == pytest.approx(binom.sf(9, 19, 0.5), abs=4 * found.stderr)


def test_a_seed_fixes_it_on_any_threads_and_a_small_cap_is_kept():
    problem = normal_table(0)[0]
    options = {"objective": "cvar(tail=0.1)", "samples": 2000}
    one, three = (sofcrd.optimize(problem, threads=n, **options) for n in (1, 3))
    assert one == three
    capped = sofcrd.optimize(problem, evaluations=50_000, **options)
    assert (capped.status, capped.evaluations <= 50_000) == ("evaluations", True)
