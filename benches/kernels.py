"""The exact formula kernel beside an earlier release: one thread, sampling included.

    python benches/kernels.py RELEASE [NAME_OR_FILE ...]

RELEASE is the folder that holds the other `sofcrd` package. Without names, every shape is timed.
"""

import json
import os
import random
import subprocess
import sys
import time

import numpy as np

import formulas
import sofcrd

TARGETS = {"electrolyser": 4, "line": 4, "markets": 2.5}
CLIFF_TARGET = 1.5
PROBLEMS = {name: (shape, {}) for name, shape in formulas.SHAPES.items()} | {
    f"hours-{sd}": (formulas.electrolyser, {"hours": f"normal(4500, {sd})"}) for sd in (400, 700)
}
ROUNDS = 3
SECONDS = 0.1


def portfolios(problem, count):
    """Random ones that spend the budget."""
    rng = random.Random(0)
    for _ in range(count):
        left, funded = problem.budget, []
        for name in rng.sample(sorted(problem.projects), len(problem.projects)):
            if problem.projects[name].cost <= left:
                left -= problem.projects[name].cost
                funded.append(name)
        yield funded


def measure(name):
    """Nanoseconds of processor time for one evaluation, and a mean to compare."""
    if name in PROBLEMS:
        shape, options = PROBLEMS[name]
        problem = shape(1, **options)
    else:
        problem = sofcrd.load(name)
    # With no uncertainty, only many portfolios make work.
    certain = sofcrd.evaluate(problem, next(portfolios(problem, 1)), samples=8).stderr == 0
    funded = list(portfolios(problem, 2000 if certain else 2))

    def run(samples):
        started = time.process_time()
        values = [sofcrd.simulate(problem, each, samples=samples, threads=1) for each in batches]
        return time.process_time() - started, float(sum(each.mean() for each in values))

    # Rows of truth values, since looking up so many names would be most of the time.
    table = np.array([[name in each for name in problem.projects] for each in map(set, funded)])
    batches = [table] if certain else np.split(table, len(table))
    samples = 1 if certain else 64
    seconds, mean = run(samples)
    while seconds < SECONDS and not certain:
        samples *= 2
        seconds, _ = run(samples)
    least = min(run(samples)[0] for _ in range(ROUNDS))
    return 1e9 * least / (samples * len(funded)), mean


def in_release(folder, name):
    paths = [os.path.abspath(folder), os.path.dirname(os.path.abspath(__file__))]
    program = (
        f"import json, sys; sys.path[:0] = {paths!r}; import kernels, sofcrd;"
        f"assert sofcrd.__file__.startswith(sys.path[0]); print(json.dumps(kernels.measure({name!r})))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", program]))


def main(release, *names):
    print("| problem | release, ns | this, ns | ratio | target |")
    times = {}
    for name in names or PROBLEMS:
        (before, expected), (times[name], mean) = in_release(release, name), measure(name)
        assert abs(mean - expected) <= 1e-12 * abs(expected), "both must give the same values"
        shown = os.path.basename(name)
        target = TARGETS.get(shown.split("-")[0], "")
        ratio = before / times[name]
        print(
            f"| {shown} | {before:.0f} | {times[name]:.0f} | {ratio:.1f} | {target} |", flush=True
        )
    if {"hours-400", "hours-700"} <= times.keys():
        cliff = times["hours-700"] / times["hours-400"]
        print(f"A spread of 700 takes {cliff:.2f} times as long as 400; at most {CLIFF_TARGET}.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
