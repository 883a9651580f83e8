"""Formulas whose stored value is one random draw: @RISK's distributions, and RAND()."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from ...distributions import Distribution, discrete, lognormal, normal, pert, triangular, uniform
from ...errors import ProblemError
from ..cells.look import Address, areas
from ..cells.sheet import Sheet
from ..cells.tokens import ADD_IN

_RANDOM = (
    r"(?i)\b(?:RAND(?:BETWEEN|ARRAY)?|(?:_xll\.)?(?:Risk(?!Output)|Psi|Vose|CB\.)[A-Z]\w*|_xll\.)\("
)
# These label a distribution, and leave it as it is.
_LABELS = (
    r'(?i),\s*(?:_xll\.)?Risk(?:Name|Static|Category|Units|Collect|Seed)\((?:"[^"]*"|[^()"])*\)'
)
_OUTPUT = r'(?i)(?:_xll\.)?RiskOutput\((?:"[^"]*"|[^()"])*\)\s*\+'
_AT_RISK: dict[str, Callable[..., Distribution]] = {
    "triang": triangular,
    "pert": pert,
    "normal": normal,
    "uniform": uniform,
    "lognorm": lambda mean, sd: lognormal(mean=mean, sd=sd),
    "lognorm2": lambda mu, sigma: lognormal(mu=mu, sigma=sigma),
    "discrete": lambda values, weights: discrete(values=values, weights=weights),
    "duniform": lambda values: discrete(values=values),
    "bernoulli": lambda chance: discrete(values=[0, 1], weights=[1 - chance, chance]),
}
_MOST_CELLS = 1000
_MOST_STEPS = 10


def at_risk_distribution(
    sheet: Sheet, address: Address, drawn: dict[Address, str]
) -> Distribution | None:
    """The distribution, if the cell's formula is one call with numbers or cells as arguments."""

    def numbers(text: str) -> list[float]:
        if text.startswith("{"):
            return [*map(_number, re.split("[,;]", text.strip("{}")))]
        if not re.fullmatch(r"[$A-Z]+[0-9]+(?::[$A-Z]+[0-9]+)?", text):
            return [_number(text)]
        top, left, bottom, right = areas(text)[0]
        if (bottom - top + 1) * (right - left + 1) > _MOST_CELLS:
            raise ValueError(text)
        cells = [(n, c) for n in range(top, bottom + 1) for c in range(left, right + 1)]
        if not drawn.keys().isdisjoint(cells):
            raise ValueError(text)
        return [_stored(sheet, cell) for cell in cells]

    text = re.sub(_OUTPUT, "", re.sub(_LABELS, "", sheet.look.formula(address)))
    call = re.fullmatch(r"(?i)[=+@ ]*(?:_xll\.)?Risk(\w+)\(([^()]*)\) *", text)
    if call and (make := _AT_RISK.get(call[1].lower())):
        with suppress(ValueError, TypeError, LookupError, ProblemError):
            lists = [numbers(part.strip()) for part in re.findall(r"\s*\{[^}]*}|[^,]+", call[2])]
            if call[1].lower() in ("discrete", "duniform"):
                return make(*lists)
            return make(*(number for (number,) in lists))
    return None


def drawn_cells(sheet: Sheet) -> dict[Address, str]:
    """Each cell that holds a random draw, or is worked out from one, and the function drawn."""
    formulas = sheet.look.formulas
    found = {text: re.search(_RANDOM, text) for text in {text for text, _ in formulas.values()}}
    drawn = {
        address: "an add-in's function"
        if match[0] == ADD_IN
        else f"{match[0].removeprefix('_xll.')})"
        for address, (text, _) in formulas.items()
        if (match := found[text])
    }
    uses = {a: areas(sheet.look.formula(a)) for a in formulas if a not in drawn} if drawn else {}
    fresh = dict(drawn)
    for _ in range(_MOST_STEPS):
        rows: dict[int, list[int]] = {}
        for number, column in sorted(fresh):
            rows.setdefault(column, []).append(number)
        fresh = {
            address: drawn[numbers[place], column]
            for address, used in uses.items()
            if address not in drawn
            for area in used
            for column, numbers in rows.items()
            if area.left <= column <= area.right
            and (place := bisect_left(numbers, area.top)) < len(numbers)
            and numbers[place] <= area.bottom
        }
        drawn |= fresh
    return drawn


def _number(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _stored(sheet: Sheet, address: Address) -> float:
    position = bisect_left(cast(list[int], sheet.numbers), address[0])
    cell = sheet.rows[position][address[1]]
    if sheet.numbers[position] != address[0] or not isinstance(cell, int | float):
        raise ValueError("it is no number")
    return cell
