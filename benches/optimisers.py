"""General optimisers, set up as a careful user would: budget repair, fixed outcomes, compiled costs."""

import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import nevergrad
import numpy as np
import optuna
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

import problems
import sofcrd

OUTCOMES = 512
POPULATION = 50
SERVER = Path(__file__).parents[1] / "target" / "release" / "examples" / "baseline_server"


@contextmanager
def scalar_baseline(problem, seed):
    names = np.array(list(problem.projects))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "problem.toml")
        file.write_text(problems.as_toml(problem))
        command = [SERVER, file, str(seed), str(OUTCOMES)]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as server:

            def means(table):
                print(
                    ";".join(" ".join(names[row]) for row in table), file=server.stdin, flush=True
                )
                return np.array(server.stdout.readline().split(), dtype=float)

            yield means


@contextmanager
def our_kernel(problem, seed):
    sign = -1 if problem.model.sense == "maximize" else 1
    yield (
        lambda table: (
            sign
            * sofcrd.simulate(problem, table, samples=OUTCOMES, seed=seed, threads=2).mean(axis=1)
        )
    )


class Task:
    """What every optimiser is given. It notes when each new best portfolio was found."""

    def __init__(self, problem, means, seed, seconds):
        self.names, self.means, self.seed = np.array(list(problem.projects)), means, seed
        self.costs = np.array([round(100 * project.cost) for project in problem.projects.values()])
        self.budget, self.rng = round(100 * problem.budget), np.random.default_rng(seed)
        self.path, self.best = [], np.inf
        self.started, self.seconds = time.perf_counter(), seconds

    def has_time(self):
        return time.perf_counter() - self.started < self.seconds

    def repaired(self, wanted):
        """Takes the wanted projects in random order while they fit, and then any others that do."""
        funded, room = np.zeros(len(wanted), dtype=bool), self.budget
        order = np.argsort(self.rng.random(len(wanted)) - wanted)
        while len(order := order[self.costs[order] <= room]):
            taken = order[np.cumsum(self.costs[order]) <= room]
            funded[taken], room, order = True, room - self.costs[taken].sum(), order[len(taken) :]
        return funded

    def score(self, table):
        means = self.means(table)
        if means.min() < self.best:
            self.best = means.min()
            self.path.append(
                (time.perf_counter() - self.started, tuple(self.names[table[means.argmin()]]))
            )
        return means

    def at(self, seconds):
        return next((funded for found, funded in reversed(self.path) if found <= seconds), None)


def pymoo_ga(task):
    class Costs(Problem):
        def _evaluate(self, table, out, *_, **__):
            out["F"] = task.score(table.astype(bool))

    class Budget(Repair):
        def _do(self, _, table, **__):
            return np.array([task.repaired(row) for row in table])

    operators = {
        "sampling": BinaryRandomSampling(),
        "crossover": UniformCrossover(),
        "mutation": BitflipMutation(),
    }
    algorithm = GA(pop_size=POPULATION, repair=Budget(), eliminate_duplicates=True, **operators)
    algorithm.setup(
        Costs(n_var=len(task.names), xl=0, xu=1, vtype=bool),
        termination=("n_gen", 10**9),
        seed=task.seed,
    )
    while task.has_time() and algorithm.has_next():
        algorithm.next()


def nevergrad_one_plus_one(task):
    space = nevergrad.p.TransitionChoice([0, 1], repetitions=len(task.names))
    space.random_state = np.random.RandomState(task.seed)
    optimiser = nevergrad.optimizers.DiscreteOnePlusOne(space, budget=10**6)
    while task.has_time():
        candidate = optimiser.ask()
        funded = task.repaired(np.array(candidate.value))
        repaired = candidate.spawn_child(new_value=tuple(funded.astype(int).tolist()))
        optimiser.tell(repaired, task.score(funded[None])[0])


def optuna_tpe(task):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed))
    space = {
        str(name): optuna.distributions.CategoricalDistribution([False, True])
        for name in task.names
    }
    while task.has_time():
        trial = study.ask(space)
        funded = task.repaired(np.array([trial.params[name] for name in space]))
        # It learns from the portfolio that was scored, not from the one that it asked for.
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        params, value = dict(zip(space, funded.tolist(), strict=True)), task.score(funded[None])[0]
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, value=value))


PEERS = {"pymoo GA": pymoo_ga, "nevergrad (1+1)": nevergrad_one_plus_one, "Optuna TPE": optuna_tpe}
EVALUATORS = {"scalar baseline": scalar_baseline, "our kernel": our_kernel}


def run(peer, evaluator, problem, seed, seconds):
    with EVALUATORS[evaluator](problem, seed) as means:
        task = Task(problem, means, seed, seconds)
        PEERS[peer](task)
    return task
