"""Tries the settings that the paper leaves open: `python benches/tuning.py [RUNS]`.

Every method gets the same generated problems, evaluations and seeds. None of the problems is one
of those in Table 2. A cell is the mean regret against the best portfolio that any run found.
"""

import statistics
import sys

import problems
import sofcrd
from sofcrd import EPI, SGPO, Annealing

SHAPES = [
    {"projects": 18, "seed": 21, "equal_costs": True, "share": 0.4},
    {"projects": 48, "seed": 22, "equal_costs": True, "share": 0.2},
    {"projects": 15, "seed": 23, "share": 0.3},
    {"projects": 30, "seed": 24, "share": 0.2},
]
ITERATIONS = [100, 600]
CANDIDATES = [
    *(SGPO(step=step, warmup=10, spend_all=False) for step in (1, 2, 5, 10, 20)),
    *(SGPO(step=5, warmup=warmup, spend_all=False) for warmup in (1, 30)),
    SGPO(step=5, warmup=10, spend_all=True),
    *(EPI(locality=locality) for locality in (0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1)),
    *(Annealing(temperature=t) for t in (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)),
]


def main(runs=60):
    methods = {repr(settings): settings for settings in CANDIDATES}
    regrets = {label: [] for label in methods}
    for shape in SHAPES:
        problem = problems.generate(**shape)
        for iterations in ITERATIONS:
            evaluations = iterations * (len(problem.projects) + 1)
            table = sofcrd.compare(
                problem, methods, runs=runs, evaluations=evaluations, samples=2000
            ).table
            best = min(row["min"] for row in table.values())
            for label, row in table.items():
                regrets[label].append(row["mean"] / best - 1)
    for label, row in regrets.items():
        print(*(f"{regret:6.1%}" for regret in row), f"| {statistics.mean(row):6.1%}", label)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
