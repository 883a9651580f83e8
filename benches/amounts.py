"""What a finer step costs, and how near the search for amounts comes to the best.

    python benches/amounts.py [NAME ...]

Each problem is a synthetic table, which is solved exactly. It is then disguised as a curved formula,
so that the search has to sample it. "loss" is how far the search's true mean is from the exact one.
"""

import dataclasses
import random
import sys
import time

import sofcrd
from sofcrd import Formula, FundingScale, Problem, Project

STEPS = (50_000, 1_000, 1)
# Each row's scales, and other projects.
ROWS = {"4-scales": (4, 0), "4-scales-10-projects": (4, 10), "10-scales-20-projects": (10, 20)}


def table(scales, others, step):
    draw, projects, levels = random.Random(1), {}, {}
    for scale in range(scales):
        cost = value = 0
        levels[f"S{scale}"] = names = [f"S{scale}-{level}" for level in range(3)]
        for name in names:
            cost, value = cost + 50_000 * draw.randint(2, 20), value + draw.uniform(0.5, 5)
            projects[name] = Project(cost, success=0.8, add={"all": {"value": value}})
    for number in range(others):
        cost, value = draw.randint(100_000, 900_000), draw.uniform(0.5, 5)
        projects[f"P{number}"] = Project(cost, add={"all": {"value": value}})
    return Problem(
        budget=500_000 * scales + 150_000 * others + 12_345,
        model=Formula("total.value", sense="maximize"),
        technologies={"total": {"all": {"value": 0}}},
        projects=projects,
        scales={name: FundingScale(own, step) for name, own in levels.items()},
    )


def timed(problem):
    started = time.process_time()
    return sofcrd.optimize(problem), time.process_time() - started


def main(names):
    print(
        f"{'problem':22} {'step':>7} {'exact, CPU s':>13} {'status':>9} {'search, CPU s':>14} loss"
    )
    for name in names or ROWS:
        for step in STEPS:
            problem = table(*ROWS[name], step)
            disguise = Formula("max(total.value, -1e9)", sense="maximize")
            best, exact_seconds = timed(problem)
            found, seconds = timed(dataclasses.replace(problem, model=disguise))
            loss = 1 - sofcrd.evaluate(problem, found.funded, samples=2).mean / best.estimate.mean
            times = f"{exact_seconds:13.2f} {best.status:>9} {seconds:14.2f}"
            print(f"{name:22} {step:7,} {times} {loss:z.3%}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
