"""Times uncertain costs and priority lists against the plain run of the same problem.

    python benches/money.py [--cpu] [--seeds N] [SHAPE ...]

Each problem has about 60 projects. Uncertain costs are triangular, a third of them correlated, with
a confidence of 0.9. The list is for ten budgets from half to one and a half times the problem's own.
"""

import argparse
import dataclasses
import resource
import time

import formulas
import problems
import sofcrd

SHAPES = {
    "fuel-cell": lambda seed: problems.generate(60, seed, risky=True),
    "electrolyser": formulas.electrolyser,
    "line": formulas.line,
    "platform": formulas.platform,
    "vehicle": formulas.vehicle,
}
TARGETS = {"uncertain costs": 3, "priority list": 10}
MOST_MEGABYTES = 1024


def with_overruns(problem):
    projects = {
        name: dataclasses.replace(
            project,
            cost=sofcrd.distributions.triangular(
                0.8 * project.cost, project.cost, (1.1, 1.5, 2.5)[number % 3] * project.cost
            ),
        )
        for number, (name, project) in enumerate(problem.projects.items())
    }
    linked = sofcrd.Correlation([f"{name}.cost" for name in [*projects][: len(projects) // 3]], 0.4)
    return dataclasses.replace(
        problem,
        projects=projects,
        budget_confidence=0.9,
        correlations=[*problem.correlations, linked],
    )


def with_scenarios(problem):
    values = [round(problem.budget * (0.5 + step / 9), 2) for step in range(10)]
    return dataclasses.replace(problem, budget=sofcrd.distributions.discrete(values=values))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shapes", nargs="*", default=[*SHAPES], metavar="SHAPE")
    parser.add_argument("--seeds", type=int, default=2, help="problems of each shape")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter

    def timed(call, make):
        started = clock()
        return call(make(), threads=2), clock() - started

    for shape in options.shapes:
        for seed in range(options.seeds):
            problem = SHAPES[shape](seed)
            _, plain = timed(sofcrd.optimize, lambda p=problem: dataclasses.replace(p))
            safe, costs = timed(sofcrd.optimize, lambda p=problem: with_overruns(p))
            ranked, ranking = timed(sofcrd.prioritize, lambda p=problem: with_scenarios(p))
            ratios = dict(zip(TARGETS, (costs / plain, ranking / plain), strict=True))
            figures = "; ".join(
                f"{name} {ratio:.1f}x ({'meets' if ratio <= TARGETS[name] else 'MISSES'} {TARGETS[name]}x)"
                for name, ratio in ratios.items()
            )
            regret = ranked.cost_of_not_knowing.value / ranked.estimate.gain
            print(
                f"{shape} {seed}: plain {plain:.2f} s; {figures}; within budget "
                f"{safe.estimate.within_budget:.3f}; not knowing costs {regret:.2%} of the gain",
                flush=True,
            )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"peak memory {megabytes:.0f} MB (target: under {MOST_MEGABYTES})")


if __name__ == "__main__":
    main()
