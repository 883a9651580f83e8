import csv
import dataclasses
import io
import json
import math

import numpy as np
import pytest
from scipy import stats

import sofcrd
from builders import additive
from own_code import random_search
from sofcrd.cli import main
from sofcrd.examples import example_path
from sofcrd.solving.intervals import sd_interval

PROBLEM = sofcrd.example("knapsack-15")
SMALL = {"runs": 8, "evaluations": 800, "samples": 300, "seed": 5}


def test_each_run_can_be_repeated_by_hand_and_the_table_sums_them_up():
    comparison = sofcrd.compare(PROBLEM, **SMALL)
    assert len({run["seed"] for run in comparison.runs}) == 8
    for run in comparison.runs:
        result = sofcrd.optimize(
            PROBLEM, run["method"], seed=run["seed"], evaluations=800, samples=2
        )
        assert (list(result.funded), result.evaluations) == (run["funded"], run["evaluations"])
        assert run["value"] == sofcrd.evaluate(PROBLEM, run["funded"], samples=300, seed=5).mean
    values, row = (
        [run["value"] for run in comparison.runs if run["method"] == "epi"],
        comparison.table["epi"],
    )
    expected = [np.mean(values), np.std(values, ddof=1), min(values), max(values)]
    assert [row[key] for key in ("mean", "sd", "min", "max")] == pytest.approx(expected)
    interval = stats.t.interval(0.95, 7, np.mean(values), stats.sem(values))
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(interval, rel=1e-3)
    assert all(row[f"{key}_low"] < row[key] < row[f"{key}_high"] for key in ("sd", "min", "max"))


def test_the_interval_of_a_standard_deviation_holds_for_runs_that_are_not_normal():
    samples = np.random.default_rng(0).uniform(size=(500, 200)) ** 2
    covered = sum(
        low <= math.sqrt(4 / 45) <= high for low, high in map(sd_interval, samples.tolist())
    )
    assert stats.binomtest(covered, 500, 0.95).pvalue > 1e-3


def test_equal_time_runs_every_method_to_the_limit():
    def own(trial):
        # A method that has no answer when the limit comes is refused.
        yield []
        yield from random_search(trial)

    comparison = sofcrd.compare(PROBLEM, ["sgpo", "epi", own], runs=2, time_limit=0.3, samples=10)
    assert {run["status"] for run in comparison.runs} == {"time_limit"}


def test_labels_stay_text_in_every_form():
    labels = ["=1+1", "<b>", "$x^$"]
    comparison = sofcrd.compare(PROBLEM, dict.fromkeys(labels, "epi"), **SMALL)
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert [row["method"] for row in rows] == ["'=1+1", "<b>", "$x^$"]
    assert (
        float(rows[1]["mean"])
        == comparison.to_dataframe().loc["<b>", "mean"]
        == comparison.table["<b>"]["mean"]
    )
    assert "<b>" not in comparison._repr_html_()


def test_an_own_method_is_metered_and_stopped_at_the_cap():
    comparison = sofcrd.compare(
        PROBLEM, [random_search, sofcrd.SGPO(step=2)], **SMALL | {"evaluations": 820}
    )
    assert list(comparison.table) == ["random_search", "sgpo(step=2.0)"]
    assert {(run["evaluations"], run["status"]) for run in comparison.runs[:8]} == {
        (800, "evaluations")
    }


def test_a_trial_gives_values_in_the_users_sense_on_shared_outcomes():
    def method(trial):
        named = trial.simulate([["P0"], ["P0", "P1"]], samples=5)
        assert named[1] - named[0] == pytest.approx(7)
        assert (trial.simulate(np.array([[0, 1], [1, 1]]), samples=5, first=0) == named).all()
        assert (trial.simulate([["P0"]], samples=5) != named[0]).all()
        assert trial.evaluations_left == 75
        assert (trial.allows(["P1"]), trial.allows(["P0", "P1"])) == (True, False)
        return trial.knapsack({"P0": 1, "P1": 2})

    problem = additive(["normal(0, 1)", 7], [1, 1], 1)
    backwards = dataclasses.replace(problem, projects=dict(reversed(problem.projects.items())))
    assert sofcrd.compare(backwards, [method], runs=2, evaluations=100).table["method"]["mean"] == 7


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (
            lambda trial: list(trial.problem.projects),
            "its portfolio breaks a rule: the budget is 10",
        ),
        (lambda trial: ["A9"], "unknown project 'A9'"),
        (lambda trial: None, "must be a list"),
        (lambda trial: trial.simulate([[]], samples=801), "reached the limit"),
    ],
)
def test_an_own_method_cannot_cheat(method, message):
    with pytest.raises(sofcrd.ProblemError, match=f"methods.mine.*{message}"):
        sofcrd.compare(PROBLEM, {"mine": method}, **SMALL)


def test_the_command_takes_an_own_method_from_a_file(capsys, tmp_path):
    (tmp_path / "mine.py").write_text("def cheap(trial):\n    yield ['A1']\n")
    command = [
        "compare",
        str(example_path("knapsack-15")),
        "--method",
        "epi",
        "--method",
        f"{tmp_path}/mine.py:cheap",
    ]
    command += [f"--{key}={value}" for key, value in SMALL.items()]
    assert main([*command, "--json"]) == 0
    table = json.loads(capsys.readouterr().out)["table"]
    assert table["epi"] == sofcrd.compare(PROBLEM, ["epi"], **SMALL).table["epi"]
    assert table["cheap"]["mean"] == sofcrd.evaluate(PROBLEM, ["A1"], samples=300, seed=5).mean
    assert main([*command, "--csv"]) == 0
    assert capsys.readouterr().out.startswith("method,runs,evaluations,mean,mean_low,")
