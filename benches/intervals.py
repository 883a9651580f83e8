"""How often a 95% interval holds the true value, and whether a miss comes with a warning."""

import math
from functools import partial

from scipy import integrate, stats

import sofcrd

SEEDS = 1000
OBJECTIVES = ["mean", "percentile(90)", "cvar(tail=0.1)", "blend(tail=0.1, weight=0.5)", "chance"]


def rare(chance):
    """A cost near 1, or with this chance 1,000."""
    written = f"mixture(parts=[uniform(0.5, 1.5), 1000], weights=[{1 - chance}, {chance}])"
    return written, lambda p: 0.5 + p / (1 - chance) if p < 1 - chance else 1000, [1 - chance]


def lognormal(sigma):
    return f"lognormal(mu=0, sigma={sigma})", stats.lognorm(sigma).ppf, [0.999, 0.999999]


# Each is a distribution as written, its quantile function, and where that is hard to integrate.
LAWS = {
    "normal": ("normal(5, 2)", stats.norm(5, 2).ppf, []),
    "lognormal, sigma 1": lognormal(1),
    "lognormal, sigma 2": lognormal(2),
    "1,000 times the cost, once in 100": rare(1e-2),
    "the same, once in 1,000": rare(1e-3),
    "the same, once in 100,000": rare(1e-5),
}


def truth(objective, quantile, breaks):
    """The objective as sofcrd takes it, and its true value."""

    def average(start):
        edges = [start, *breaks, 1]
        parts = map(partial(integrate.quad, quantile), edges, edges[1:])
        return math.fsum(part[0] for part in parts) / (1 - start)

    if objective == "chance":
        return f"chance(target={quantile(0.8)})", 0.8
    values = [average(0), quantile(0.9), average(0.9), (average(0) + average(0.9)) / 2]
    return objective, values[OBJECTIVES.index(objective)]


def main():
    print("| cost | samples |", " | ".join(o.split("(")[0] for o in OBJECTIVES), "|")
    for label, (written, *law) in LAWS.items():
        problem = sofcrd.Problem(
            budget=0,
            # The mean of a plain c.x would be exact, and not sampled.
            model=sofcrd.Formula("max(c.x, -1e99)"),
            technologies={"c": {"t": {"x": written}}},
            projects={"idle": sofcrd.Project(1)},
        )
        for samples in (1000, 100_000):
            cells = []
            for objective, value in (truth(objective, *law) for objective in OBJECTIVES):
                run = partial(sofcrd.evaluate, problem, [], objective=objective, samples=samples)
                found = [run(seed=seed, threads=1) for seed in range(SEEDS)]
                missed = [
                    e
                    for e in found
                    if not e.objective.interval[0] <= value <= e.objective.interval[1]
                ]
                silent = sum(not estimate.warnings for estimate in missed)
                cells.append(f"{100 - 100 * len(missed) / SEEDS:.1f} ({100 * silent / SEEDS:.1f})")
            print(f"| {label} | {samples:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
