"""Chooses how much each scale gets, along with the other projects.

If the gains add up, all amounts are solved for at once, exactly. Otherwise the ordinary search
picks among a few amounts for each scale, which close in on its answer from round to round.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Protocol, TypeAlias

from ..engine.candidates import Candidates
from ..engine.linear import choose
from ..engine.methods import Auto, Exact, Settings, Sweeping, name_of
from ..engine.run import Run
from ..errors import ProblemError
from ..problem.definition import has_chance_constraint
from ..problem.extensions import require_support
from ..problem.objective import Objective
from .additive import MOST_PROVED_PAIRS, exact_mean
from .found import Found
from .nearby import Nearby
from .rounding import rounded_off

Hints: TypeAlias = Sequence[list[int]]

_EXACT_AMOUNTS = 2_000
# Each round's amounts are this much closer together than the last's.
_NARROWING = 8
_FINEST, _MOST_ROUNDS = Fraction(1, _NARROWING**3), 10
_ROUNDING = 1e-12
_CUT_SHORT = ("interrupted", "time_limit", "evaluations", "unproven")


class Search(Protocol):
    """The search of a problem without scales."""

    def __call__(
        self,
        run: Run,
        settings: Settings,
        objective: Objective,
        evaluations: int | None,
        deadline: float | None,
        *,
        hints: Hints,
    ) -> Found: ...


def search_amounts(
    search: Search,
    run: Run,
    settings: Settings,
    goal: Objective,
    evaluations: int | None,
    deadline: float | None,
    hints: Hints,
    effort: int,
) -> Found:
    if not isinstance(settings, Auto):
        require_support(name_of(settings), run.problem)
    compiled, nearby = run.compiled, Nearby(run.problem)
    try:
        may_add_up = goal.kind == "mean" and not has_chance_constraint(run.problem)
        if may_add_up and (found := _solved(run, evaluations, deadline, hints, effort)):
            return found
        rounds = _Searches(search, run, goal, evaluations, deadline)
        if nearby.are_few or (isinstance(settings, Exact) and nearby.count <= _EXACT_AMOUNTS):
            return rounds.among(nearby.everything(), settings, hints, share=1)
        if isinstance(settings, Exact):
            raise ProblemError(
                f"exact can try {_EXACT_AMOUNTS:,} amounts at most, but {nearby.count:,} fit the "
                'budget. Use larger steps, or the default method, "auto".',
                "scales",
            )
        return rounds.closing_in(nearby, settings, hints)
    finally:
        run.monitor.renumber(compiled.named)


def _solved(
    run: Run,
    evaluations: int | None,
    deadline: float | None,
    hints: Hints,
    effort: int,
) -> Found | None:
    """None unless the gains add up, as do the means that requirements bind, and those can be met."""
    compiled = run.compiled
    if (savings := compiled.pairwise_savings) is None or len(savings[1]) > MOST_PROVED_PAIRS:
        return None
    variables = compiled.amount_variables(run.problem)
    rows = [*variables.constraints]
    for each in compiled.sampled_requirements:
        if each.statistic.kind != "mean" or not (own := compiled.additive_mean(each.metric)):
            return None
        # Each digit's weight is rounded by itself, which must not shut out an exact fit.
        limit = each.limit + each.direction * _ROUNDING * abs(each.limit - own.baseline)
        own = own._replace(increments=variables.values(own.increments))
        rows.append(own.row(each.direction, limit, each.text))
    run.monitor.renumber(lambda chosen: compiled.named(variables.portfolio(chosen)))
    choice = choose(
        rows,
        variables.values(savings[0]),
        deadline,
        evaluations=evaluations,
        effort=effort,
        start=[variables.variables(funded) for funded in (*hints, compiled.start)],
        report=run.monitor.stage("Searching"),
        together=savings[1],
    )
    if choice.funded is None:
        return Found(compiled.start, "interrupted") if choice.status == "interrupted" else None
    offered = Candidates(run.problem, funded := variables.portfolio(choice.funded))
    mean = exact_mean(offered.compiled, offered.inner(funded))
    bound = None if mean is None else mean - compiled.sign * choice.shortfall
    return Found(funded, choice.status, choice.evaluations, None, True, bound)


class _Searches:
    """Searches that share one cap on evaluations and one deadline."""

    def __init__(
        self,
        search: Search,
        run: Run,
        goal: Objective,
        evaluations: int | None,
        deadline: float | None,
    ) -> None:
        self.search, self.run, self.cap, self.deadline = search, run, evaluations, deadline
        self.goal, self.used = goal, 0

    def among(
        self, amounts: Iterator[int], settings: Settings, hints: Hints, share: float
    ) -> Found:
        """With this share of the work and the time that are left."""
        offered = Candidates(self.run.problem, [*amounts, *(n for hint in hints for n in hint)])
        cap = None if self.cap is None else math.ceil(share * (self.cap - self.used))
        now = time.monotonic()
        deadline = None if self.deadline is None else now + share * (self.deadline - now)
        self.run.monitor.renumber(offered.compiled.named)
        found = self.search(
            offered.run(self.run),
            settings,
            self.goal,
            cap,
            deadline,
            hints=[*map(offered.inner, hints)],
        )
        self.used += found.evaluations
        return found._replace(
            funded=offered.outer(found.funded), evaluations=self.used, history=None
        )

    def closing_in(self, nearby: Nearby, settings: Settings, hints: Hints) -> Found:
        found = self.among(nearby.spread(), settings, hints, share=0.4)
        statuses, width = {found.status}, Fraction(1)
        for _ in range(_MOST_ROUNDS):
            if "interrupted" in statuses or self._is_spent(statuses):
                break
            before = found.funded
            # Close amounts are close calls, which a thorough search would spend most on.
            found = self.among(nearby.around(before, width), Sweeping(), [before], share=0.4)
            statuses.add(found.status)
            if nearby.distance(before, found.funded) < width:
                width /= _NARROWING
                if width <= _FINEST or nearby.is_finest(width):
                    break
        funded = found.funded
        # Rounding knows nothing of requirements.
        if not (
            self.run.problem.requirements or "interrupted" in statuses or self._is_spent(statuses)
        ):
            allowance = min(self.used, math.inf if self.cap is None else self.cap - self.used)
            try:
                funded, used = rounded_off(
                    self.run, self.goal, nearby, funded, int(allowance), self.deadline
                )
                self.used += used
            except KeyboardInterrupt:
                statuses.add("interrupted")
        # A proof or a bound of one round holds only for the amounts that it was offered.
        status = next((status for status in _CUT_SHORT if status in statuses), "converged")
        return found._replace(funded=funded, status=status, evaluations=self.used, bound=None)

    def _is_spent(self, statuses: set[str]) -> bool:
        """Notes in `statuses` which limit has come."""
        if self.cap is not None and self.used >= self.cap:
            statuses.add("evaluations")
        elif self.deadline is not None and time.monotonic() >= self.deadline:
            statuses.add("time_limit")
        else:
            return False
        return True
