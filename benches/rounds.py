"""Two rounds at 60 projects, against the plain run of the same synthetic problem.

python benches/rounds.py [ROW ...], where a row is one of the names in PROBLEMS, or "choices": how
much worse `next_round` is than a full search made for each result.
"""

import dataclasses
import random
import resource
import subprocess
import sys
import time

import numpy as np

import formulas
import problems
import sofcrd

MOST_TIMES, MOST_MEGABYTES = 50, 1000


def table(seed):
    rng = random.Random(seed)
    projects = {}
    for number in range(60):
        cost = round(rng.uniform(1, 8), 2)
        worth = cost * rng.uniform(1, 4)
        value = f"triangular({worth / 2}, {worth}, {2 * worth})"
        projects[f"p{number}"] = sofcrd.Project(
            cost, success=rng.uniform(0.3, 0.9), add={"all": {"value": value}}
        )
    model = sofcrd.Formula("total.value", sense="maximize")
    technologies = {"total": {"all": {"value": 0}}}
    return sofcrd.Problem(budget=40, model=model, technologies=technologies, projects=projects)


def simulated(seed):
    rng = random.Random(seed)
    technologies = {
        part: {
            f"{part}{n}": {"price": rng.uniform(80, 120), "life": rng.uniform(9, 12)}
            for n in range(3)
        }
        for part in ("cell", "frame", "seal")
    }
    names = [name for members in technologies.values() for name in members]
    projects = {
        f"p{number}": sofcrd.Project(
            round(rng.uniform(1, 6), 1),
            success=rng.uniform(0.3, 0.9),
            multiply={rng.choice(names): {"price": "uniform(0.7, 1)", "life": "uniform(1, 1.4)"}},
        )
        for number in range(60)
    }

    def cost(design):
        lives = [design[f"{part}.life"] for part in technologies]
        return sum(design[f"{part}.price"] for part in technologies) / np.min(lives, axis=0)

    model = sofcrd.Simulator(cost)
    return sofcrd.Problem(budget=15, model=model, technologies=technologies, projects=projects)


PROBLEMS = {
    "sofc": lambda: problems.sample("risky-60"),
    "fresh-sofc": lambda: problems.generate(60, 32, risky=True, share=0.15),
    "electrolyser": lambda: formulas.SHAPES["electrolyser"](5, projects=60),
    "line": lambda: formulas.SHAPES["line"](5, projects=60),
    "table": lambda: table(5),
    "python": lambda: simulated(5),
}


def staged(problem, seed=0):
    """A second budget like the first. A fifth of the projects follow on, and most others can wait."""
    rng, names = random.Random(seed), list(problem.projects)
    rng.shuffle(names)
    follow_ons, pilots = names[:12], names[12:24]
    rounds = (
        dict.fromkeys(names, "either") | dict.fromkeys(follow_ons, 2) | dict.fromkeys(names[-6:], 1)
    )
    gates = {name: [pilot] for name, pilot in zip(follow_ons, pilots, strict=True)}
    return dataclasses.replace(
        problem,
        projects={n: dataclasses.replace(p, round=rounds[n]) for n, p in problem.projects.items()},
        rules=dataclasses.replace(problem.rules, requires_success=gates),
        second_round=sofcrd.SecondRound(problem.budget, carry_over=True),
    )


def timed(problem):
    wall, cpu = time.perf_counter(), time.process_time()
    result = sofcrd.optimize(problem, threads=2)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def choices(outcomes=16):
    problem, rng, losses = staged(problems.sample("risky-60")), random.Random(1), []
    first = sofcrd.optimize(problem, threads=2)
    for _ in range(outcomes):
        happened, projects = (
            {},
            {n: dataclasses.replace(p, round=1) for n, p in problem.projects.items()},
        )
        for name in first.funded:
            own = projects[name]
            add = {
                technology: {key: change.quantile(rng.random()) for key, change in changes.items()}
                for technology, changes in own.add.items()
            }
            happened[name] = rng.random() < own.success and {"add": add}
            projects[name] = sofcrd.Project(0, add=add if happened[name] else {})
        later = sofcrd.next_round(problem, happened, first, threads=2)
        gates = problem.rules.requires_success
        closed = [
            name
            for name, project in problem.projects.items()
            if name not in happened
            and (project.round == 1 or not all(map(happened.get, gates.get(name, ()))))
        ]
        rules = sofcrd.Rules(mandatory=first.funded, excluded=closed)
        known = dataclasses.replace(
            problem, budget=later.budget, second_round=None, projects=projects, rules=rules
        )
        losses.append(later.estimate.mean / sofcrd.optimize(known, threads=2).estimate.mean - 1)
    print(
        f"choices: {np.mean(losses):.2%} worse on average and {max(losses):.2%} at worst, in {outcomes} results"
    )


def row(name):
    problem = PROBLEMS[name]()
    sofcrd.evaluate(problem, [], samples=2)
    _, plain, plain_cpu = timed(problem)
    result, seconds, cpu = timed(staged(problem))
    waiting, megabytes = result.waiting, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    met = (
        seconds <= MOST_TIMES * plain
        and waiting.gain >= -2 * waiting.gain_stderr
        and megabytes < MOST_MEGABYTES
    )
    print(
        f"{name:13} {plain:7.2f} {seconds:7.2f} {seconds / plain:6.1f} {cpu:6.1f} {cpu / plain_cpu:9.1f}"
        f" {waiting.gain / abs(waiting.value):8.2%} ± {waiting.gain_stderr / abs(waiting.value):.2%}"
        f" {megabytes:5.0f} {result.estimate.mean:10.5g}  {'met' if met else 'MISSED'}",
        flush=True,
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--row"]:
        choices() if sys.argv[2] == "choices" else row(sys.argv[2])
    else:
        print(f"Targets: at most {MOST_TIMES} times the plain run, no loss by waiting, under 1 GB")
        print(
            "problem       plain s  both s  ratio  CPU s CPU ratio  worth of waiting    MB       mean",
            flush=True,
        )
        # A process for each, so that each has its own peak of memory.
        for name in sys.argv[1:] or [*PROBLEMS, "choices"]:
            subprocess.run([sys.executable, __file__, "--row", name], check=True)
