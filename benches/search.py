"""The default search beside an earlier release, on synthetic problems and two threads.

    python benches/search.py RELEASE [ROW_OR_FILE ...] [--cache FILE] [--seeds N] [--cpu]

RELEASE is the folder that holds the other `sofcrd` package, which runs once for each row. That takes
many minutes, so `--cache` keeps its runs in a file, with one long run of this version for each row.
A row such as `line:7` uses another seed for the generator. Shortfall is the share of the best
portfolio's gain over funding nothing that another gives away, where the best is that of any run.
"""

import argparse
import dataclasses
import functools
import json
import os
import pathlib
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import formulas
import problems
import sofcrd

JUDGED_ON = 400_000
LONG_RUN = 10**9
NUMPY_SECONDS = 2


def value_table(objective, seed, rows=200):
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


# Each row's generator and target.
FORMULA = "20 times, worst 0.3%"
ROWS = {
    **{name: (shape, FORMULA) for name, shape in formulas.SHAPES.items()},
    "numpy": (formulas.electrolyser, "median 0.5% in 2 s"),
    **{
        goal.split("(")[0]: (functools.partial(value_table, goal), "10 times, no worse")
        for goal in ("cvar(tail=0.1)", "percentile(10)", "chance(target=700)")
    },
    **{
        name: (lambda _, name=name: problems.sample(name), "no slower, no worse")
        for name in problems.ANSWERS
    },
}


def problem_of(row):
    name, _, seed = row.partition(":")
    return ROWS[name][0](int(seed or 1)) if name in ROWS else sofcrd.load(row)


def timed(cpu, call, *arguments, **options):
    clock = time.process_time if cpu else time.perf_counter
    started = clock()
    return call(*arguments, threads=2, **options), clock() - started


def share_of_a_core():
    started, used = time.perf_counter(), time.process_time()
    while time.perf_counter() < started + 0.5:
        pass
    return (time.process_time() - used) / (time.perf_counter() - started)


def solve(row, seed, cpu):
    problem, options = problem_of(row), {}
    if row.startswith("numpy"):
        problem = dataclasses.replace(problem, model=sofcrd.Simulator(hydrogen_cost))
        options = {"time_limit": NUMPY_SECONDS / (share_of_a_core() if cpu else 1)}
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
    return json.loads(done.stdout)


def cached(path, key, work):
    """What `work` returns, from the file if it is there."""
    known = json.loads(path.read_text()) if path and path.exists() else {}
    if key not in known:
        known[key] = work()
        if path:
            path.write_text(json.dumps(known))
    return known[key]


def shortfalls(problem, portfolios):
    """On outcomes that no search used."""

    @functools.cache
    def gain(funded):
        found = sofcrd.evaluate(problem, funded, samples=JUDGED_ON, seed=10**6).objective
        return abs(found.value - found.baseline)

    gains = [gain(tuple(funded)) for funded in portfolios]
    return [1 - own / max(gains) for own in gains]


def compare(row, options):
    cpu, problem, name = options.cpu, problem_of(row), os.path.basename(row)
    theirs, before = cached(
        options.cache,
        f"{name}, release, {'CPU' if cpu else 'wall'} time",
        lambda: in_release(options.release, row, cpu),
    )
    patient = cached(
        options.cache,
        f"{name}, long run",
        lambda: sofcrd.optimize(problem, evaluations=LONG_RUN, seed=10**3).funded,
    )
    runs = [solve(row, seed, cpu) for seed in range(options.seeds)]
    old, long, *new = shortfalls(problem, [theirs, patient, *(funded for funded, _ in runs)])
    now = statistics.median(seconds for _, seconds in runs)
    target = ROWS.get(row.partition(":")[0], (None, FORMULA))[1]
    print(
        f"| {name} | {before:.2f} | {now:.2f} | {before / now:.1f} | {old:.2%} "
        f"| {statistics.median(new):.2%} | {max(new):.2%} | {long:.2%} | {target} |",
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
    with tempfile.TemporaryDirectory() as folder:
        whole = timed(cpu, sofcrd.report, problem, os.path.join(folder, "report.html"))[1]
    print(
        f"On the line, optimize takes {solving:.1f} s, frontier {sweeping:.1f} s and explain "
        f"{explaining:.1f} s. The whole report takes {whole:.1f} s, and the target is 15 s."
    )


def simulate(cpu):
    problem = formulas.synergies(1)
    table = np.random.default_rng(0).random((20_000, len(problem.projects))) < 0.3
    seconds = timed(cpu, sofcrd.simulate, problem, table, samples=1)[1]
    print(f"With synergies, simulate takes {seconds / len(table) * 1e6:.1f} us a portfolio.")


OWN_ROWS = {"growth": growth, "report": report, "simulate": simulate}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release")
    parser.add_argument("rows", nargs="*", default=[*ROWS, *OWN_ROWS])
    parser.add_argument("--cache", type=pathlib.Path, help="a JSON file for the slow runs")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    options = parser.parse_args()
    print(
        "| problem | release, s | this, s | ratio | release's shortfall | median | worst "
        "| long run's | target |"
    )
    for row in options.rows:
        if row in OWN_ROWS:
            OWN_ROWS[row](options.cpu)
        else:
            compare(row, options)


if __name__ == "__main__":
    main()
