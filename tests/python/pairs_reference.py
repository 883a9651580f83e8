"""Small random problems with synergies and incompatible technologies, solved by enumeration.

Every uncertainty is a success or a failure, so each portfolio's whole distribution is known.
"""

import itertools
import math
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

import sofcrd
from sofcrd import Project, Rules, Synergy

FORMULA = "(a.cost + b.cost + c.cost) / min(a.life, b.life) + c.life / 9"
SOFC_RANGES = {
    "anode": {"surface_area": (1, 1.4), "power_density": (0.2, 0.4), "cost": (50, 90)},
    "cathode": {"surface_area": (1, 1.4), "power_density": (0.2, 0.4), "cost": (50, 90)},
    "electrolyte": {"reaction_stability": (2e4, 4e4), "degradation": (2e4, 4e4), "cost": (20, 60)},
    "plates": {"temperature_stability": (800, 950), "conductivity": (0.5, 0.8), "cost": (20, 60)},
    "seal": {
        "temperature_stability": (800, 950),
        "chemical_stability": (2e4, 4e4),
        "cost": (1e3, 9e3),
    },
    "vessel": {"design": (0.6, 0.9), "cost": (1e3, 9e3)},
}


def function(a, b, c):
    return (a.cost + b.cost + c.cost) / np.minimum(a.life, b.life) + c.life / 9


def simulator(x):
    return function(*(SimpleNamespace(cost=x[f"{c}.cost"], life=x[f"{c}.life"]) for c in "abc"))


def fuel_cell(anode, cathode, electrolyte, plates, seal, vessel):
    power = np.minimum(*(e.power_density * e.surface_area for e in (anode, cathode)))
    capital = 1000 * (anode.cost + cathode.cost + electrolyte.cost + plates.cost)
    life = np.minimum(electrolyte.reaction_stability, electrolyte.degradation)
    life = np.minimum(life, seal.chemical_stability)
    heat = np.minimum(plates.temperature_stability, seal.temperature_stability)
    return (
        0.1 * (capital + seal.cost + vessel.cost) / (power * plates.conductivity * life)
        + 20 * np.maximum(0, 0.8 - vessel.design) ** 2
        + 0.0002 * np.maximum(0, 900 - heat) ** 2
    )


def random_problem(seed, kind, *, synergies=4, pairs=3, count=7, risky=4, saves=True, **fields):
    """`kind` is "values", "formula", "simulator" or "sofc"."""
    rng = random.Random(f"{seed} {kind}")
    ranges = SOFC_RANGES if kind == "sofc" else {c: {"cost": (2, 9), "life": (2, 6)} for c in "abc"}
    technologies = {
        component: {
            f"{component}{n}": {p: round(rng.uniform(*ends), 2) for p, ends in own.items()}
            for n in range(2 if kind == "sofc" else 3)
        }
        for component, own in ranges.items()
    }
    if kind == "values":
        technologies, pairs = {"portfolio": {"total": {"value": 0.0}}}, 0
    members = {name: own for each in technologies.values() for name, own in each.items()}

    def effect(low):
        if kind == "values":
            return {"add": {"total": {"value": round(rng.uniform(20 * low, 20), 2)}}}
        name = rng.choice([*members])
        parameter = rng.choice([*members[name]])
        size = round(rng.uniform(0.3 * low, 0.6), 2)
        if parameter == "cost":
            return {"multiply": {name: {parameter: 1 - size}}}
        return {"add": {name: {parameter: round(members[name][parameter] * size / 2, 3)}}}

    names = [f"p{n}" for n in range(count)]
    chancy = rng.sample(names, risky)
    projects = {
        name: Project(
            rng.randint(20, 50) / 10,
            success=rng.choice([0.3, 0.55, 0.8]) if name in chancy else 1,
            **effect(0),
        )
        for name in names
    }
    together = []
    for pair in rng.sample([*itertools.combinations(names, 2)], synergies):
        own = effect(-0.7)
        own = {"value": own["add"]["total"]["value"]} if kind == "values" else own
        saving = rng.choice([0, 0.3, 0.5]) if saves else 0
        together.append(Synergy(rng.sample(pair, 2), saving=saving, **own))
    incompatible = {}
    for _ in range(pairs):
        one, other = (rng.choice([*technologies[c]]) for c in rng.sample([*technologies], 2))
        incompatible[one] = [*{*incompatible.get(one, ()), other}]
    a, b, c, d = rng.sample(names, 4)
    rules = rng.choice([Rules(), Rules(at_most_one=[[a, b]], requires={c: [d]})])
    rules = rng.choice([rules, Rules(exactly_one=[[a, b]], mandatory=[c])])
    model = {
        "values": sofcrd.Formula("portfolio.value", sense="maximize"),
        "formula": sofcrd.Formula(FORMULA, sense=rng.choice(["minimize"] * 3 + ["maximize"])),
        "simulator": sofcrd.Simulator(simulator),
        "sofc": sofcrd.SOFC(),
    }[kind]
    whole = {"budget": round(count * rng.uniform(1.45, 1.9), 1), "rules": rules} | fields
    return sofcrd.Problem(
        model=model,
        technologies=technologies,
        projects=projects,
        synergies=together,
        incompatible=incompatible,
        **whole,
    )


