"""How close "auto" comes to the best portfolios known: `python benches/quality.py [SEEDS]`.

On a generated problem, the best known is the best that any seed or a long run of SGPO found.
"""

import functools
import statistics
import sys
import time

import problems
import sofcrd

GENERATED = {
    "generated 36": {"projects": 36, "seed": 11, "share": 0.2},
    "generated 72, risky": {"projects": 72, "seed": 12, "risky": True, "share": 0.12},
    "generated 120, equal costs": {"projects": 120, "seed": 13, "equal_costs": True, "share": 0.1},
}


def report(name, problem, known, seeds):
    @functools.cache
    def mean(funded):
        return sofcrd.evaluate(problem, funded, samples=400_000, seed=10**6).mean

    started = time.perf_counter()
    found = [sofcrd.optimize(problem, seed=seed).funded for seed in range(seeds)]
    seconds = (time.perf_counter() - started) / seeds
    best = mean(tuple(known)) if name in problems.ANSWERS else min(map(mean, [known, *found]))
    regrets = [mean(funded) / best - 1 for funded in found]
    print(
        f"| {name} | {statistics.median(regrets):z.2%} | {max(regrets):z.2%} | {seconds:.1f} |",
        flush=True,
    )


def main(seeds=5):
    print("| problem | median regret | worst regret | seconds |")
    for name, answer in problems.ANSWERS.items():
        report(name, problems.sample(name), answer["funded"], seeds)
    for name, shape in GENERATED.items():
        problem = problems.generate(**shape)
        report(name, problem, sofcrd.optimize(problem, sofcrd.SGPO(iterations=5000)).funded, seeds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
