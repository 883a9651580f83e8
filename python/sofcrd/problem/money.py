"""Money, which is kept exact: a float stands for the decimal number that it prints as."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from .. import checks, limits
from ..errors import Key, ProblemError

Amount: TypeAlias = float | Decimal | Fraction
Money: TypeAlias = Amount | Mapping[str, Amount]
# A numerator and a denominator.
Ratio: TypeAlias = tuple[int, int]

# The name of the only budget, when it has none.
SOLE = ""


def exact(written: str) -> float | Decimal:
    """A float, unless that would lose digits, which matter if they are money."""
    if len(written) <= 15 or Decimal(written) == Decimal(repr(float(written))):
        return float(written)
    return Decimal(written)


def checked(value: object, *path: Key) -> Money:
    if (type(value) is float or type(value) is int) and 0 <= value < 1e300:
        return value
    if isinstance(value, Mapping):
        return checks.table(value, _amount, *path)
    return _amount(value, *path)


def _amount(value: object, *path: Key) -> Amount:
    rounded = checks.number(value, *path, low=0)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Decimal | Fraction):
        return value if rounded else 0
    # By way of text, so that a 32-bit 0.1 stays 0.1.
    return float(str(value))


def by_budget(money: Money) -> dict[str, Fraction]:
    amounts = money if isinstance(money, Mapping) else {SOLE: money}
    return {name: Fraction(repr(a) if isinstance(a, float) else a) for name, a in amounts.items()}


def ratios(money: Money, budgets: Collection[str], *path: Key) -> dict[str, Ratio]:
    """As `against`, but without the cost of a Fraction for each of thousands of projects."""
    if SOLE in budgets and (type(money) is float or type(money) is int):
        if money < 1e12 and (cents := round(100 * money)) / 100 == money:
            common = math.gcd(cents, 100)
            return {SOLE: (cents // common, 100 // common)}
        return {SOLE: Decimal(repr(money)).as_integer_ratio()}
    return {name: a.as_integer_ratio() for name, a in against(money, budgets, *path).items()}


def against(money: Money, budgets: Collection[str], *path: Key) -> dict[str, Fraction]:
    """The amounts by budget, once they are known to have the budget's form."""
    amounts = by_budget(money)
    if SOLE in amounts and SOLE not in budgets:
        if not amounts[SOLE]:
            return dict.fromkeys(budgets, Fraction(0))
        form = ", ".join(f"{name} = ..." for name in budgets)
        raise ProblemError(f"the budget has named limits, so write {{ {form} }}", *path)
    if SOLE in budgets and amounts.keys() - {SOLE}:
        raise ProblemError("the budget is one number, so this must be one number too", *path)
    for name in amounts:
        checks.choice(name, "budget", budgets, *path)
    return amounts


def total(costs: Iterable[Money], budget: Money) -> float | dict[str, float]:
    """The sum, in the form that the budget has."""
    amounts = [by_budget(cost) for cost in costs]
    sums = {name: float(sum(a.get(name, 0) for a in amounts)) for name in by_budget(budget)}
    return sums.get(SOLE, sums)


def whole_units(amounts: list[Ratio], limit: Fraction, *path: Key) -> tuple[list[int], int]:
    """The amounts and the limit on their sum, scaled alike so that the amounts are whole."""
    scale = math.lcm(*{denominator for _, denominator in amounts})
    units = [numerator * (scale // denominator) for numerator, denominator in amounts]
    reach = sum(map(abs, units))
    if reach > 10**limits.MONEY_DIGITS:
        raise ProblemError(
            f"the costs span more than {limits.MONEY_DIGITS} digits, too many to add exactly. "
            "Round the smallest.",
            *path,
        )
    return units, max(-reach - 1, min(reach, math.floor(limit * scale)))


def written(amount: Amount) -> str:
    return f"{float(amount):,.15g}"
