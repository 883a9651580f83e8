"""What kind of thing a column holds, and how its figures relate to those of others."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import count, islice

from ..cells.sheet import Cell, Percentage, Unusable
from .headings import simplified
from .numerals import is_numeral, margin_parts
from .table import DASHES, Table
from .vocabulary import NO, YES

FIGURES = ("numbers", "percentages")
# A total of rounded figures is seldom exact.
TOLERANCE = 0.005

_SAMPLE = 200
_DATE = (
    r"(?:[0-9]{4}[-/.][0-9]{1,2}(?:[-/.][0-9]{1,2})?|[0-9]{1,2}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{2,4}"
    r"|[0-9]{1,2}/[0-9]{4}|[0-9]{1,2}[- ][A-Za-z]{3,9}[- ][0-9]{2,4})(?:[ T][0-9:.+Z APM]+)?"
)
_DATES = f"{_DATE}(?: (?:-|\u2013|to) {_DATE})?"
# A number with a unit, a range or a distribution.
_AMOUNT = (
    r"[-+~<>≈$€£ ]*[0-9][-0-9.,' %$€£±\u2013]*(?:(?:to|in|out of) [0-9.,]+|[^\d\s]{1,8})?"
    r"|[a-z_]+\(.*[0-9].*\)"
)


def content_kind(cells: Iterable[Cell]) -> str:
    """One of blank, numbers, percentages, flags, dates and text."""
    sample = [*islice((cell for cell in cells if cell != "" and cell not in DASHES), _SAMPLE)]
    counts = Counter(map(cell_kind, sample))
    if not counts:
        return "blank"
    if 3 * (counts["numbers"] + counts["percentages"]) >= counts.total():
        return max(FIGURES, key=counts.__getitem__)
    # Nobody ticks with both x and y, which are more likely initials.
    if 2 * counts["flags"] > counts.total() and not {"x", "y"} <= {str(c).lower() for c in sample}:
        return "flags"
    return max(("text", "dates"), key=counts.__getitem__)


def cell_kind(cell: Cell) -> str:
    if isinstance(cell, Unusable):
        return "dates" if cell.is_date else "numbers"
    if not isinstance(cell, str):
        return "percentages" if isinstance(cell, Percentage) else "numbers"
    if cell.isdecimal():
        return "numbers"
    if len(cell) > 20 and re.match("[A-Za-z][a-z]* [a-z]{2}", cell):
        return "text"
    if re.fullmatch(_DATES, cell[:100]):
        return "dates"
    if is_numeral(cell) or margin_parts(cell) or re.fullmatch(_AMOUNT, cell[:100]):
        return "percentages" if cell.endswith("%") and not margin_parts(cell) else "numbers"
    return "flags" if simplified(cell[:20]) in YES or simplified(cell[:20]) in NO else "text"


def are_row_numbers(cells: Sequence[Cell]) -> bool:
    """From 0 or 1, or in tens."""
    texts = [str(cell).removesuffix(".") for cell in cells[:_SAMPLE]]
    counts = (islice(count(start, step), len(texts)) for start, step in ((0, 1), (1, 1), (10, 10)))
    return any(texts == [*map(str, numbers)] for numbers in counts)


def is_result_of(
    table: Table,
    column: int,
    parts: Sequence[int],
    combine: Callable[[list[float]], float] = math.fsum,
    *,
    share: float = 1,
) -> bool:
    """Whether, in this share of its rows, the column is the sum of others, or another function."""
    own, others = table.figures(column), [*map(table.figures, parts)]
    verdicts = [
        math.isclose(figure, combine([part or 0 for part in row]), rel_tol=TOLERANCE)
        for figure, *row in zip(own, *others, strict=True)
        if figure is not None
    ]
    return bool(parts and verdicts) and sum(verdicts) >= share * len(verdicts)
