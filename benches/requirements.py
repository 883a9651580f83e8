"""What one requirement and a trade-off cost, beside the plain run of the same production line."""

import dataclasses
import random
import statistics
import sys
import time

import sofcrd
from formulas import SHAPES

clock = time.process_time if "--cpu" in sys.argv else time.perf_counter


def timed(function, *arguments, **options):
    started = clock()
    return function(*arguments, **options), clock() - started


def with_carbon(problem, seed):
    """Each technology emits some carbon, and each project moves that up or down."""
    rng = random.Random(seed)
    technologies = {
        component: {name: {**own, "carbon": rng.uniform(4, 8)} for name, own in members.items()}
        for component, members in problem.technologies.items()
    }
    projects = {}
    for name, project in problem.projects.items():
        multiply = {t: dict(own) for t, own in project.multiply.items()}
        for technology in {**project.multiply, **project.add, **project.set}:
            multiply.setdefault(technology, {})["carbon"] = rng.uniform(0.6, 1.5)
        projects[name] = dataclasses.replace(project, multiply=multiply)
    carbon = " + ".join(f"{component}.carbon" for component in technologies)
    return dataclasses.replace(
        problem, technologies=technologies, projects=projects, metrics={"carbon": carbon}
    )


def main():
    rows = []
    for seed in range(3):
        plain = SHAPES["line"](seed)
        problem = with_carbon(plain, seed)
        _, alone = timed(sofcrd.optimize, plain, seed=seed)
        front, traced = timed(sofcrd.tradeoff, problem, "carbon", seed=seed)
        means = [point.estimate.metrics["carbon"].mean for point in front.points]
        limit = (means[0] + means[-1]) / 2
        required = dataclasses.replace(
            problem, requirements=[sofcrd.Requirement("carbon", at_most=limit)]
        )
        result, bound = timed(sofcrd.optimize, required, seed=seed)
        rival = next(
            point for point, mean in zip(front.points, means, strict=True) if mean <= limit
        )
        rows.append((bound / alone, traced / alone))
        print(
            f"plain {alone:.2f} s; a requirement {bound:.2f} s, {result.estimate.requirements[0].status}, "
            f"gain {result.estimate.gain / rival.estimate.gain:.1%} of the front's there; "
            f"a front of {len(means)} points {traced:.2f} s"
        )
    one, whole = map(statistics.median, zip(*rows, strict=True))
    print(
        f"a requirement: {one:.1f} times the plain run (target 3); a front: {whole:.1f} (target 10)"
    )


if __name__ == "__main__":
    main()