def sign(problem):
    return -1 if getattr(problem.model, "sense", "") == "maximize" else 1


def buildable(problem):
    barred = [{one, other} for one, others in problem.incompatible.items() for other in others]
    designs = itertools.product(*map(sorted, problem.technologies.values()))
    return [design for design in designs if not any(pair <= {*design} for pair in barred)]


def parameters(problem, funded):
    """The chance of each case of success and failure, and every technology's parameters in it."""
    risky = [name for name in funded if problem.projects[name].success < 1]
    cases = np.array([*itertools.product([False, True], repeat=len(risky))], dtype=bool)
    cases = cases.reshape(2 ** len(risky), len(risky))
    odds = np.array([problem.projects[name].success for name in risky])
    won = dict.fromkeys(funded, True) | dict(zip(risky, cases.T, strict=True))
    acting = [(problem.projects[name], won[name]) for name in funded]
    for synergy in problem.synergies:
        if {*synergy.between} <= {*funded}:
            acting.append((synergy, won[synergy.between[0]] & won[synergy.between[1]]))
    values = {
        name: {p: np.full(len(cases), today) for p, today in own.items()}
        for members in problem.technologies.values()
        for name, own in members.items()
    }
    for actor, acts in acting:
        if getattr(actor, "value", 0):
            values["total"]["value"] += np.where(acts, actor.value, 0)
        for name, own in actor.add.items():
            for p, amount in own.items():
                values[name][p] += np.where(acts, amount, 0)
    for actor, acts in acting:
        for name, own in actor.multiply.items():
            for p, factor in own.items():
                values[name][p] *= np.where(acts, factor, 1)
    chances = np.where(cases, odds, 1 - odds).prod(axis=1)
    return chances, {name: SimpleNamespace(**own) for name, own in values.items()}


def design_values(problem, values):
    """A row for each buildable design."""
    model = {1: lambda total: total.value, 3: function, 6: fuel_cell}[len(problem.technologies)]
    return np.array([model(*map(values.get, design)) for design in buildable(problem)])


def distribution(problem, funded):
    chances, values = parameters(problem, funded)
    return chances, sign(problem) * (sign(problem) * design_values(problem, values)).min(axis=0)


def score(problem, funded, tail=1.0):
    """The mean of the worst `tail` of outcomes, as a cost."""
    chances, values = distribution(problem, funded)
    order = np.argsort(-sign(problem) * values)
    weights = np.diff(np.minimum(np.cumsum(chances[order]), tail), prepend=0)
    return float(sign(problem) * weights @ values[order] / tail)


def spent(problem, funded):
    saved = [s.saving for s in problem.synergies if {*s.between} <= {*funded}]
    costs = [problem.projects[name].cost for name in funded]
    return sum(Fraction(str(cost)) for cost in costs) - sum(Fraction(str(s)) for s in saved)


def allowed(problem, budget=None):
    rules, limit = problem.rules, Fraction(str(problem.budget if budget is None else budget))
    for size in range(len(problem.projects) + 1):
        for funded in map(set, itertools.combinations(problem.projects, size)):
            if (
                spent(problem, funded) <= limit
                and funded >= {*rules.mandatory}
                and all(len(funded & {*names}) <= 1 for names in rules.at_most_one)
                and all(len(funded & {*names}) == 1 for names in rules.exactly_one)
                and all(funded >= {*rules.requires.get(name, ())} for name in funded)
            ):
                yield tuple(sorted(funded))


def scores(problem, tail=1.0, budget=None):
    return {funded: score(problem, funded, tail) for funded in allowed(problem, budget)}


def is_near_best(found, scored, share=0.02):
    """Within this share of what the choice can change. A portfolio not among them is never."""
    least, most = min(scored.values()), max(scored.values())
    return scored.get(tuple(sorted(found)), math.inf) <= least + share * (most - least) + 1e-9
