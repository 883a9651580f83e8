"""The default search beside an earlier release, on synthetic problems and two threads.

    python benches/search.py RELEASE [ROW_OR_FILE ...] [--seeds N] [--cpu]

RELEASE is the folder that holds the other `sofcrd` package, which runs once for each row. Without
rows it takes several minutes, nearly all of them the release's. Shortfall is the share of the best
portfolio's gain over funding nothing that another gives away, where the best is that of any run.
"""

import argparse
import dataclasses
import functools
import json
import os
import random
import resource
import statistics
import subprocess
import sys
import time

import numpy as np

import formulas
import problems
import sofcrd

JUDGED_ON = 400_000


def value_table(objective, rows=200, seed=1):
    rng, projects = random.Random(seed), {}
    for number in range(rows):
        cost = round(rng.lognormvariate(1, 0.6), 2)
        likely = cost * rng.uniform(1.5, 5)
        value = (
            f"triangular({likely * rng.uniform(0, 0.7)}, {likely}, {likely * rng.uniform(1.2, 3)})"
        )
        success = round(rng.uniform(0.3, 0.95), 2)
        projects[f"p{number}"] = sofcrd.Project(
            cost, success=success, add={"all": {"value": value}}
        )
    return sofcrd.Problem(
        budget=round(0.3 * sum(project.cost for project in projects.values())),
        model=sofcrd.Formula("portfolio.value", sense="maximize"),
        technologies={"portfolio": {"all": {"value": 0}}},
        projects=projects,
        objective=objective,
    )


def hydrogen_cost(d):
    """The electrolyser's formula, as a user would write it in NumPy."""
    current, hours, faraday = d["duty.current"], d["site.hours"], d["membrane.faraday"]
    resistance = d["membrane.resistance"] + d["plates.resistance"]
    volts = (
        1.23 + d["anode.loss"] + d["cathode.loss"] + 0.03 * np.log(current) + current * resistance
    )
    energy = 26.6 * volts / (faraday * d["rectifier.efficiency"])
    life = np.minimum(np.minimum(d["membrane.life"], d["anode.life"]), d["plates.life"])
    recovery = 0.08 / (1 - 1.08 ** -(life / hours / current**0.5))
    stack = d["membrane.price"] + d["anode.price"] + d["cathode.price"] + d["plates.price"]
    plant = 10 * current * volts * (d["rectifier.price"] + 250)
    output = 0.376 * current * faraday * hours
    return d["site.power_price"] * energy + (stack * recovery + plant * 0.1) / output


# Each row's problem and target.
FORMULA = "20 times, worst 0.3%"
ROWS = {
    **{name: (functools.partial(shape, 1), FORMULA) for name, shape in formulas.SHAPES.items()},
    "numpy": (functools.partial(formulas.electrolyser, 1), "median 0.5% in 2 s"),
    **{
        goal.split("(")[0]: (functools.partial(value_table, goal), "10 times, no worse")
        for goal in ("cvar(tail=0.1)", "percentile(10)", "chance(target=700)")
    },
    **{
        name: (functools.partial(problems.sample, name), "no slower, no worse")
        for name in problems.ANSWERS
    },
}


def problem_of(row):
    return ROWS[row][0]() if row in ROWS else sofcrd.load(row)


def timed(cpu, call, *arguments, **options):
    clock = time.process_time if cpu else time.perf_counter
    started = clock()
    return call(*arguments, threads=2, **options), clock() - started


def solve(row, seed, cpu):
    problem, options = problem_of(row), {}
    if row == "numpy":
        problem = dataclasses.replace(problem, model=sofcrd.Simulator(hydrogen_cost))
        options = {"time_limit": 2}
    result, seconds = timed(cpu, sofcrd.optimize, problem, seed=seed, **options)
    return result.funded, seconds


def in_release(release, row, cpu):
    code = f"import json, search; print(json.dumps(search.solve({row!r}, 0, {cpu})))"
    paths = os.pathsep.join([release, os.path.dirname(os.path.abspath(__file__))])
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": paths},
        stdout=subprocess.PIPE,
        check=True,
    )
    funded, seconds = json.loads(done.stdout)
    return tuple(funded), seconds


def shortfalls(problem, portfolios):
    """On outcomes that no search used."""

    @functools.cache
    def gain(funded):
        found = sofcrd.evaluate(problem, funded, samples=JUDGED_ON, seed=10**6).objective
        return abs(found.value - found.baseline)

    best = max(map(gain, portfolios))
    return [1 - gain(funded) / best for funded in portfolios]


def compare(release, row, seeds, cpu):
    theirs, before = in_release(release, row, cpu)
    runs = [solve(row, seed, cpu) for seed in range(seeds)]
    judged, portfolios = problem_of(row), [theirs, *(funded for funded, _ in runs)]
    if row == "numpy":
        portfolios.append(sofcrd.optimize(judged).funded)
    old, *new = shortfalls(judged, portfolios)[: seeds + 1]
    now = statistics.median(seconds for _, seconds in runs)
    print(
        f"| {os.path.basename(row)} | {before:.2f} | {now:.2f} | {before / now:.1f} | {old:.2%} "
        f"| {statistics.median(new):.2%} | {max(new):.2%} | {ROWS.get(row, (0, FORMULA))[1]} |",
        flush=True,
    )


def growth(cpu):
    small, large = (problems.generate(n, 41, risky=True, share=0.1) for n in (100, 1000))
    short = statistics.median(timed(cpu, sofcrd.optimize, small, seed=s)[1] for s in range(3))
    long = timed(cpu, sofcrd.optimize, large)[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"100 risky projects take {short:.1f} s, and 1,000 take {long:.1f} s and {peak} MB: "
        f"{long / short:.0f} times as long. The targets are 30 times and 1 GB."
    )


def report(cpu):
    problem = formulas.line(1)
    result, solving = timed(cpu, sofcrd.optimize, problem)
    sweeping = timed(cpu, sofcrd.frontier, problem)[1]
    explaining = timed(cpu, sofcrd.explain, problem, result)[1]
    print(
        f"On the line, optimize takes {solving:.1f} s, frontier {sweeping:.1f} s and explain "
        f"{explaining:.1f} s. With the certificate's 10 s, the target for a report is 15 s."
    )


OWN_ROWS = {"growth": growth, "report": report}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release")
    parser.add_argument("rows", nargs="*", default=[*ROWS, *OWN_ROWS])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    options = parser.parse_args()
    print(
        "| problem | release, s | this, s | ratio | release's shortfall | median | worst | target |"
    )
    for row in options.rows:
        if row in OWN_ROWS:
            OWN_ROWS[row](options.cpu)
        else:
            compare(options.release, row, options.seeds, options.cpu)


if __name__ == "__main__":
    main()
