"""What synergies and incompatible technologies cost the default search, in CPU seconds.

    python benches/pairs.py [NAME ...]

Each row sets a problem that uses one of them beside its plain twin. All problems are synthetic.
"""

import dataclasses
import itertools
import random
import sys
import time

import formulas
import problems
import sofcrd
from sofcrd import Formula, Problem, Project, Synergy


def with_incompatible(problem, count=5):
    """The pairs are among the technologies that get built, so that each one matters."""
    funded = sofcrd.optimize(problem).funded
    designs = sofcrd.explain(problem, funded, samples=256).designs
    built = [next(iter(designs[c])) for c in designs if len(problem.technologies[c]) > 1]
    incompatible = {}
    for one, other in random.Random(0).sample([*itertools.combinations(built, 2)], count):
        incompatible.setdefault(one, []).append(other)
    return problem, dataclasses.replace(problem, incompatible=incompatible)


def quadratic(count=100, density=0.25):
    """The same synergies as a formula, and stated directly."""
    rng, names = random.Random(0), [f"x{n}" for n in range(count)]
    costs, values = ({name: rng.randint(1, top) for name in names} for top in (50, 100))
    pairs = [pair for pair in itertools.combinations(names, 2) if rng.random() < density]
    gains = {pair: rng.randint(1, 100) for pair in pairs}
    terms = [f"{value}*f.{name}" for name, value in values.items()]
    terms += [f"{gain}*f.{one}*f.{other}" for (one, other), gain in gains.items()]
    written = Problem(
        budget=sum(costs.values()) // 4,
        model=Formula(" + ".join(terms), sense="maximize"),
        technologies={"f": {"flags": dict.fromkeys(names, 0)}},
        projects={name: Project(costs[name], set={"flags": {name: 1}}) for name in names},
    )
    return written, Problem(
        budget=written.budget,
        model=Formula("portfolio.value", sense="maximize"),
        technologies={"portfolio": {"total": {"value": 0}}},
        projects={n: Project(costs[n], add={"total": {"value": values[n]}}) for n in names},
        synergies=[Synergy(pair, value=gain) for pair, gain in gains.items()],
    )


ROWS = {
    "synergies-100": quadratic,
    "risky-60": lambda: with_incompatible(problems.sample("risky-60")),
    "line-64": lambda: with_incompatible(formulas.line(1)),
    "electrolyser-60": lambda: with_incompatible(formulas.electrolyser(1)),
}


def measure(problem):
    started = time.process_time()
    result = sofcrd.optimize(problem, threads=1)
    return time.process_time() - started, result.estimate.mean


if __name__ == "__main__":
    print("problem | plain | with pairs | ratio | plain mean | mean with pairs")
    for name in sys.argv[1:] or ROWS:
        (plain, before), (paired, after) = map(measure, ROWS[name]())
        figures = f"{plain:.2f} | {paired:.2f} | {paired / plain:.1f} | {before:.6g} | {after:.6g}"
        print(name, figures, sep=" | ", flush=True)
