"""Users' own methods and models, in a module that worker processes can import."""

import itertools
import os
import random
import time

import numpy as np


def battery_cost(design):
    round_trip = design["cell.efficiency"] * design["inverter.efficiency"] ** 2
    delivered = np.minimum(design["cell.cycles"], 365 * design["inverter.life"]) * round_trip
    capital = design["cell.price"] + design["inverter.price"] / 4
    return 100 * capital / delivered + 3 * (1 / round_trip - 1)


def broken_cost(design):
    raise ZeroDivisionError("mine")


def random_search(trial):
    rng, best = random.Random(trial.seed), np.inf
    while True:
        funded = trial.knapsack({name: rng.random() for name in sorted(trial.problem.projects)})
        if (cost := trial.simulate([funded], samples=50, first=0).mean()) < best:
            best = cost
            yield funded


_STARTED = itertools.count()


def stalling_search(trial):
    """With STALL_AFTER set, it hangs after that many runs, so a study can be caught half done."""
    if next(_STARTED) >= float(os.environ.get("STALL_AFTER", "inf")):
        time.sleep(3600)
    yield from random_search(trial)
