"""Seconds to a shortfall of 0.3% on formula problems: `python benches/formula_peers.py [SHAPE ...]`.

The peers are pymoo's GA with our own evaluator and, on markets, a sample-average MILP in HiGHS.
Each gets 20 times as long as we need, so the target is met if it never gets there.
"""

import argparse
import dataclasses
import functools
import itertools
import time

import highspy
import numpy as np

import formulas
import optimisers
import sofcrd

CLOSE = 0.003
HEAD_START = 20
SEEDS = 3
SHAPES = ("electrolyser", "line", "markets")
LIMITS = [0.025, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.56, 0.8, 1.1, 1.6, 3.2]


def judge(problem):
    """Shortfall against the best of two long searches, on outcomes that no search used."""
    gain = functools.cache(lambda f: sofcrd.evaluate(problem, f, samples=200_000, seed=10**6).gain)
    long = (sofcrd.optimize(problem, seed=100 + n, evaluations=10**9) for n in range(2))
    best = max(gain(result.funded) for result in long)
    return lambda funded: 1.0 if funded is None else 1 - gain(tuple(funded)) / best


def values_alone(problem, component, technology, outcomes, seed):
    """The projects that change a technology, and its value under each subset of them."""
    projects = {
        name: dataclasses.replace(project, multiply={technology: project.multiply[technology]})
        for name, project in problem.projects.items()
        if technology in project.multiply
    }
    alone = sofcrd.Problem(
        budget=10**6,
        model=sofcrd.Formula(f"{component}.margin * {component}.volume", sense="maximize"),
        technologies={component: {technology: problem.technologies[component][technology]}},
        projects=projects,
    )
    subsets = np.array(list(itertools.product([False, True], repeat=len(projects))))
    # Draws go by name, so a project succeeds in the same outcomes for each of its technologies.
    return list(projects), subsets, sofcrd.simulate(alone, subsets, samples=outcomes, seed=seed)


def sample_average_milp(problem, outcomes, seed, seconds):
    """Each technology is in one state of funding, and each outcome builds one in each market."""
    model = highspy.Highs()
    model.silent()
    fund = {name: model.addBinary() for name in problem.projects}
    model.addConstr(sum(problem.projects[n].cost * x for n, x in fund.items()) <= problem.budget)
    for component, technologies in problem.technologies.items():
        states, values = [], []
        for technology in technologies:
            names, subsets, own = values_alone(problem, component, technology, outcomes, seed)
            chosen = [model.addVariable(0, 1) for _ in subsets]
            model.addConstr(sum(chosen) == 1)
            for name, column in zip(names, subsets.T, strict=True):
                model.addConstr(sum(itertools.compress(chosen, column)) == fund[name])
            states += chosen
            values += list(own)
        for row in np.transpose(values):
            built = [model.addVariable(0, 1, obj=-value / outcomes) for value in row]
            model.addConstr(sum(built) == 1)
            for one, state in zip(built, states, strict=True):
                model.addConstr(one <= state)
    model.setOptionValue("time_limit", float(seconds))
    model.run()
    solution = model.getSolution()
    if not solution.value_valid:
        return None
    found = solution.col_value
    return [name for name, x in fund.items() if found[x.index] > 0.5]


def our_seconds(problem, shortfall):
    """The least time limit at which the median run is close, and what that run really took."""
    for limit in LIMITS:
        started = time.perf_counter()
        runs = [sofcrd.optimize(problem, time_limit=limit, seed=s, threads=2) for s in range(SEEDS)]
        seconds = (time.perf_counter() - started) / SEEDS
        if (reached := np.median([shortfall(run.funded) for run in runs])) <= CLOSE:
            break
    return seconds, reached


def main(shapes=SHAPES):
    print(f"| problem | our seconds | our shortfall | peer | its best in {HEAD_START} times that |")
    for name in shapes:
        problem = formulas.SHAPES[name](1)
        shortfall = judge(problem)
        ours, reached = our_seconds(problem, shortfall)
        seconds = HEAD_START * ours
        tasks = [
            optimisers.run("pymoo GA", "our kernel", problem, s, seconds) for s in range(SEEDS)
        ]
        peers = {"pymoo GA": np.median([shortfall(task.at(seconds)) for task in tasks])}
        if name == "markets":
            found = (sample_average_milp(problem, count, 0, seconds) for count in (32, 128))
            peers["MILP in HiGHS"] = min(map(shortfall, found))
        for peer, theirs in peers.items():
            print(f"| {name} | {ours:.2f} | {reached:.2%} | {peer} | {theirs:.2%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES)
    main(parser.parse_args().shapes)
