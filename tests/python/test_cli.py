import json
import os
import signal
import subprocess
import sys

import pytest

import sofcrd
from builders import PATIENCE
from sofcrd.cli import main
from sofcrd.examples import example_path, example_paths

BATTERY = str(example_path("battery"))
COMMAND = [sys.executable, "-m", "sofcrd"]


def printed_json(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_optimize_prints_the_results_fields(capsys):
    flags = [
        "--budget",
        "4",
        "--method",
        "sgpo(iterations=50, spend_all=true)",
        "--seed",
        "2",
        "--threads",
        "1",
    ]
    expected = sofcrd.optimize(
        BATTERY, sofcrd.SGPO(iterations=50, spend_all=True), budget=4, seed=2
    )
    printed = printed_json(capsys, "optimize", BATTERY, *flags)
    assert printed == json.loads(json.dumps(expected.to_dict()))
    assert printed["estimate"]["mean"] == expected.estimate.mean


@pytest.mark.parametrize(
    "projects", [["cooling", "sodium-pilot"], ["--seed", "0", "sodium-pilot,cooling"]]
)
def test_evaluate_takes_names_with_spaces_or_commas(capsys, projects):
    printed = printed_json(capsys, "evaluate", BATTERY, *projects, "--samples", "1e3")
    assert (printed["funded"], printed["spent"]) == (["cooling", "sodium-pilot"], 4)
    assert printed["mean"] == sofcrd.evaluate(BATTERY, printed["funded"], samples=1000).mean


def test_examples_are_listed_and_copied_without_overwriting(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    listed = capsys.readouterr().out
    assert all(word in listed for word in [*example_paths(), "synthetic"])
    assert main(["examples", "battery"]) == 0
    assert sofcrd.load("battery.toml") == sofcrd.example("battery")
    (tmp_path / "battery.toml").write_text("my edits")
    assert main(["examples", "battery"]) == 2
    assert (tmp_path / "battery.toml").read_text() == "my edits"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["optimize", "missing.toml"], "missing.toml: cannot be read"),
        (["optimize", BATTERY, "--budget", "-1"], "budget: must be at least 0"),
        (["optimize", BATTERY, "--budget", "1,5"], "is not a budget"),
        (["optimize", BATTERY, "--budget", "a=1", "--budget", "a=2"], "each limit once"),
        (["optimize", BATTERY, "--method", "sgop"], "Did you mean 'sgpo'?"),
        (["evaluate", BATTERY, "nothing"], "unknown project 'nothing'"),
        (["examples", "batery"], "Did you mean 'battery'?"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(arguments, message):
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_simulator_comes_from_a_named_file(capsys, tmp_path):
    problem, code = tmp_path / "own.toml", tmp_path / "own.py"
    problem.write_text(
        'budget = 1\nmodel.kind = "simulator"\ntechnologies.c.t.x = 2\nprojects.P.cost = 1\n'
    )
    code.write_text(
        "def good(d):\n    print('busy')\n    return d['c.x'] + 1\ndef bad(d):\n    return d['c.y']\n"
    )
    assert printed_json(capsys, "evaluate", str(problem), "--function", f"{code}:good")["mean"] == 3
    assert main(["evaluate", str(problem), "--function", f"{code}:bad"]) == 2
    assert "own.py, line 5: KeyError: 'c.y'" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_and_ctrl_c_prints_the_best_so_far():
    terminal, its_other_end = os.openpty()
    endless = ["optimize", BATTERY, "--method", "sgpo(iterations=1e12)", "--json"]
    with subprocess.Popen(
        [*COMMAND, *endless],
        stdout=subprocess.PIPE,
        stderr=its_other_end,
        env={**os.environ, "TERM": "xterm"},
        # A shell leaves Ctrl-C ignored in the jobs that it starts in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(its_other_end)
        shown = b""
        # The second time, the bar is running and so is the search.
        while shown.count(b"Searching") < 2:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate(timeout=PATIENCE)[0])
    os.close(terminal)
    assert (process.returncode, printed["status"]) == (130, "interrupted")
    assert printed["funded"]
