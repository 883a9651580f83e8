"""The numbers by which the core knows projects and amounts."""

from __future__ import annotations

from collections.abc import Iterable

from .. import checks
from ..errors import Key, ProblemError
from ..problem import money
from ..problem.definition import Problem
from ..problem.names import in_name_order
from ..problem.scales import FIRST_AMOUNT, Ladder, ladders
from .amounts import AmountVariables


class Numbering:
    """Projects are numbered in name order, and amounts between levels from `FIRST_AMOUNT` on."""

    def __init__(self, problem: Problem, budget: money.Money) -> None:
        self.names = in_name_order(problem.projects)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        written = {name: position for position, name in enumerate(problem.projects)}
        self.written_positions = [written[name] for name in self.names]
        self.ladders = ladders(problem.scales, problem.projects, budget, self.numbers)

    def named(self, projects: Iterable[int]) -> tuple[str, ...]:
        if not self.ladders:
            return tuple(self.names[project] for project in sorted(projects))
        names = (
            self.names[n] if n < FIRST_AMOUNT else self.ladder_of(n).label(n) for n in projects
        )
        return tuple(in_name_order(names))

    def numbered(self, name: str, *path: Key) -> list[int]:
        """The number of a project or of SCALE=AMOUNT, unless that amount is nothing."""
        scale, _, amount = name.rpartition("=")
        if ladder := self.ladders.get(scale.strip()):
            return ladder.read(amount, *path)
        if name in self.ladders and name not in self.numbers:
            raise ProblemError(f"{name} is a scale, so say how much it gets: {name}=AMOUNT", *path)
        return [self.numbers[checks.choice(name, "project", self.numbers, *path)]]

    def ladder_of(self, amount: int) -> Ladder:
        return next(ladder for ladder in self.ladders.values() if ladder.holds(amount))

    def amount_variables(self, problem: Problem) -> AmountVariables:
        return AmountVariables(problem, self.names, self.ladders.values())
