"""The rows under a header, read a column at a time. Every fault is noted with its cell."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

from ... import checks
from ...calls import simple_call
from ...distributions import _FUNCTIONS, Distribution, _quantity
from ...errors import Place, ProblemError, placed
from ..draft import UNREAD, Draft
from .header import Columns, budget_label, is_notes, is_unit, named_budget
from .names import keyword
from .numerals import (
    Numeral,
    is_call,
    marks_in_calls,
    marks_shown,
    plain_call,
    plain_numbers,
    read_numeral,
)
from .sheet import Cell, Percentage, Sheet, Unusable, column_letters

# Accountants write a dash for nothing.
_DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")


class Table:
    def __init__(self, sheet: Sheet, columns: Columns, draft: Draft, file: str = "") -> None:
        self.sheet, self.draft, self.file = sheet, draft, file
        top = columns.header_position(sheet)
        if top is None:
            raise placed(_no_header(sheet, columns), Place(file, sheet.name))
        self.header = [cell if isinstance(cell, str) else "" for cell in sheet.rows[top]]
        self.header_number = sheet.numbers[top]
        self.rows, self.numbers = sheet.rows[top + 1 :], sheet.numbers[top + 1 :]
        # By key, or by key and budget.
        self.columns: dict[str | tuple[str, str], int] = {}
        self.numeric: list[int] = []
        self._marks: dict[int | None, str | None] = {}
        self._currencies: dict[int, str] = {}
        self._find_columns(columns)
        self._even_out_rows()

    def place(self, row: int | None, column: int | None) -> Place:
        """`row` counts from the first under the header, for which it is None."""
        number = self.header_number if row is None else self.numbers[row]
        if column is None:
            return Place(self.file, self.sheet.name, number)
        letters = "" if self.sheet.is_frame else column_letters(column)
        heading = self.header[column][:40] if column < len(self.header) else ""
        return Place(self.file, self.sheet.name, number, letters, heading)

    def fail(self, row: int | None, column: int | None, reason: str) -> None:
        self.draft.fail(ProblemError(reason), self.place(row, column))

    def give_once(
        self, into: dict[str, Any], key: str, value: object, row: int, column: int
    ) -> None:
        """Stores a value that may be repeated, but only alike."""
        if (old := into.get(key)) is None:
            into[key] = value
        elif old != value and UNREAD not in (old, value):
            reason = f"is {checks.shown(value)} here, but {checks.shown(old)} before"
            self.fail(row, column, f"{reason}. Give it once, or the same each time.")

    def require(self, *keys: str) -> None:
        if missing := [key for key in keys if key not in self.columns]:
            reason = f"there is no column for {checks.listing(map(repr, missing))}. Add one."
            raise placed(ProblemError(reason), self.place(None, None))

    def drop(self, rows: Collection[int]) -> None:
        if rows:
            self.rows = [row for n, row in enumerate(self.rows) if n not in rows]
            self.numbers = [number for n, number in enumerate(self.numbers) if n not in rows]

    def read(
        self,
        key: str | tuple[str, str],
        convert: Callable[[Cell], Any],
        blanks: tuple[str, ...] = (),
    ) -> list[Any]:
        """A value for each row: None if its cell is blank, and UNREAD if it is at fault."""
        if (column := self.columns.get(key)) is None:
            return [None] * len(self.rows)
        known: dict[Cell, Any] = dict.fromkeys(("", *blanks))
        values = []
        for position, row in enumerate(self.rows):
            try:
                if not isinstance(cell := row[column], str):
                    values.append(convert(cell))
                elif cell in known:
                    values.append(known[cell])
                else:
                    values.append(known.setdefault(cell, convert(cell)))
            except ProblemError as error:
                self.draft.fail(error, self.place(position, column))
                values.append(UNREAD)
        return values

    def read_numbers(
        self,
        key: str | tuple[str, str],
        convert: Callable[[int, Cell], object],
        plain: tuple[float, float] | None = (-math.inf, math.inf),
    ) -> list[Any]:
        """A column of nothing but plain numbers within `plain` is read at once, without `convert`."""
        if (column := self.columns.get(key)) is None:
            return [None] * len(self.rows)
        cells = [row[column] for row in self.rows]
        numbers = plain_numbers(cells, lambda: self.decimal_mark(column)) if plain else None
        if plain and numbers and plain[0] <= min(numbers) and max(numbers) <= plain[1]:
            if len(numbers) == len(cells):
                return numbers
            filled = iter(numbers)
            return [None if cell == "" else next(filled) for cell in cells]
        return self.read(key, partial(convert, column), _DASHES)

    def read_quantities(self, key: str, convert: Callable[[int, Cell], object]) -> list[Any]:
        """As `read_numbers`, but quicker for a column of nothing but simple distributions."""
        if (column := self.columns.get(key)) is None:
            return [None] * len(self.rows)
        made: list[Distribution | None] = []
        for row in self.rows:
            if (cell := row[column]) == "":
                made.append(None)
            elif type(cell) is str and (simple := simple_call(cell, _FUNCTIONS)):
                made.append(simple)
            else:
                break
        return made if len(made) == len(self.rows) else self.read_numbers(key, convert)

    def numeral(self, column: int, cell: Cell) -> Numeral:
        if isinstance(cell, str):
            return read_numeral(cell, partial(self.decimal_mark, column))
        if isinstance(cell, Unusable):
            raise ProblemError(cell.reason)
        return Numeral(cell, is_percentage=isinstance(cell, Percentage))

    def number(self, column: int, cell: Cell) -> float:
        return checks.number(self.numeral(column, cell).value)

    def quantity(self, column: int, cell: Cell) -> float | Distribution:
        if isinstance(cell, str) and (simple := simple_call(cell, _FUNCTIONS)):
            return simple
        if isinstance(cell, str) and is_call(cell):
            return _quantity(plain_call(cell, lambda: self.decimal_mark(column)))
        return self.number(column, cell)

    def amount(self, column: int, cell: Cell) -> float | Decimal:
        numeral = self.in_one_currency(column, self.numeral(column, cell))
        if numeral.is_percentage:
            raise ProblemError("must be an amount, not a percentage")
        rounded = checks.number(numeral.value, low=0)
        # A spreadsheet shows 0.1 + 0.2 as 0.3, and that is the amount that its user means.
        if isinstance(cell, float) and (shown := f"{rounded:.15g}") == f"{rounded:.12g}":
            return float(shown)
        return numeral.value

    def in_one_currency(self, column: int, numeral: Numeral) -> Numeral:
        if (own := numeral.currency) and self._currencies.setdefault(column, own) != own:
            first = self._currencies[column]
            raise ProblemError(f"is in {own}, but a cell above is in {first}. Use one currency.")
        return numeral

    def amounts(self, key: str) -> list[Any]:
        """Money for each row, in the budget's form."""
        plain = self.read_numbers(key, self.amount, (0, math.inf))
        named = {
            found[1]: self.read_numbers(found, self.amount, (0, math.inf))
            for found in self.columns
            if isinstance(found, tuple) and found[0] == key
        }
        for row in range(len(plain)) if named else ():
            if given := {name: v[row] for name, v in named.items() if v[row] is not None}:
                plain[row] = UNREAD if UNREAD in given.values() else given
        return plain

    def money_columns(self, key: str) -> list[int]:
        return [c for k, c in self.columns.items() if (k if isinstance(k, str) else k[0]) == key]

    def decimal_mark(self, column: int) -> str | None:
        """The one that the column's numbers show, or else the table's."""
        if column not in self._marks:
            own = marks_shown(row[column] for row in self.rows)
            self._marks[column] = _only(own) if own else self._mark_of_table()
        return self._marks[column]

    def _mark_of_table(self) -> str | None:
        if None not in self._marks:
            cells = [row[column] for column in self.numeric for row in self.rows]
            marks = marks_shown(cells)
            if not marks:
                # A spreadsheet that writes decimal commas leaves the points in a distribution.
                marks = marks_in_calls(cells) - ({"."} if self.sheet.delimiter == ";" else set())
            has_commas = any(isinstance(c, str) and "," in c and not is_call(c) for c in cells)
            if (
                not marks
                and not has_commas
                and (self.sheet.delimiter == "," or self.sheet.is_frame)
            ):
                marks = {"."}
            self._marks[None] = _only(marks)
        return self._marks[None]

    def _find_columns(self, columns: Columns) -> None:
        for column, heading in enumerate(self.header):
            if (key := columns.meaning(heading)) and key not in columns.money:
                self._claim(key, column)
        for key in columns.money:
            self._find_money_columns(key, columns)
        present = {key if isinstance(key, str) else key[0] for key in self.columns}
        for column, heading in enumerate(self.header):
            if (
                not heading
                or column in self.columns.values()
                or columns.meaning(heading) in present
            ):
                continue
            if reason := columns.doubt(heading, present):
                self.fail(None, column, reason)
            elif not is_notes(heading):
                self.draft.warn("this column is not read", self.place(None, column))

    def _find_money_columns(self, key: str, columns: Columns) -> None:
        free = {c: h for c, h in enumerate(self.header) if c not in self.columns.values()}
        labels = {c: label for c, h in free.items() if (label := budget_label(h, key))}
        plain = [c for c, h in free.items() if columns.meaning(h) == key and c not in labels]
        budget = self.draft.data.get("budget")
        if budget is None and not plain and len(labels) > 1:
            # Enough to check the rest of a table whose budget is yet to be given.
            budget = dict.fromkeys(labels.values())
        if not isinstance(budget, Mapping):
            if not plain and len(labels) > 1:
                found = checks.listing(repr(free[column]) for column in labels)
                raise placed(
                    ProblemError(
                        f"the budget is one number, but there are columns for {found}. Keep one, or "
                        "name a limit for each, as in --budget year1=6,year2=4."
                    ),
                    self.place(None, None),
                )
            for column in plain or labels:
                if not plain and not is_unit(labels[column]):
                    reason = (
                        f"may not be the {key}. If it is, head it {key!r}; if not, add one that is."
                    )
                    raise placed(ProblemError(reason), self.place(None, column))
                self._claim(key, column)
            return
        for column, label in labels.items():
            if (name := named_budget(label, budget)) is not None:
                self._claim((key, name), column)
            elif keyword(label) != "total":
                unknown = checks.unknown("budget", label, budget)
                reason = f"{unknown} To have the column ignored, start its heading with #."
                self.fail(None, column, reason)
        # A cost's column may also be headed by its budget's name alone.
        left = [name for name in budget if key == "cost" and (key, name) not in self.columns]
        for column, heading in free.items():
            if column in plain:
                self._claim(key, column)
            elif left and column not in labels and (name := named_budget(heading, left)):
                self._claim((key, name), column)

    def _claim(self, key: str | tuple[str, str], column: int) -> None:
        if (first := self.columns.setdefault(key, column)) != column:
            reason = f"repeats the column {checks.shown(self.header[first])}. Keep only one."
            self.fail(None, column, reason)

    def _even_out_rows(self) -> None:
        """Pads short rows, refuses ones that have slid, and drops those with nothing to read."""
        width, used = len(self.header), sorted(self.columns.values())
        usual = Counter(map(len, self.rows)).most_common(1)
        cells_read = itemgetter(*used)
        no_data = (cells_read(self.header), cells_read([""] * width))
        if usual == [(width, len(self.rows))] and not any(
            map(no_data.__contains__, map(cells_read, self.rows))
        ):
            return
        dropped = set()
        for position, row in enumerate(self.rows):
            if len(row) > width and self.sheet.delimiter:
                _rejoin_calls(row, self.sheet.delimiter)
            if len(row) < width:
                self.sheet.count(width - len(row), width)
                row += [""] * (width - len(row))
            elif (
                len(row) > width
                and self.sheet.delimiter
                and _slid(row, width, usual[0][0], used[-1])
            ):
                self.fail(
                    position,
                    width,
                    f"has {len(row)} cells, but the header has {width}. Put quotes around a cell "
                    f"with {self.sheet.delimiter!r} in it, or give each column a heading.",
                )
                dropped.add(position)
            if cells_read(row) in no_data:
                dropped.add(position)
        self.drop(dropped)


