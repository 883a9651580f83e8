"""Regret against time for our methods and general optimisers: `make peers`.

It prints the head-to-head with pymoo's GA on the scalar baseline, and draws the plot. Every point
is the median of `--seeds` runs, except that the other peers get `--other-seeds`. Formula problems
follow, from `formula_peers.py`.
"""

import argparse
import statistics
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import formula_peers
import optimisers
import problems
import sofcrd

RIVAL = ("pymoo GA", "scalar baseline")
HEAD_START = 20
# The plot's floor: closer than this, the judge cannot tell portfolios apart.
LEAST_REGRET = 1e-4


def seconds_for(problem):
    return next(
        seconds
        for most, seconds in [(30, 2), (60, 6), (100, 10), (300, 25)]
        if len(problem.projects) <= most
    )


def ours(problem, method, seconds, seed):
    return sofcrd.optimize(problem, method, time_limit=seconds, seed=seed, threads=2).funded


def measure(problem, plotted, seeds, other_seeds):
    """For each contender, the portfolios that its runs held at each time."""
    seconds = seconds_for(problem)
    moments = seconds / np.array([160, 80, 40, HEAD_START, 10, 5, 2.5, 1])
    auto_moments = moments[:6] if plotted else [seconds / HEAD_START]
    found = {
        "auto": {t: [ours(problem, "auto", t, seed) for seed in range(seeds)] for t in auto_moments}
    }
    if plotted:
        endless = sofcrd.SGPO(iterations=10**9)
        found["SGPO"] = {
            t: [ours(problem, endless, t, seed) for seed in range(other_seeds)]
            for t in moments[1:-1]
        }
    for contender in product(optimisers.PEERS, optimisers.EVALUATORS) if plotted else [RIVAL]:
        count = seeds if contender == RIVAL else other_seeds
        tasks = [optimisers.run(*contender, problem, seed, seconds) for seed in range(count)]
        held = {t: [task.at(t) for task in tasks] for t in (moments if plotted else [seconds])}
        found[", ".join(contender)] = {t: runs for t, runs in held.items() if None not in runs}
    return found


def draw(axes, name, regrets):
    colours = {label: f"C{n}" for n, label in enumerate(["auto", "SGPO", *optimisers.PEERS])}
    for label, path in regrets.items():
        style = {
            "color": colours[label.split(",")[0]],
            "linestyle": "--" if "baseline" in label else "-",
        }
        percents = [100 * max(regret, LEAST_REGRET) for regret in path.values()]
        axes.loglog(
            list(path),
            percents,
            marker=".",
            label=label,
            linewidth=2.5 if label == "auto" else 1.2,
            **style,
        )
    axes.set(title=name, xlabel="seconds", ylabel="regret (%)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--other-seeds", type=int, default=1)
    parser.add_argument("--plot", type=Path, default=Path(__file__).parents[1] / "target/peers.png")
    options = parser.parse_args()

    figure = Figure(figsize=(12, 7.5), layout="constrained")
    panels = iter(figure.subplots(2, 3).flat)
    print("| problem | GA's seconds | GA's regret | auto's regret in a twentieth of that |")
    for name, problem, judge in sorted(
        problems.judged(100_000), key=lambda each: len(each[1].projects)
    ):
        plotted, seconds = name in problems.ANSWERS, seconds_for(problem)
        found = measure(problem, plotted, options.seeds, options.other_seeds)
        judge.see(funded for path in found.values() for runs in path.values() for funded in runs)
        regrets = {
            label: {t: statistics.median(map(judge.regret, runs)) for t, runs in path.items()}
            for label, path in found.items()
        }
        theirs, own = regrets[", ".join(RIVAL)][seconds], regrets["auto"][seconds / HEAD_START]
        print(f"| {name} | {seconds} | {theirs:.2%} | {own:.2%} |", flush=True)
        if plotted:
            draw(next(panels), name, regrets)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        f"Regret against time on synthetic problems (drawn at {LEAST_REGRET:.2%} where lower)"
    )
    figure.savefig(options.plot, dpi=90)
    formula_peers.main()


if __name__ == "__main__":
    main()
