"""The six sample problems, and a generator of further synthetic ones of the same kind."""

import functools
import json
import math
import random
from pathlib import Path

import sofcrd

FOLDER = Path(__file__).parent / "problems"
ANSWERS = {
    k: v for k, v in json.loads((FOLDER / "answers.json").read_text()).items() if k != "about"
}

# Each parameter's range today, and the gain that a project of average promise can reach.
_ELECTRODE = {
    "surface_area": (0.8, 1.3, 0.6),
    "power_density": (0.15, 0.3, 0.4),
    "cost": (60, 130, 0),
}
_COMPONENTS = {
    "anode": _ELECTRODE,
    "cathode": _ELECTRODE,
    "electrolyte": {
        "reaction_stability": (6000, 10000, 35000),
        "degradation": (6000, 10000, 45000),
        "cost": (80, 140, 0),
    },
    "plates": {
        "temperature_stability": (740, 840, 130),
        "conductivity": (0.65, 0.8, 0.1),
        "cost": (50, 120, 0),
    },
    "seal": {
        "temperature_stability": (740, 840, 130),
        "chemical_stability": (6000, 10000, 40000),
        "cost": (15000, 40000, 0),
    },
    "vessel": {"design": (0.45, 0.7, 0.2), "cost": (45000, 95000, 0)},
}


def sample(name):
    path = FOLDER / f"{name}.toml"
    return sofcrd.load(path) if path.exists() else sofcrd.example(name)


def generate(projects, seed, *, risky=False, equal_costs=False, share=0.15):
    """An SOFC problem whose budget is `share` of the total cost. Risky projects can fail or backfire."""
    rng = random.Random(seed)
    technologies = {component: {} for component in _COMPONENTS}
    proposals = {}
    for number in range(projects):
        component, parameters = list(_COMPONENTS.items())[number % 6]
        name = f"{component}{number // 6 + 1}"
        today = {
            parameter: rng.uniform(low, high) for parameter, (low, high, _) in parameters.items()
        }
        cost = 1 if equal_costs else round(min(rng.lognormvariate(0.8, 0.7), 12), 2)
        promise = rng.uniform(0.5, 1.5) * (1 if equal_costs else (cost / 2.5) ** 0.3)
        add = {
            p: f"uniform(0, {gain * promise * rng.uniform(0.6, 1.4)})"
            for p, (_, _, gain) in parameters.items()
            if gain
        }
        setback = today["cost"] * rng.uniform(0.2, 1.2) if risky else 0
        add["cost"] = f"uniform({-today['cost'] * rng.uniform(0.1, 0.6)}, {setback})"
        technologies[component][name] = today
        success = rng.uniform(0.3, 0.9) if risky else 1
        proposals[name] = sofcrd.Project(cost, success=success, add={name: add})
    return sofcrd.Problem(
        name=f"Synthetic SOFC, {projects} projects",
        budget=round(share * sum(project.cost for project in proposals.values())),
        model=sofcrd.SOFC(),
        technologies=technologies,
        projects=proposals,
    )


def as_toml(problem):
    """A sample or generated problem as a file, for the scalar baseline."""
    lines = [
        f"budget = {problem.budget}",
        "[model]",
        *(f"{k} = {v}" for k, v in vars(problem.model).items()),
    ]
    for component, technologies in problem.technologies.items():
        for name, today in technologies.items():
            lines += [
                f"[technologies.{component}.{name}]",
                *(f"{k} = {v}" for k, v in today.items()),
            ]
    for name, project in problem.projects.items():
        lines += [f"[projects.{name}]", f"cost = {project.cost}"]
        lines += [f"success = {project.success}"] * (project.success < 1)
        lines += [
            f'add.{name}.{parameter} = "{change}"'
            for parameter, change in project.add[name].items()
        ]
    return "\n".join(lines)


def fresh():
    """Problems in the sizes of the samples, to show that nothing is tuned to those."""
    return {
        "fresh-30": generate(30, 31, share=0.2),
        "fresh-risky-60": generate(60, 32, risky=True, share=0.15),
        "fresh-20-of-100": generate(100, 33, equal_costs=True, share=0.2),
        "fresh-risky-300": generate(300, 34, risky=True, share=0.07),
    }


class Judge:
    """Scores portfolios on outcomes that no search has used, against the best that it has seen."""

    def __init__(self, problem, known=None, samples=400_000):
        self.mean = functools.cache(
            lambda funded: sofcrd.evaluate(problem, funded, samples=samples, seed=10**6).mean
        )
        self.best = self.mean(tuple(known)) if known else math.inf

    def see(self, portfolios):
        self.best = min([self.best, *(self.mean(tuple(funded)) for funded in portfolios)])

    def regret(self, funded):
        return self.mean(tuple(funded)) / self.best - 1


def judged(samples=400_000):
    """Every sample and fresh problem, with its name and a judge."""
    for name, answer in ANSWERS.items():
        problem = sample(name)
        yield name, problem, Judge(problem, answer["funded"], samples)
    for name, problem in fresh().items():
        yield name, problem, Judge(problem, None, samples)
