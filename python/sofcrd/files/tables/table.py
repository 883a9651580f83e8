"""Reads the columns under a header as numbers, money and distributions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

from ... import checks
from ...calls import simple_call
from ...distributions import _FUNCTIONS, Distribution, _quantity, normal, uniform
from ...errors import ProblemError
from ...problem.money import Amount, read_fraction
from ..cells.sheet import Cell, Percentage, Sheet, Unusable
from ..draft import UNREAD, Draft
from .body import Body, Header, Role
from .calls import is_spaced, simple_calls
from .headings import read_heading
from .numerals import (
    Numeral,
    is_call,
    is_numeral,
    is_scaled,
    margin_parts,
    marks_in_calls,
    marks_shown,
    may_have_thousands,
    plain_call,
    plain_numbers,
    range_ends,
    read_numeral,
    without_footnote_mark,
)
from .vocabulary import SURE

# Accountants write a dash for nothing.
DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")
# By the mark that parts a file's cells, the one that usually parts its thousands.
_THOUSANDS = {",": ",", ";": "."}
_IN_FULL = "is read in full"
_NO_DIGITS = str.maketrans("0123456789", " " * 10)


class Table(Body):
    def __init__(self, sheet: Sheet, header: Header, draft: Draft, file: str = "") -> None:
        super().__init__(sheet, header, draft, file)
        # The mark that was taken to part thousands, if nothing proved it.
        self.guessed_thousands = ""
        self._numeric: list[int] = []
        self._marks: dict[int | None, str | None] = {}
        self._currencies: dict[int, str] = {}
        self._plain: dict[int, list[Any] | None] = {}
        self._figures: dict[int, list[float | None]] = {}
        self._scaled: dict[int, bool] = {}
        self._said: set[tuple[int, str]] = set()

    @property
    def numeric(self) -> list[int]:
        """The columns that show the table's decimal mark."""
        return self._numeric

    @numeric.setter
    def numeric(self, columns: list[int]) -> None:
        if self._marks and columns != self._numeric:
            self._forget()
        self._numeric = columns

    @cached_property
    def name_words(self) -> str:
        """Each between spaces. Without their digits, thousands of names come down to a few."""
        words = {*" ".join(self.texts(self.columns["project"])).translate(_NO_DIGITS).split()}
        return f" {' '.join(words)} "

    def replace(self, row: int, column: int, cell: Cell) -> None:
        super().replace(row, column, cell)
        self._plain.pop(column, None)
        self._figures.pop(column, None)

    def drop(self, kinds: Mapping[int, str]) -> None:
        super().drop(kinds)
        if kinds:
            self._forget()

    def read_numbers(
        self,
        key: Role | int,
        convert: Callable[[int, Cell], object],
        plain: tuple[float, float] | None = (-math.inf, math.inf),
    ) -> list[Any]:
        """A column of nothing but plain numbers within `plain` is read at once, without `convert`."""
        if (column := self._column(key)) is None:
            return [None] * len(self.rows)
        if plain and (numbers := self._plain_numbers(column)):
            given = [n for n in numbers if n is not None] if "" in self.cells(column) else numbers
            if plain[0] <= min(given) and max(given) <= plain[1]:
                return [*numbers]
        return self.read(column, partial(convert, column), DASHES)

    def read_quantities(self, key: str, convert: Callable[[int, Cell], object]) -> list[Any]:
        """As `read_numbers`, but quicker for a column of nothing but simple distributions."""
        if (column := self.columns.get(key)) is None:
            return [None] * len(self.rows)
        return simple_calls(self.texts(column)) or self.read_numbers(key, convert)

    def figures(self, column: int) -> list[float | None]:
        """The column's numbers, with None for any other cell. No fault is noted."""
        if column not in self._figures:
            self._figures[column] = self._plain_numbers(column) or [
                self._figure(column, cell) for cell in self.cells(column)
            ]
        return self._figures[column]

    def numeral(self, column: int, cell: Cell) -> Numeral:
        if isinstance(cell, Unusable):
            raise ProblemError(cell.reason)
        if not isinstance(cell, str):
            return Numeral(cell, is_percentage=isinstance(cell, Percentage))
        try:
            numeral = self._read_numeral(column, cell)
        except ProblemError:
            if (bare := without_footnote_mark(cell)) is None:
                raise
            self.say_once(column, cell, f"is read as {bare}, and the rest as a footnote mark")
            return self.numeral(column, bare)
        if numeral.is_scaled:
            self.say_once(column, cell, f"{_IN_FULL}, as {numeral.value:,.15g}")
        return numeral

    def say_once(self, column: int, cell: Cell, how: str) -> None:
        """A notice about a way of writing, at the first cell of the column that has it."""
        # Costs and values are scaled alike, so one notice serves both.
        if (kind := (0 if how.startswith(_IN_FULL) else column, how[:11])) not in self._said:
            self._said.add(kind)
            cells = self.cells(column)
            rows = [cells.index(cell)] if cell in cells else []
            self.notice(rows, column, f"{checks.shown(cell)} {how}, and so are others like it")

    def number(self, column: int, cell: Cell) -> float:
        return checks.number(self.numeral(column, cell).value)

    def quantity(self, column: int, cell: Cell) -> float | Distribution:
        if isinstance(cell, str) and is_spaced(cell) and (simple := simple_call(cell, _FUNCTIONS)):
            return simple
        if isinstance(cell, str) and is_call(cell):
            made = _quantity(plain_call(cell, lambda: self.decimal_mark(column)))
            if may_have_thousands(cell):
                self.say_once(column, cell, "is read with each comma between two numbers")
            return made
        return self.number(column, cell)

    def amount(self, column: int, cell: Cell) -> Amount:
        if isinstance(cell, str) and "÷" in cell and (ratio := read_fraction(cell)) is not None:
            return ratio
        numeral = self.in_one_currency(column, self.numeral(column, cell))
        if numeral.is_percentage:
            raise ProblemError("must be an amount, not a percentage")
        rounded = checks.number(numeral.value, low=0)
        # A spreadsheet shows 0.1 + 0.2 as 0.3, and that is the amount that its user means.
        if isinstance(cell, float) and (shown := f"{rounded:.15g}") == f"{rounded:.12g}":
            return float(shown)
        return numeral.value

    def uncertain_amount(self, column: int, cell: Cell) -> Amount | Distribution:
        is_spread = isinstance(cell, str) and is_call(cell)
        if is_spread:
            return self.quantity(column, cell)
        return self.spread(column, cell) or self.amount(column, cell)

    def spread(self, column: int, cell: Cell) -> Distribution | None:
        """For a range, as in `10-20` or `15 ± 5`."""

        def numeral(text: str) -> Numeral:
            return self.in_one_currency(column, self.numeral(column, text))

        if not isinstance(cell, str) or is_numeral(cell):
            return None
        if parts := margin_parts(cell):
            centre, margin = map(numeral, parts)
            if centre.is_scaled != margin.is_scaled and not margin.is_percentage:
                raise ProblemError(f"give both numbers of {checks.shown(cell)} in full")
            middle, half = (Decimal(str(checks.number(n.value))) for n in (centre, margin))
            half *= abs(middle) if margin.is_percentage and not centre.is_percentage else 1
            spread = uniform(float(middle - half), float(middle + half))
            other = normal(float(middle), float(half))
            self.say_once(column, cell, f"is taken for the range {spread}, not for {other}")
            return spread
        if ends := range_ends(cell):
            spread = uniform(*(checks.number(numeral(end).value) for end in ends))
            self.say_once(column, cell, f"is taken for the range {spread}")
            return spread
        return None

    def in_one_currency(self, column: int, numeral: Numeral) -> Numeral:
        if (own := numeral.currency) and self._currencies.setdefault(column, own) != own:
            first = self._currencies[column]
            raise ProblemError(f"is in {own}, but a cell above is in {first}. Use one currency.")
        return numeral

    def amounts(self, key: str) -> list[Any]:
        """Money for each row, in the budget's form."""
        amount = self.uncertain_amount if key == "cost" else self.amount
        plain = self.read_numbers(key, amount, (0, math.inf))
        named = {
            found[1]: self.read_numbers(found, amount, (0, math.inf))
            for found in self.columns
            if isinstance(found, tuple) and found[0] == key
        }
        for row in range(len(plain)) if named else ():
            if given := {name: v[row] for name, v in named.items() if v[row] is not None}:
                plain[row] = UNREAD if UNREAD in given.values() else given
        return plain

    def decimal_mark(self, column: int) -> str | None:
        """The one that the column's numbers show, or else the table's."""
        if column not in self._marks:
            own = marks_shown(row[column] for row in self.rows)
            self._marks[column] = _only(own) if own else self._mark_of_table()
        return self._marks[column]

    def _read_numeral(self, column: int, text: str) -> Numeral:
        may_scale = text[-1:].isalpha() and self._is_in_scaled_money(column)
        return read_numeral(text, partial(self.decimal_mark, column), may_scale=may_scale)

    def _is_in_scaled_money(self, column: int) -> bool:
        """3.2m is millions in a column of money where all is so written, as 500k may be."""
        if column not in self._scaled:
            heading = read_heading(self.header[column])
            is_money = heading.role in ("cost", "value") and heading.rank >= SURE
            is_money |= heading.is_bare
            texts = [text for text in self.texts(column) if text.strip("0-")]
            is_plain = heading.scale == 1 and len(texts) > 1
            self._scaled[column] = is_money and is_plain and all(map(is_scaled, texts))
        return self._scaled[column]

    def _mark_of_table(self) -> str | None:
        if None not in self._marks:
            cells = [row[column] for column in self.numeric for row in self.rows]
            marks = marks_shown(cells)
            if not marks:
                # A spreadsheet that writes decimal commas leaves the points in a distribution.
                marks = marks_in_calls(cells) - ({"."} if self.sheet.delimiter == ";" else set())
            gap = _THOUSANDS.get(self.sheet.delimiter)
            has_commas = any(isinstance(c, str) and "," in c and not is_call(c) for c in cells)
            if (
                not marks
                and not has_commas
                and (self.sheet.delimiter == "," or self.sheet.is_frame)
            ):
                marks = {"."}
            elif not marks and gap and _are_round_thousands(cells, gap):
                marks, self.guessed_thousands = {*".,"} - {gap}, gap
            self._marks[None] = _only(marks)
        return self._marks[None]

    def _plain_numbers(self, column: int) -> list[Any] | None:
        if column not in self._plain:
            cells = self.cells(column)
            numbers: list[Any] | None = plain_numbers(cells, partial(self.decimal_mark, column))
            if numbers and len(numbers) < len(cells):
                filled = iter(numbers)
                numbers = [None if cell == "" else next(filled) for cell in cells]
            self._plain[column] = numbers
        return self._plain[column]

    def _figure(self, column: int, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return None if isinstance(cell, Unusable) or not -1e200 < cell < 1e200 else float(cell)
        if not cell or (cell[0].islower() and cell[-1] == ")"):
            return None
        try:
            text = cell if cell[-1].isdecimal() else without_footnote_mark(cell) or cell
            return self._figure(column, self._read_numeral(column, text).value)
        except ProblemError:
            return None

    def _forget(self) -> None:
        self._marks, self._plain, self._figures, self._scaled = {}, {}, {}, {}


def _are_round_thousands(cells: list[Cell], gap: str) -> bool:
    """As 1,200 and 2,500 are, in a file that would part its cells otherwise if they were fractions."""
    return (
        len({cell for cell in cells if re.search(f"[0-9][{gap}][0-9]{{2}}0(?![0-9])", str(cell))})
        > 1
    )


def _only(marks: Iterable[str]) -> str | None:
    return "".join(marks) if len(list(marks)) == 1 else None
