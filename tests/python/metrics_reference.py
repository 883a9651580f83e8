"""Small problems with metrics, and a plain enumeration of their portfolios and outcomes."""

import itertools
import random

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from sofcrd import Formula, Metric, Problem, Project

COST = "(cell.price + frame.price) / min(cell.life, frame.life)"
CARBON = Metric("cell.carbon + frame.carbon", unit="kg")


def random_problem(seed, count=8, **fields):
    chance = random.Random(seed)

    def figures(*ranges):
        return dict(
            zip(["price", "life", "carbon"], (chance.uniform(*r) for r in ranges), strict=True)
        )

    technologies = {
        component: {name: figures((80, 120), (9, 12), (4, 8)) for name in names}
        for component, names in [("cell", ["c1", "c2", "c3"]), ("frame", ["f1", "f2"])]
    }
    projects = {
        f"p{number}": Project(
            chance.randint(2, 6),
            success=chance.uniform(0.3, 0.9),
            multiply={name: figures((0.55, 0.9), (1, 1.6), (0.5, 1.5))},
        )
        for number, name in zip(range(count), itertools.cycle(["c1", "c2", "c3", "f1", "f2"]))
    }
    fields = {"budget": 13, "model": Formula(COST), "metrics": {"carbon": CARBON}, **fields}
    return Problem(technologies=technologies, projects=projects, **fields)


def outcomes(problem, funded):
    """Each outcome's chance, and its best design's cost and carbon."""
    rows = []
    for successes in itertools.product([False, True], repeat=len(funded)):
        weight = 1
        state = {t: dict(p) for own in problem.technologies.values() for t, p in own.items()}
        for name, succeeds in zip(funded, successes, strict=True):
            project = problem.projects[name]
            weight *= project.success if succeeds else 1 - project.success
            for technology, factors in project.multiply.items() if succeeds else ():
                for parameter, factor in factors.items():
                    state[technology][parameter] *= factor
        designs = itertools.product(
            *([state[t] for t in own] for own in problem.technologies.values())
        )
        best = min(
            ((c["price"] + f["price"]) / min(c["life"], f["life"]), c["carbon"] + f["carbon"])
            for c, f in designs
        )
        rows.append((weight, *best))
    return dict(zip(["weight", "objective", "carbon"], np.array(rows).T, strict=True))


def statistic(found, quantity, written):
    order = np.argsort(found[quantity])
    values, weights = found[quantity][order], found["weight"][order]
    below = np.cumsum(weights)
    if written == "mean":
        return values @ weights
    if written == "percentile(80)":
        return values[np.searchsorted(below, 0.8)]
    if written == "cvar(tail=0.2)":
        return values @ np.clip(below - 0.8, 0, weights) / 0.2
    assert written == "chance(target=12)"
    return weights[values <= 12].sum()


def everything(problem):
    names, rules = list(problem.projects), problem.rules
    subsets = (s for n in range(len(names) + 1) for s in itertools.combinations(names, n))
    return {
        funded: outcomes(problem, funded)
        for funded in subsets
        if sum(problem.projects[name].cost for name in funded) <= problem.budget
        and all(len({*group} & {*funded}) <= 1 for group in rules.at_most_one)
        and all({*needs} <= {*funded} for name, needs in rules.requires.items() if name in funded)
    }


def in_file_order(problem, funded):
    return tuple(name for name in problem.projects if name in funded)


def binding_limit(table, goal, quantity, written):
    """In the widest gap between what portfolios reach, on the side that the free optimum misses."""
    sign = -1 if written.startswith("chance") else 1
    free = min(table.values(), key=lambda found: statistic(found, "objective", goal))
    levels = sorted({sign * statistic(found, quantity, written) for found in table.values()})
    levels = [level for level in levels if level <= sign * statistic(free, quantity, written)]
    gaps = list(itertools.pairwise(levels[len(levels) // 8 :]))
    return sign * sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2 if gaps else None


def simulated(design):
    price = design["cell.price"] + design["frame.price"]
    life = np.minimum(design["cell.life"], design["frame.life"])
    return {"objective": price / life, "carbon": design["cell.carbon"] + design["frame.carbon"]}


def value_table(seed, count, curve="{}", **fields):
    chance = np.random.default_rng(seed)
    cost, value, jobs = (chance.integers(1, 100, count) / 10 for _ in range(3))
    problem = Problem(
        budget=round(cost.sum() / 3, 1),
        model=Formula(curve.format("sum.value"), sense="maximize"),
        technologies={"sum": {"total": {"value": 0, "jobs": 0}}},
        projects={
            f"p{n}": Project(cost[n], add={"total": {"value": value[n], "jobs": jobs[n]}})
            for n in range(count)
        },
        metrics={"jobs": Metric(curve.format("sum.jobs"), sense="maximize")},
        **fields,
    )

    def best(floor):
        rows = LinearConstraint([cost, jobs], [0, floor - 1e-6], [problem.budget + 1e-6, np.inf])
        found = milp(
            -value, constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
        return (value @ found.x.round(), jobs @ found.x.round()) if found.success else None

    return problem, best
