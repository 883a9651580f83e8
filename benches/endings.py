"""How long hard additive problems take with default arguments, and what is then known.

    python benches/endings.py [WORD ...]    only the rows whose names hold every word

The instances are synthetic, in the families of Jooken, Leyman and De Causmaecker (one budget) and
of Chu and Beasley (several). "bound" is the result's own gap, so the true shortfall is no larger.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import sofcrd


def additive(values, costs, budget):
    projects = {
        f"p{n}": sofcrd.Project(cost=cost, add={"T": {"value": float(value)}})
        for n, (value, cost) in enumerate(zip(values, costs, strict=True))
    }
    model = sofcrd.Formula("firm.value", sense="maximize")
    return sofcrd.Problem(
        budget=budget, model=model, technologies={"firm": {"T": {"value": 0}}}, projects=projects
    )


def hard_knapsack(count, capacity, groups, seed, share=0.1, excess=0.001, noise=100):
    """Groups that cost about a half, a quarter, ... of the budget, and one of small projects."""
    random, size = np.random.default_rng(seed), int(count * (1 - share)) // (groups - 1)
    bases = [int((0.5**g + excess) * capacity) for g in range(1, groups) for _ in range(size)]
    bases = np.array(bases + [0] * (count - len(bases)))
    values, costs = bases + random.integers(1, noise + 1, (2, count))
    return additive(values, costs.tolist(), capacity)


def several_budgets(count, limits, seed, tightness=0.25):
    random = np.random.default_rng(seed)
    costs = random.integers(1, 1001, (count, limits))
    values = np.round(costs.mean(axis=1) + 500 * random.random(count))
    names = [f"r{n}" for n in range(limits)]
    budget = dict(zip(names, (tightness * costs.sum(axis=0)).astype(int).tolist(), strict=True))
    return additive(values, [dict(zip(names, row, strict=True)) for row in costs.tolist()], budget)


def report(problem):
    with tempfile.TemporaryDirectory() as folder:
        return [sofcrd.report(problem, Path(folder, "report.html"))]


CALLS = {
    "optimize": lambda problem: [sofcrd.optimize(problem)],
    "frontier": lambda problem: sofcrd.frontier(problem).points,
    "report": report,
}
# The call, the family and its arguments, the target in seconds, and whether a proof is expected.
ROWS = [
    ("optimize", hard_knapsack, (400, 10**6, 6, 1), 1, True),
    ("optimize", hard_knapsack, (1200, 10**6, 10, 2), 1, True),
    ("optimize", hard_knapsack, (800, 10**6, 14, 3), 1, True),
    ("optimize", hard_knapsack, (400, 10**8, 6, 4), 1, True),
    ("optimize", hard_knapsack, (400, 10**10, 6, 5), 1, True),
    ("optimize", hard_knapsack, (400, 10**8, 10, 6), 15, False),
    ("optimize", hard_knapsack, (1000, 10**10, 14, 7), 15, False),
    ("optimize", several_budgets, (100, 5, 1), 15, True),
    ("optimize", several_budgets, (100, 10, 2), 15, False),
    ("optimize", several_budgets, (100, 10, 3, 0.5), 15, False),
    ("optimize", several_budgets, (100, 30, 4), 15, False),
    ("optimize", several_budgets, (500, 10, 5), 15, False),
    ("frontier", several_budgets, (100, 5, 6), 15, False),
    ("frontier", several_budgets, (100, 10, 7), 15, False),
    ("frontier", hard_knapsack, (400, 10**6, 6, 8), 15, False),
    ("report", several_budgets, (100, 5, 9), 15, True),
]


def main(words):
    for call, family, arguments, target, provable in ROWS:
        name = f"{call} {family.__name__}{arguments}"
        if not all(word in name for word in words):
            continue
        problem = family(*arguments)
        started, cpu = time.perf_counter(), time.process_time()
        results = CALLS[call](problem)
        seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
        proved = sum(result.status == "optimal" for result in results)
        met = seconds <= target and (proved == len(results) or not provable)
        print(
            f"{name:55} {seconds:5.1f} s of {target:2} ({cpu:4.1f} s CPU), "
            f"{proved} of {len(results)} proved, bound {max(r.gap for r in results):.1e}: "
            f"{'met' if met else 'MISSED'}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
