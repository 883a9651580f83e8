import dataclasses
import json
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import sofcrd
from builders import PATIENCE, in_slow_motion, wait_for_lines, wait_until
from own_code import battery_cost, broken_cost, random_search

PROBLEM = sofcrd.example("knapsack-15")
STUDY = {
    "methods": ["auto", "sgpo", "epi", random_search],
    "runs": 40,
    "evaluations": 500,
    "samples": 200,
}
SIMULATED = dataclasses.replace(sofcrd.example("battery"), model=sofcrd.Simulator(battery_cost))
BROKEN = dataclasses.replace(SIMULATED, model=sofcrd.Simulator(broken_cost))


@pytest.fixture(scope="module")
def local_study():
    return sofcrd.compare(PROBLEM, threads=8, **STUDY)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, each its own process."""
    found = tmp_path / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        found,
    ]
    worker = [
        "distributed.cli.dask_worker",
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        tmp_path,
    ]
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
    # Only the workers can import the user's module.
    scheduler = ["distributed.cli.dask_scheduler", "--port", "0"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *command, *shared], env=env, stderr=subprocess.DEVNULL
        )
        for command, env in [(scheduler, None), (worker, environment), (worker, environment)]
    ]
    try:
        wait_for_lines(found, 1)
        with Client(scheduler_file=found, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            yield client, json.loads(found.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def check_a_simulator_on(executor):
    here, there = (
        sofcrd.optimize(SIMULATED, "epi", evaluations=300, executor=e) for e in (None, executor)
    )
    assert here == there
    with pytest.raises(ZeroDivisionError, match="mine"):
        sofcrd.evaluate(BROKEN, [], samples=100, executor=executor)


def midway(action):
    """A progress function that acts once, while most of the study's runs are not yet handed out."""
    actions = [action]
    return lambda progress: progress.share > 0.1 and actions and actions.pop()()


def test_dask_gives_the_local_results_though_a_worker_is_killed(cluster, local_study, tmp_path):
    client, address, (_, *workers) = cluster
    check_a_simulator_on(client)
    path = tmp_path / "study.jsonl"

    def kill_one():
        workers[0].kill()
        assert path.read_text().count("\n") < 161

    study = sofcrd.compare(PROBLEM, executor=address, file=path, progress=midway(kill_one), **STUDY)
    assert study == local_study
    assert path.read_text().count("\n") == 161
    wait_until(lambda: len(client.nthreads()) == 1)


def test_processes_give_the_local_results(local_study):
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert sofcrd.compare(PROBLEM, executor=executor, **STUDY) == local_study
        check_a_simulator_on(executor)


def test_what_is_no_executor_is_refused():
    with pytest.raises(sofcrd.ProblemError, match="executor: must be an executor"):
        sofcrd.compare(PROBLEM, executor=4)


def test_a_cluster_that_loses_its_workers_and_then_its_scheduler(
    cluster, local_study, tmp_path, caplog
):
    client, address, (scheduler, *workers) = cluster
    path = tmp_path / "study.jsonl"

    def waits_out_its_limit(stretch):
        started = time.monotonic()
        with pytest.raises(sofcrd.ProblemError, match=f"{address} has no workers"):
            sofcrd.optimize(SIMULATED, executor=address, time_limit=3 * stretch)
        assert 2.5 < (time.monotonic() - started) / stretch < 20
        assert f"for a worker to join the Dask scheduler at {address}" in caplog.text

    def kill_all():
        for worker in workers:
            worker.kill()
        wait_until(lambda: not client.nthreads())
        in_slow_motion(waits_out_its_limit)
        scheduler.kill()

    with pytest.raises(sofcrd.ProblemError, match=r"of 160 runs are kept in .* resumes"):
        sofcrd.compare(PROBLEM, executor=client, file=path, progress=midway(kill_all), **STUDY)
    assert sofcrd.compare(PROBLEM, file=path, **STUDY) == local_study


def test_a_lost_pool_leaves_the_best_portfolio_and_the_finished_runs(tmp_path):
    def kill_the_pool(progress):
        if progress.funded or progress.stage.endswith("runs"):
            for process in [*pool._processes.values()]:
                process.kill()

    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, mp_context=spawn) as pool,
        pytest.raises(sofcrd.ProblemError, match=r"executor: .* best portfolio so far funds"),
    ):
        sofcrd.optimize(SIMULATED, executor=pool, progress=kill_the_pool)
    with (
        ProcessPoolExecutor(1, mp_context=spawn) as pool,
        pytest.raises(sofcrd.ProblemError, match=r"[1-9]\d* of 160 runs are kept in"),
    ):
        sofcrd.compare(PROBLEM, executor=pool, progress=kill_the_pool, file=tmp_path / "s", **STUDY)


def test_other_versions_on_workers_and_in_a_resumed_study_bring_a_warning(tmp_path):
    study = {
        "methods": ["sgpo"],
        "runs": 3,
        "evaluations": 100,
        "samples": 100,
        "file": tmp_path / "s",
    }
    older = "import sofcrd; sofcrd.__version__ = '0.0.1'"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exec, (older,)) as pool:
        estimate = sofcrd.evaluate(SIMULATED, [], samples=100, executor=pool)
        mixed = sofcrd.compare(PROBLEM, executor=pool, **study)
    assert "workers ran sofcrd 0.0.1" in estimate.warnings[0]
    assert "made by sofcrd 0.0.1" in str(mixed)
    assert sofcrd.compare(PROBLEM, **study).warnings == mixed.warnings

    study["file"] = path = tmp_path / "t"
    fresh = sofcrd.compare(PROBLEM, **study)
    lines = path.read_text().replace(sofcrd.__version__, "0.0.2", 1).splitlines(keepends=True)
    path.write_text("".join(lines[:-1]))
    resumed = sofcrd.compare(PROBLEM, **study)
    assert (resumed, fresh.warnings) == (fresh, ())
    assert "made by sofcrd 0.0.2" in resumed.warnings[0]
