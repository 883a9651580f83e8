"""Trade-offs, against enumeration and HiGHS."""

import numpy as np
import pytest

import sofcrd
from metrics_reference import everything, random_problem, statistic, value_table
from sofcrd import Requirement


def test_a_long_additive_front_is_spread_evenly():
    points = sofcrd.tradeoff(value_table(1, 300)[0], "jobs", samples=2).points
    jobs = np.array([point.estimate.metrics["jobs"].mean for point in points])
    assert np.diff(jobs).max() < np.ptp(jobs) / 10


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
