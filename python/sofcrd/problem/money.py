"""Money, which is kept exact: a float stands for the decimal number that it prints as."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from .. import checks, limits
from ..distributions import Distribution, _quantity
from ..errors import Key, ProblemError, within

Amount: TypeAlias = float | Decimal | Fraction
Money: TypeAlias = Amount | Mapping[str, Amount]
# A project's cost, or a budget. Once it is checked, text has become a distribution.
UncertainMoney: TypeAlias = Amount | Distribution | str | Mapping[str, Amount | Distribution | str]
# A numerator and a denominator.
Ratio: TypeAlias = tuple[int, int]

# The name of the only budget, when it has none.
SOLE = ""
# Means are cut to this many digits, so that three thirds never exceed the whole.
_MEAN_DIGITS = 12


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


def checked_uncertain(value: object, *path: Key) -> UncertainMoney:
    """As `checked`, but any amount may be a distribution."""
    if (type(value) is float or type(value) is int) and 0 <= value < 1e300:
        return value
    if isinstance(value, Mapping):
        return checks.table(value, _uncertain_amount, *path)
    with within(*path):
        return _uncertain_amount(value)


def _uncertain_amount(value: object) -> Amount | Distribution:
    if isinstance(value, str) and "(" in value:
        value = _quantity(value)
    return value if isinstance(value, Distribution) else _amount(value)


def read_fraction(written: str) -> Fraction | None:
    """An amount that no decimal holds, as a file writes it: 1/3, or 1 ÷ 3 in a sheet."""
    found = re.fullmatch(r"([0-9]{1,400})(?:/| ÷ )([1-9][0-9]{0,400})", written)
    return Fraction(int(found[1]), int(found[2])) if found else None


def _amount(value: object, *path: Key) -> Amount:
    if isinstance(value, str) and (ratio := read_fraction(value)) is not None:
        value = ratio
    rounded = checks.number(value, *path, low=0)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Decimal | Fraction):
        return value if rounded else 0
    # By way of text, so that a 32-bit 0.1 stays 0.1.
    return float(str(value))


def by_name(money: UncertainMoney) -> Mapping[str, Amount | Distribution]:
    """The amounts of checked money, as they were given."""
    return money if isinstance(money, Mapping) else {SOLE: money}  # type: ignore[return-value, dict-item]


def mapped(money: UncertainMoney, change: Callable[[Amount | Distribution], Amount]) -> Money:
    amounts = {name: change(amount) for name, amount in by_name(money).items()}
    return amounts.get(SOLE, amounts)


def is_uncertain(money: UncertainMoney) -> bool:
    amounts = by_name(money).values()
    return any(isinstance(a, Distribution) and isinstance(a._law, dict) for a in amounts)


def by_budget(money: UncertainMoney) -> dict[str, Fraction]:
    """Here and in all that follows, a distribution counts as its mean."""
    return {name: fraction(amount) for name, amount in by_name(money).items()}


def fraction(amount: Amount | Distribution) -> Fraction:
    if isinstance(amount, Distribution):
        if is_uncertain(amount):
            return Fraction(rounded_down(amount.mean(), _MEAN_DIGITS))
        amount = amount.mean()
    return Fraction(repr(amount) if isinstance(amount, float) else amount)


def rounded_down(amount: float, digits: int) -> Decimal:
    """To so many digits. A float's own rounding error is put right first."""
    return Context(digits, ROUND_FLOOR).create_decimal(f"{amount:.14g}").normalize()


def ratios(costs: Mapping[str, UncertainMoney], budgets: Collection[str]) -> dict[str, list[Ratio]]:
    """For each budget, what each of these projects costs."""
    amounts: Collection[Any] = costs.values()
    if SOLE in budgets and {*map(type, amounts)} <= {float, int}:
        # Whole cents, as most costs are, spare thousands of projects a Fraction each.
        return {
            SOLE: [
                (cents // (common := math.gcd(cents, 100)), 100 // common)
                if amount < 1e12 and (cents := round(100 * amount)) / 100 == amount
                else Decimal(repr(amount)).as_integer_ratio()
                for amount in amounts
            ]
        }
    rows = [against(cost, budgets, "projects", name, "cost") for name, cost in costs.items()]
    return {name: [row.get(name, 0).as_integer_ratio() for row in rows] for name in budgets}


def against(money: UncertainMoney, budgets: Collection[str], *path: Key) -> dict[str, Fraction]:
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


def total(costs: Iterable[UncertainMoney], budget: UncertainMoney) -> float | dict[str, float]:
    """The sum, in the form that the budget has."""
    given = list(costs)
    amounts = [by_budget(cost) for cost in given]
    sums = {name: float(sum(a.get(name, 0) for a in amounts)) for name in by_budget(budget)}
    if any(map(is_uncertain, given)):
        # A mean is no exact sum of money, and its last digits would only be in the way.
        sums = {name: float(f"{amount:.{_MEAN_DIGITS - 3}g}") for name, amount in sums.items()}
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
