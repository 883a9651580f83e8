"""Scales of funding levels, between which any multiple of a step may be spent."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from itertools import pairwise

from .. import checks, limits
from ..errors import Key, ProblemError, within
from . import money
from .correlation import Draw
from .projects import Project

# A portfolio is a list of numbers. Those from here up are amounts between levels, so they mean the
# same at every budget and in every search.
FIRST_AMOUNT = 10 * limits.PROJECTS
# An amount given as a float may miss its multiple of the step by this share of itself.
_ROUNDING = Fraction(1, 10**13)


@dataclass(frozen=True)
class FundingScale:
    """Projects that are levels of funding for one thing, from the cheapest up.

    At most one level is funded, or else any multiple of `step` below the highest. An amount between
    two levels gives the higher one's results with a chance that rises in proportion, and otherwise
    the lower one's. With several limits, an amount is the total over all of them, unless the step
    names one: `{"cash": 5}`.
    """

    levels: Sequence[str]
    step: money.Money

    def __post_init__(self) -> None:
        checks.settle(
            self, levels=checks.names(self.levels, "levels"), step=money.checked(self.step, "step")
        )
        if not self.levels:
            raise ProblemError("there are none; list the projects, cheapest first", "levels")
        steps = money.by_budget(self.step)
        if len(steps) != 1:
            reason = "give one number, or name the one limit in which amounts are counted"
            raise ProblemError(reason, "step")
        if not all(steps.values()):
            raise ProblemError("must be above 0", "step")


@dataclass(frozen=True, kw_only=True)
class Blend(Project):
    """An amount between two levels, as a project: `upper` with the chance `share`, else `lower`."""

    scale: str
    lower: str | None
    upper: str
    share: Fraction

    @property
    def draw(self) -> Draw:
        """Decides which level it turns out as. All the amounts of a scale share it."""
        return ("scale", self.scale)

    @property
    def levels(self) -> list[str]:
        return [self.upper] if self.lower is None else [self.lower, self.upper]


class Ladder:
    """One scale's amounts, exactly, and their numbers in a portfolio."""

    def __init__(
        self,
        name: str,
        scale: FundingScale,
        costs: Sequence[Mapping[str, Fraction]],
        numbers: Sequence[int],
        first: int,
    ) -> None:
        """`costs` and `numbers` are the levels'. The k-th multiple of the step is `first + k`."""
        self.name, self.levels, self.costs = name, scale.levels, costs
        self.numbers, self.first = numbers, first
        ((limit, self.step),) = money.by_budget(scale.step).items()
        self.amounts = [
            cost.get(limit, Fraction(0)) if limit else sum(cost.values(), Fraction(0))
            for cost in costs
        ]
        self.multiples = math.floor(self.amounts[-1] / self.step)

    def holds(self, number: int) -> bool:
        return 0 < number - self.first <= self.multiples or number in self.numbers

    def amount(self, funded: Iterable[int]) -> Fraction:
        """How much the portfolio spends on this scale."""
        own = (
            self.amounts[self.numbers.index(n)]
            if n < FIRST_AMOUNT
            else (n - self.first) * self.step
            for n in funded
            if self.holds(n)
        )
        return sum(own, Fraction(0))

    def at_most(self, amount: Fraction) -> list[int]:
        """The number of the greatest amount that is no more than this, unless that is nothing."""
        multiple = min(math.floor(amount / self.step), self.multiples)
        level = bisect.bisect_right(self.amounts, amount) - 1
        if level >= 0 and self.amounts[level] >= multiple * self.step:
            return [self.numbers[level]]
        return [self.first + multiple] if multiple > 0 else []

    def segments(self) -> Iterator[range]:
        """For each level, the numbers of the amounts between it and the one below."""
        for low, high in pairwise([Fraction(0), *self.amounts]):
            yield range(self.first + low // self.step + 1, self.first + math.ceil(high / self.step))

    def cost(self, amount: Fraction) -> dict[str, Fraction]:
        """What it takes of each limit."""
        level, share = self._position(amount)
        lower, upper = self.costs[level - 1] if level else {}, self.costs[level]
        return {
            limit: (1 - share) * lower.get(limit, 0) + share * upper.get(limit, 0)
            for limit in (*lower, *upper)
        }

    def affordable(self, room: Mapping[str, Fraction]) -> Fraction:
        """The greatest amount, on a step or off it, that takes no more than this of any limit."""
        for level in reversed(range(len(self.levels))):
            lower, upper = self.costs[level - 1] if level else {}, self.costs[level]
            least, most = Fraction(0), Fraction(1)
            for limit, free in room.items():
                start = lower.get(limit, Fraction(0))
                if (rise := upper.get(limit, 0) - start) > 0:
                    most = min(most, (free - start) / rise)
                elif start > free:
                    least = max(least, (free - start) / rise if rise else Fraction(2))
            if least <= most:
                low = self.amounts[level - 1] if level else 0
                return low + most * (self.amounts[level] - low)
        return Fraction(0)

    def blend(self, number: int) -> Blend:
        amount = self.amount([number])
        (level, share), cost = self._position(amount), self.cost(amount)
        return Blend(
            cost.get(money.SOLE, cost),
            scale=self.name,
            lower=self.levels[level - 1] if level else None,
            upper=self.levels[level],
            share=share,
        )

    def label(self, number: int) -> str:
        """What an amount between levels is called among the funded projects."""
        return f"{self.name}={_digits(self.amount([number]))}"

    def read(self, written: str, *path: Key) -> list[int]:
        """As `checked`, for what follows the sign in SCALE=AMOUNT."""
        try:
            amount = money.read_fraction(written) or Decimal(written)
        except (ArithmeticError, ValueError):
            reason = f"the amount for {self.name} must be a number, not {checks.shown(written)}"
            raise ProblemError(reason, *path) from None
        return self.checked(amount, *path)

    def checked(self, given: object, *path: Key) -> list[int]:
        """The number of an amount that a user gives, unless it is nothing."""
        if isinstance(given, Mapping):
            raise ProblemError(f"the amount for {self.name} must be one number", *path)
        amount = money.by_budget(money.checked(given, *path))[money.SOLE]
        found = self.at_most(amount * (1 + _ROUNDING))
        if (below := self.amount(found)) >= amount * (1 - _ROUNDING):
            return found
        reason = f"{self.name} cannot get {_digits(amount)}. "
        if amount > self.amounts[-1]:
            raise ProblemError(f"{reason}Its highest level is {_digits(below)}.", *path)
        above = min((amount // self.step + 1) * self.step, *(a for a in self.amounts if a > amount))
        reason += f"Its step is {_digits(self.step)}, so give {_digits(below)} or {_digits(above)}."
        raise ProblemError(reason, *path)

    def _position(self, amount: Fraction) -> tuple[int, Fraction]:
        """The level at or above the amount, and how much of the way to it the amount goes."""
        level = bisect.bisect_left(self.amounts, amount)
        low = self.amounts[level - 1] if level else 0
        width = self.amounts[level] - low
        return level, (amount - low) / width if width else Fraction(1)


def checked_scales(value: object) -> Mapping[str, FundingScale]:
    return checks.table(value, lambda scale: checks.record(FundingScale, scale), "scales")


def ladders(
    scales: Mapping[str, FundingScale],
    projects: Mapping[str, Project],
    budget: money.UncertainMoney,
    numbers: Mapping[str, int],
) -> dict[str, Ladder]:
    """In name order. Raises `ProblemError` if a scale does not fit the rest of the problem."""
    built: dict[str, Ladder] = {}
    owners: dict[str, str] = {}
    first, budgets = FIRST_AMOUNT, money.by_budget(budget)
    for name, scale in sorted(scales.items()):
        with within("scales", name):
            for level in scale.levels:
                checks.choice(level, "project", projects, "levels")
                if owners.setdefault(level, name) != name:
                    reason = f"{level} is a level of {owners[level]} too. Keep it in one scale."
                    raise ProblemError(reason, "levels")
                if money.is_uncertain(projects[level].cost):
                    reason = f"the cost of {level} is uncertain, but an amount is a fixed sum"
                    raise ProblemError(reason, "levels")
            if isinstance(scale.step, Mapping):
                money.against(scale.step, budgets, "step")
        costs = [
            money.against(projects[level].cost, budgets, "projects", level, "cost")
            for level in scale.levels
        ]
        built[name] = Ladder(name, scale, costs, [numbers[n] for n in scale.levels], first)
        with within("scales", name):
            _check(built[name])
        first += built[name].multiples + 1
    for name in projects if scales else ():
        if (scale_name := name.rpartition("=")[0]) in scales:
            reason = f"this name would be taken for an amount of {scale_name}. Rename it."
            raise ProblemError(reason, "projects", name)
    return built


def _check(ladder: Ladder) -> None:
    for (lower, low), (upper, high) in pairwise(zip(ladder.levels, ladder.amounts, strict=True)):
        if high <= low:
            raise ProblemError(
                f"are out of order: {upper} costs {money.written(high)}, which is no more than the "
                f"{money.written(low)} of {lower} before it. Each must cost more than the last.",
                "levels",
            )
    if not ladder.amounts[0] and any(ladder.costs[0].values()):
        reason = f"{ladder.levels[0]} takes nothing of this limit. Name one that every level uses."
        raise ProblemError(reason, "step")
    if ladder.multiples > limits.AMOUNTS:
        least = money.written(ladder.amounts[-1] / limits.AMOUNTS)
        reason = f"makes too many amounts: the most is {limits.AMOUNTS:,}. Make it {least} or more."
        raise ProblemError(reason, "step")


def _digits(amount: Fraction) -> str:
    """Exactly, and without commas, which separate names in a list."""
    try:
        exact = Context(prec=400, traps=[Inexact])
        return f"{exact.divide(Decimal(amount.numerator), Decimal(amount.denominator)):f}"
    except Inexact:
        return str(amount)
