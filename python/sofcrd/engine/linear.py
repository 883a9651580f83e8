"""The portfolio of greatest total value under the rules, and how far from the best it may be.

The core's first attempt proves nearly every case. After it, the core's longer searches and HiGHS
take turns, since each is far the quicker on some problems. The core checks every portfolio in
whole numbers. Nothing here needs the variables to be projects, or the constraints to be rules.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .. import _core
from ..problem.constraints import NO_PAIRS, Constraint, Pair
from . import highs
from .products import Linearised
from .progress import Report
from .spec import encode, rules_spec

# Work is counted, not timed, so that a hard case ends at the same point on any machine. One
# evaluation stands for about a microsecond of it.
DEFAULT_EVALUATIONS = 6_000_000
_STEPS_PER_EVALUATION = 1_000
# The core's first look, and then its turn and HiGHS's in the first round. Later rounds are longer.
_FIRST_LOOK, _SEARCH_TURN, _HIGHS_TURN, _GROWTH = 250_000, 3_750_000, 2_000_000, 4
# The core goes first if its first look left no more than this share of the gap, or if there is
# little work to spend on few rows.
_PROMISING, _FEW_ROWS = 0.4, 40
# HiGHS takes about this many nodes' time to start, and is not started for fewer evaluations.
_ROOT_NODES, _LEAST_FOR_HIGHS = 300, 100_000
_MOST_PRICINGS = 4


class Choice(NamedTuple):
    funded: list[int] | None
    # "optimal" (without a portfolio: there is none), "unproven", "evaluations", "time_limit" or
    # "interrupted".
    status: str
    # No portfolio's total value is higher by more than this.
    shortfall: float = 0.0
    evaluations: int = 0


def choose(
    constraints: Sequence[Constraint],
    values: Sequence[float],
    deadline: float | None = None,
    *,
    evaluations: int | None = None,
    effort: int = DEFAULT_EVALUATIONS,
    start: Sequence[Sequence[int]] = (),
    report: Report | None = None,
    together: Mapping[Pair, float] = NO_PAIRS,
) -> Choice:
    """Ends at the deadline or after `evaluations`, and with neither, after `effort`.

    The answer is no worse than any portfolio in `start` that keeps the rules. `report` is told the
    share of the work that is done and the best portfolio so far, and may stop it as Ctrl-C does.
    `together` has what pairs of projects are worth beyond their own values.
    """
    if together or any(rule.discounts for rule in constraints):
        linear = Linearised(constraints, values, together)
        choice = choose(
            linear.constraints,
            linear.values,
            deadline,
            evaluations=evaluations,
            effort=effort,
            start=[*map(linear.variables, start)],
            report=report and (lambda share, best=None: report(share, linear.projects(best))),
        )
        return choice._replace(funded=linear.projects(choice.funded))
    prover = _core.Prover(encode(rules_spec(constraints)), values)
    for funded in start:
        prover.offer(funded)
    if not prover.shortfall:
        return Choice(prover.funded, "optimal")
    allowed = evaluations or (effort if deadline is None else 10**15)
    proof = _Proof(prover, values, allowed, deadline, report)
    try:
        proof.run()
        status = "evaluations" if evaluations and proof.used >= allowed else "unproven"
        status = "time_limit" if proof.is_late() else status
        status = status if prover.shortfall else "optimal"
    except KeyboardInterrupt:
        status = "interrupted"
    return Choice(prover.funded, status, prover.shortfall, min(proof.used, allowed))


class _Proof:
    def __init__(
        self,
        prover: _core.Prover,
        values: Sequence[float],
        allowed: int,
        deadline: float | None,
        report: Report | None,
    ) -> None:
        self.prover, self.values, self.allowed = prover, values, allowed
        self.started, self.deadline, self.report = time.monotonic(), deadline, report
        self.used = 0
        # As of the last turn, since the prover cannot be asked while it searches.
        self.best = prover.funded
        self.highs_may_help = self.search_may_help = True

    def run(self) -> None:
        self._price()
        funded, gap = self.prover.funded, self.prover.shortfall
        self._take(self._search, min(_FIRST_LOOK, self.allowed // 2 + 1))
        gain = self._total(self.prover.funded) - self._total(funded)
        turns = [(self._branch, _HIGHS_TURN), (self._search, _SEARCH_TURN)]
        hurried = self.allowed < _HIGHS_TURN and len(self.prover.remainder()[2]) <= _FEW_ROWS
        if hurried or self.prover.shortfall <= _PROMISING * (gap - gain) < math.inf:
            turns.reverse()
        while (self.highs_may_help or self.search_may_help) and self._goes_on():
            for solver, turn in turns:
                self._take(solver, turn)
            turns = [(solver, _GROWTH * turn) for solver, turn in turns]

    def _take(self, solver: Callable[[int], None], turn: int) -> None:
        if self._goes_on():
            solver(min(turn, self.allowed - self.used))

    def _goes_on(self) -> bool:
        self.best = self.prover.funded
        return self.prover.shortfall > 0 and self.used < self.allowed and self._look()

    def _total(self, funded: list[int] | None) -> float:
        return math.fsum(self.values[project] for project in funded or ())

    def is_late(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline

    def _look(self, evaluations: float = 0) -> bool:
        """Reports progress, and says whether to go on."""
        if self.report:
            share = (self.used + evaluations) / self.allowed
            if self.deadline is not None and self.deadline > self.started:
                spent = (time.monotonic() - self.started) / (self.deadline - self.started)
                share = max(share, spent)
            self.report(min(share, 1.0), self.best)
        return not self.is_late()

    def _remainder(self) -> tuple[list[int], list[int], list[highs.LinearRow]]:
        settled, undecided, rows = self.prover.remainder()
        return settled, undecided, [highs.LinearRow(*row) for row in rows]

    def _price(self) -> None:
        """Again if that settles the largest values, beside which the others were priced roughly."""
        largest = math.inf
        for _ in range(_MOST_PRICINGS):
            _, undecided, rows = self._remainder()
            values = [self.values[project] for project in undecided]
            if not (rows and 0 < max(map(abs, values)) < largest / 100):
                return
            largest = max(map(abs, values))
            prices = highs.prices(values, rows, self._look)
            self.prover.set_prices([(row.number, p) for row, p in zip(rows, prices, strict=True)])

    def _search(self, evaluations: int) -> None:
        if not self.search_may_help:
            return
        steps = self.prover.search(
            min(evaluations * _STEPS_PER_EVALUATION, 2**63),
            lambda steps: self._look(steps / _STEPS_PER_EVALUATION),
        )
        used = steps // _STEPS_PER_EVALUATION + 1
        self.used += used
        # It ends this early only for want of memory, which more work would not change.
        self.search_may_help = used > evaluations / 20
        self._price()

    def _branch(self, evaluations: int) -> None:
        settled, undecided, rows = self._remainder()
        if not self.highs_may_help or evaluations < _LEAST_FOR_HIGHS or not undecided:
            self.highs_may_help = False
            return
        programme = highs.Programme([self.values[project] for project in undecided], rows)
        per_node = 250 + sum(len(row.weights) for row in rows) // 3 + len(undecided)
        end = self.used + evaluations

        def offer(chosen: set[int]) -> None:
            self.prover.offer([*settled, *(undecided[variable] for variable in chosen)])

        while self.used < end and self._goes_on():
            funded = self.prover.funded
            own = {*(funded or ())}
            start = {variable for variable, project in enumerate(undecided) if project in own}
            answer = programme.solve(
                start if funded is not None and all(row.holds(start) for row in rows) else None,
                (end - self.used) // per_node + 1,
                math.inf if self.deadline is None else self.deadline - time.monotonic(),
                lambda nodes: self._look(nodes * per_node),
                offer,
            )
            self.used = min(self.used + (answer.nodes + _ROOT_NODES) * per_node, end)
            self.prover.accept_bound(settled, answer.ceiling)
            if not answer.finished:
                self.highs_may_help = programme.is_resolved
                return
            if answer.chosen is None or not programme.tighten(answer.chosen):
                self.highs_may_help = False
                return
