"""Measures the figures in docs/performance.md: `python benches/figures.py PART...`."""

import dataclasses
import resource
import statistics
import sys
import time

import problems
import sofcrd

SOFC_AS_WRITTEN = sofcrd.Formula(
    "100 * capital / (kW * life) + 20 * max(0, 0.8 - vessel.design)^2 + 0.0002 * max(0, 900 - heat)^2",
    define={
        "kW": """1000 * min(anode.power_density * anode.surface_area,
              cathode.power_density * cathode.surface_area) * plates.conductivity""",
        "capital": """1000 * (anode.cost + cathode.cost + electrolyte.cost + plates.cost)
                   + seal.cost + vessel.cost""",
        "life": "min(electrolyte.reaction_stability, electrolyte.degradation, seal.chemical_stability)",
        "heat": "min(plates.temperature_stability, seal.temperature_stability)",
    },
)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def good_portfolio(name, problem):
    known = problems.ANSWERS.get(name)
    return known["funded"] if known else sofcrd.optimize(problem, evaluations=10**6).funded


def quality(seeds=10):
    row("problem", "median regret", "worst regret", "seconds")
    for name, problem, judge in problems.judged():
        results, seconds = zip(
            *(timed(sofcrd.optimize, problem, seed=seed) for seed in range(seeds)), strict=True
        )
        if name not in problems.ANSWERS:
            judge.see(result.funded for result in results)
        regrets = [judge.regret(result.funded) for result in results]
        row(
            name,
            f"{statistics.median(regrets):z.2%}",
            f"{max(regrets):z.2%}",
            f"{statistics.median(seconds):.1f}",
        )


def scaling():
    row("budget", "seconds at 100", "seconds at 1,000", "ratio", "peak MB")
    for label, shares in [("the same", (0.15, 0.015)), ("in proportion", (0.1, 0.1))]:
        small, large = (
            problems.generate(m, 41, risky=True, share=s)
            for m, s in zip((100, 1000), shares, strict=True)
        )
        short = statistics.median(timed(sofcrd.optimize, small, seed=seed)[1] for seed in range(3))
        long = timed(sofcrd.optimize, large)[1]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        row(label, f"{short:.1f}", f"{long:.1f}", f"{long / short:.0f}", peak)


def formula(samples=20_000):
    row("problem", "built in, ns", "formula, ns", "ratio")
    for name, problem, _ in problems.judged(2):
        funded, pair = (
            good_portfolio(name, problem),
            [problem, dataclasses.replace(problem, model=SOFC_AS_WRITTEN)],
        )
        rounds = [
            [timed(sofcrd.evaluate, p, funded, samples=samples, threads=1) for p in pair]
            for _ in range(9)
        ]
        assert abs(rounds[0][1][0].mean / rounds[0][0][0].mean - 1) < 1e-12
        built_in, written = (
            min(both[side][1] for both in rounds) * 1e9 / samples for side in (0, 1)
        )
        row(name, f"{built_in:,.0f}", f"{written:,.0f}", f"{written / built_in:.1f}")


def frontiers():
    row("problem", "one solve, s", "20 budgets, s", "ratio", "worst regret against a full solve")
    for name, problem, judge in problems.judged(100_000):
        if name not in problems.ANSWERS:
            continue
        single = statistics.median(timed(sofcrd.optimize, problem, seed=s)[1] for s in range(3))
        frontier, seconds = timed(sofcrd.frontier, problem)
        regrets = [
            judge.mean(p.funded) / judge.mean(sofcrd.optimize(problem, budget=p.budget).funded) - 1
            for p in frontier.points[2::7]
        ]
        row(
            name,
            f"{single:.2f}",
            f"{seconds:.2f}",
            f"{seconds / single:.1f}",
            f"{max(regrets):z.2%}",
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, scaling, formula, frontiers)}
    for name in sys.argv[1:] or parts:
        parts[name]()
