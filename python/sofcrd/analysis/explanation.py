"""Explains a portfolio: the case for each decision, and how it compares with others."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import filterfalse, islice

from .. import checks
from ..engine.executors import Where, connected
from ..engine.progress import Progress
from ..engine.run import Run, call_core, checked_seed, checked_threads
from ..errors import ProblemError, within
from ..files import Source, as_problem
from ..problem import money
from ..problem.objective import Objective, read_objective
from ..results import Result
from ..solving.estimation import checked_portfolio, estimate, require_rules
from ..solving.methods import Auto
from ..solving.optimization import search
from . import outcomes
from .contrasts import Contrasts, Portfolio
from .findings import Alternative, Decision, Difference, Explanation
from .interactions import interactions
from .ranking import by_ranking

SAMPLES = 20_000
_MOST_SAMPLES = 10**6
# The search for other portfolios uses one outcome for this many that measure them.
_SEARCH_THINNING = 20
_RUNNERS_UP = 5


def explain(
    problem: Source,
    funded: Result | Iterable[str] | None = None,
    *,
    plan: Iterable[str] | None = None,
    budget: money.Money | None = None,
    seed: int = 0,
    threads: int | None = None,
    objective: str | None = None,
    samples: int = SAMPLES,
    executor: Where = None,
    progress: bool = False,
) -> Explanation:
    """Why each project is in or out, what gets built, and how other portfolios compare.

    `funded` is a list of names, or a result, whose budget and objective then apply. By default it
    is what `optimize` would fund. `plan` is a portfolio of your own to set beside it.
    """
    if isinstance(funded, Result):
        budget = funded.budget if budget is None else budget
        objective = funded.estimate.objective.name if objective is None else objective
        funded = funded.funded
    problem = as_problem(problem, budget)
    goal = read_objective(problem.objective if objective is None else objective)
    samples = checks.whole(samples, "samples", low=2, high=_MOST_SAMPLES)
    own = None if plan is None else frozenset(checked_portfolio(problem, plan, "plan"))
    with connected(executor) as workers, Progress(progress) as bar:
        run = Run(problem, checked_seed(seed), checked_threads(threads), bar, workers)
        if funded is None:
            found = search(run, Auto(), goal, None, None)
            if found.status == "interrupted":
                raise KeyboardInterrupt
            chosen = found.funded
        else:
            chosen = checked_portfolio(problem, funded)
            require_rules(problem, chosen)
        return Explainer(run, goal, frozenset(chosen), samples).explanation(own)


class Explainer:
    def __init__(self, run: Run, goal: Objective, funded: Portfolio, samples: int) -> None:
        self.run, self.goal, self.funded, self.samples = run, goal, funded, samples
        self.problem, self.compiled = run.problem, run.problem._compiled
        self.contrasts = Contrasts(run, goal)
        numbers, requires = self.compiled.numbers, self.problem.rules.requires
        needs = {numbers[name]: [numbers[n] for n in needed] for name, needed in requires.items()}
        self.packages = [_closure(project, needs) for project in numbers.values()]

    def explanation(self, plan: Portfolio | None) -> Explanation:
        run, funded, samples = self.run, self.funded, self.samples
        alone = self.contrasts.measure(
            "Trying each alone", [([frozenset()], [own]) for own in self.packages], samples
        )
        ranking = by_ranking(
            self.compiled, self.packages, {p: gain.value for p, gain in enumerate(alone) if gain}
        )
        without = {
            project: frozenset(p for p in funded if project not in self.packages[p])
            for project in funded
        }
        reversals = self._reversals()
        rivals = [*reversals.values(), ranking, *([] if plan is None else [plan])]
        losses = self._losses([*without.values(), *rivals])
        if plan is not None and plan not in losses:
            with within("plan"):
                raise ProblemError("it breaks a rule, and the model is undefined for it")
        others = {other: self._alternative(other, losses[other], other == plan) for other in rivals}

        decisions = {
            name: Decision(
                funded=project in funded,
                cost=self._spent([project]),
                alone=alone[project],
                contribution=losses.get(without[project]) if project in funded else None,
                reversal=others[reversals[project]] if project in reversals else None,
            )
            for project, name in enumerate(self.compiled.names)
        }
        checked = estimate(run, sorted(funded), self.goal, samples, None)
        assert checked is not None
        return Explanation(
            name=self.problem.name,
            funded=self._names(funded),
            objective=self.goal.text,
            unit=self.problem.model.unit,
            decisions=decisions,
            interactions=interactions(
                self.contrasts, funded, _by_interest([*decisions.values()]), samples
            ),
            designs=outcomes.designs(run, funded, samples),
            drivers=outcomes.drivers(run, funded, samples),
            runners_up=tuple(
                others[other] for other in _runners_up(funded, reversals.values(), losses)
            ),
            ranking=others[ranking],
            plan=None if plan is None else others[plan],
            samples=samples,
            seed=run.seed,
            warnings=checked.warnings,
        )

    def _reversals(self) -> dict[int, Portfolio]:
        goal = json.dumps(self.goal.core(self.compiled.sign))
        found = call_core(
            self.compiled.core.reversals,
            sorted(self.funded),
            goal,
            self.run.seed,
            max(self.samples // _SEARCH_THINNING, 2),
            self.run.options("Reversing each decision", None),
        )
        return {p: frozenset(other) for p, other in enumerate(found) if other is not None}

    def _losses(self, portfolios: Iterable[Portfolio]) -> dict[Portfolio, Difference]:
        distinct = list(dict.fromkeys(portfolios))
        contrasts = [([other], [self.funded]) for other in distinct]
        losses = self.contrasts.measure("Comparing", contrasts, self.samples)
        return {other: loss for other, loss in zip(distinct, losses, strict=True) if loss}

    def _alternative(self, other: Portfolio, loss: Difference, unchecked: bool) -> Alternative:
        rules = self.compiled.constraints if unchecked else []
        return Alternative(
            added=self._names(other - self.funded),
            dropped=self._names(self.funded - other),
            spent=self._spent(other),
            loss=loss,
            broken_rules=tuple(rule.text for rule in rules if not rule.holds(other)),
        )

    def _names(self, projects: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.compiled.names[project] for project in sorted(projects))

    def _spent(self, projects: Iterable[int]) -> float | dict[str, float]:
        costs = (self.problem.projects[name].cost for name in self._names(projects))
        return money.total(costs, self.problem.budget)


def _closure(project: int, needs: Mapping[int, list[int]]) -> Portfolio:
    reached, waiting = set(), [project]
    while waiting:
        if (last := waiting.pop()) not in reached:
            reached.add(last)
            waiting += needs.get(last, [])
    return frozenset(reached)


def _runners_up(
    funded: Portfolio, others: Iterable[Portfolio], losses: Mapping[Portfolio, Difference]
) -> list[Portfolio]:
    """The best few, leaving out those that only add idle projects to another."""
    values = {other: losses[other].value for other in others}
    ranked = sorted(values, key=lambda other: (values[other], sorted(other)))
    values[funded] = 0.0

    def is_padded(other: Portfolio) -> bool:
        return any(
            core < other and loss <= losses[other].interval[1] for core, loss in values.items()
        )

    return list(islice(filterfalse(is_padded, ranked), _RUNNERS_UP))


def _by_interest(decisions: Sequence[Decision]) -> list[int]:
    """In turn: a funded project that matters most, and an unfunded one that gains most alone."""

    def weight(project: int) -> float:
        gain = decisions[project].contribution or decisions[project].alone
        return -gain.value if gain else 0.0

    places: dict[int, int] = {}
    for funded in (True, False):
        group = [p for p, decision in enumerate(decisions) if decision.funded == funded]
        places |= {project: place for place, project in enumerate(sorted(group, key=weight))}
    return sorted(places, key=places.__getitem__)
