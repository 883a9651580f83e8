import dataclasses
import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import sofcrd
from builders import wait_for_lines
from own_code import battery_cost, broken_cost, dawdling_search

PROBLEM = sofcrd.example("knapsack-15")
STUDY = {
    "methods": ["auto", "sgpo", "epi", dawdling_search],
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
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *command, *shared], env=environment, stderr=subprocess.DEVNULL
        )
        for command in (["distributed.cli.dask_scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_for_lines(found, 1)
        with Client(scheduler_file=found, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, json.loads(found.read_text())["address"], processes[1:]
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


def test_dask_gives_the_local_results_though_a_worker_is_killed(cluster, local_study, tmp_path):
    client, address, workers = cluster
    check_a_simulator_on(client)
    path = tmp_path / "study.jsonl"
    with ThreadPoolExecutor(1) as background:
        study = background.submit(sofcrd.compare, PROBLEM, executor=address, file=path, **STUDY)
        wait_for_lines(path, 20)
        workers[0].kill()
        assert path.read_text().count("\n") < 161
        assert study.result(timeout=120) == local_study
    assert path.read_text().count("\n") == 161
    assert len(client.nthreads()) == 1


def test_processes_give_the_local_results(local_study):
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        assert sofcrd.compare(PROBLEM, executor=executor, **STUDY) == local_study
        check_a_simulator_on(executor)


def test_what_is_no_executor_is_refused():
    with pytest.raises(sofcrd.ProblemError, match="executor: must be an executor"):
        sofcrd.compare(PROBLEM, executor=4)