def _rejoin_calls(row: list[Cell], delimiter: str) -> None:
    """Mends `uniform(0, 1)` that was typed without quotes, and so was split at its comma."""
    end = None
    for column, cell in reversed([*enumerate(map(str, row))]):
        if cell.endswith(")") and "(" not in cell and "]" not in cell:
            end = column
        elif end is not None and is_call(cell) and ")" not in cell:
            row[column : end + 1] = [f"{delimiter} ".join(map(str, row[column : end + 1]))]
            end = None


def _slid(row: list[Cell], width: int, usual_width: int, last_used: int) -> bool:
    """Whether a delimiter inside a value has pushed the later cells to the right."""
    split_number = any(
        str(one)[-1:].isdigit() and str(other)[:1].isdigit() for one, other in pairwise(row)
    )
    number_in_notes = last_used < width - 1 and str(row[width - 1])[:1].isdigit()
    is_odd = len(row) != usual_width or number_in_notes
    return any(cell != "" for cell in row[width:]) or (is_odd and split_number)


def _only(marks: Iterable[str]) -> str | None:
    return "".join(marks) if len(list(marks)) == 1 else None


def _no_header(sheet: Sheet, columns: Columns) -> ProblemError:
    if not sheet.rows:
        return ProblemError("is empty")
    likeliest = max(sheet.rows[:20], key=lambda row: len({*map(columns.meaning, row)}))
    found = checks.listing(checks.shown(cell) for cell in likeliest if cell != "")
    others = checks.listing((name for name in columns.known if name != columns.key), "or")
    return ProblemError(
        f"no row names the columns. One must have {columns.key!r}, and any of {others} that are "
        f"needed. The nearest has {found}."
    )
