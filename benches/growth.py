"""Time and memory at a usual size and at ten times that: `python benches/growth.py`.

Each job runs in a new process, on a synthetic problem. Memory is that process's peak (Linux).
"""

import dataclasses
import multiprocessing
import random
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import problems
import sofcrd


def additive(projects):
    draw = random.Random(0)
    return sofcrd.Problem(
        budget=10 * projects,
        model=sofcrd.Formula("plant.value", sense="maximize"),
        technologies={"plant": {"site": {"value": 0}}},
        projects={
            f"P{number}": sofcrd.Project(
                round(draw.uniform(1, 100), 2),
                add={"site": {"value": f"uniform(0, {draw.uniform(1, 500):.2f})"}},
            )
            for number in range(projects)
        },
    )


def writing(suffix, projects, folder):
    return partial(sofcrd.save, problems.generate(projects, 0), folder / f"problem.{suffix}")


def reading(suffix, projects, folder):
    writing(suffix, projects, folder)()
    return partial(sofcrd.load, folder / f"problem.{suffix}")


def sampling(samples, _):
    problem = problems.generate(60, 0)
    return partial(sofcrd.evaluate, problem, list(problem.projects)[:6], samples=samples)


def evaluating(projects, _, correlated=False):
    problem = problems.generate(projects, 0)
    if correlated:
        together = sofcrd.Correlation(list(problem.projects), 0.3)
        problem = dataclasses.replace(problem, correlations=[together])
    return partial(sofcrd.evaluate, problem, list(problem.projects)[: projects // 10])


def long_formula(terms, _):
    formula = " + ".join(f"max(plant.value, {term})" for term in range(terms))
    problem = additive(10)
    return lambda: sofcrd.evaluate(
        dataclasses.replace(problem, model=sofcrd.Formula(formula)), ["P0"]
    )


def solving(projects, _):
    return partial(sofcrd.optimize, additive(projects))


def explaining(projects, _):
    problem = problems.generate(projects, 0, share=0.1)
    return partial(sofcrd.explain, problem, sofcrd.optimize(problem))


# Each job's usual size, and a function that prepares the call to time.
JOBS = {
    "write TOML, projects": (1000, partial(writing, "toml")),
    "read TOML, projects": (1000, partial(reading, "toml")),
    "write a workbook, projects": (1000, partial(writing, "xlsx")),
    "read a workbook, projects": (1000, partial(reading, "xlsx")),
    "evaluate, samples": (10**6, sampling),
    "evaluate, projects": (300, evaluating),
    "evaluate, correlated projects": (300, partial(evaluating, correlated=True)),
    "compile and evaluate a formula, terms": (300, long_formula),
    "solve an additive problem, projects": (1000, solving),
    "explain, projects": (30, explaining),
}


def measure(job, factor):
    size, prepare = JOBS[job]
    with tempfile.TemporaryDirectory() as folder:
        call = prepare(size * factor, Path(folder))
        started = time.perf_counter()
        call()
        seconds = time.perf_counter() - started
    return f"{seconds:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB"


def main():
    print("| job, and what grows | usual size | at that size | at ten times that |")
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for job, (size, _) in JOBS.items():
            usual, tenfold = pool.map(measure, [job, job], [1, 10])
            print(f"| {job} | {size:,} | {usual} | {tenfold} |", flush=True)


if __name__ == "__main__":
    main()
