"""Every long call obeys a time limit. The work asked for would take hours; the margins are wide."""

import dataclasses
import time

import pytest

import sofcrd
from builders import NEVER_REACHED
from own_code import battery_cost
from sofcrd.cli import main

PROBLEM = sofcrd.example("knapsack-15")
SLEEPS = []


def slow_cost(design):
    SLEEPS.append(seconds := 2e-6 * len(next(iter(design.values()))))
    time.sleep(seconds)
    return battery_cost(design)


SLOW = dataclasses.replace(sofcrd.example("battery"), model=sofcrd.Simulator(slow_cost))


@pytest.fixture(autouse=True)
def _ends_soon():
    """Counts the seconds worked and slept, which other programs cannot add to."""
    SLEEPS.clear()
    started = time.process_time()
    yield
    assert time.process_time() - started + sum(SLEEPS) < 20


def test_evaluate_uses_the_outcomes_that_there_is_time_for():
    estimate = sofcrd.evaluate(PROBLEM, ["A1"], samples=10**12, time_limit=0.2)
    assert f"time for only {estimate.samples:,} of" in estimate.warnings[0]


def test_simulate_says_that_it_ran_out():
    with pytest.raises(sofcrd.ProblemError, match="time_limit: is too short"):
        sofcrd.simulate(SLOW, [[], ["cooling"]], samples=10**7, time_limit=0.2)


def test_a_frontier_has_every_budget_and_never_gets_worse():
    found = sofcrd.frontier(PROBLEM, target=5, samples=10**12, time_limit=0.6)
    means = [point.estimate.mean for point in found.points]
    assert len(means) == 20
    assert means == sorted(means, reverse=True)
    assert any("time for only" in warning for warning in found.warnings)


def test_explain_uses_fewer_outcomes_only_if_it_must():
    why = sofcrd.explain(SLOW, ["cooling"], samples=10**6, time_limit=0.5)
    assert f"time for only {why.samples:,} of 1,000,000" in why.warnings[-1]
    assert why.decisions["cooling"].contribution.value > 0
    problem = sofcrd.example("battery")
    timed = sofcrd.explain(problem, ["cooling"], samples=2000, time_limit=NEVER_REACHED)
    assert timed == sofcrd.explain(problem, ["cooling"], samples=2000)


def test_a_report_from_the_command_line(tmp_path):
    sofcrd.save(PROBLEM, source := tmp_path / "problem.toml")
    page = tmp_path / "page.html"
    flags = ["--samples=1e12", "--certify-time=3600", "--time-limit=1"]
    assert main(["report", str(source), str(page), *flags]) == 0
    assert "--time-limit=1" in page.read_text("utf-8")


def test_reproduce_keeps_its_runs(tmp_path):
    with pytest.raises(sofcrd.ProblemError, match=r"time_limit: .* the same call resumes"):
        sofcrd.reproduce(tmp_path, time_limit=0.3)
    assert list(tmp_path.glob("*.jsonl"))
