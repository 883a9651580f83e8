"""The rows under a header, read a column at a time. Every fault is noted with its cell."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ... import checks
from ...calls import simple_call
from ...distributions import _FUNCTIONS, Distribution, _quantity
from ...errors import Place, ProblemError, placed
from ...problem.money import Amount, read_fraction
from ..cells.look import column_letters
from ..cells.sheet import Cell, Percentage, Reading, Sheet, Unusable
from ..draft import UNREAD, Draft
from ..notices import column_flag
from .names import folded, tidied
from .numerals import (
    Numeral,
    is_call,
    marks_in_calls,
    marks_shown,
    may_have_thousands,
    plain_call,
    plain_numbers,
    read_numeral,
    without_footnote_mark,
)
from .split_cells import has_slid, rejoin_calls

# A role, or a role and the name of a budget.
Role: TypeAlias = str | tuple[str, str]

# Accountants write a dash for nothing.
DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")
_SIMPLE_CALLS = re.compile(r"(?:(?:[a-z]++\([-0-9.]{1,40}+(?:, [-0-9.]{1,40}+){0,3}+\))?+\n)*+")
_CALL_MARKS = str.maketrans("(,)", "   ")


class Header(NamedTuple):
    # The positions of its first and last rows in the sheet.
    first: int
    last: int
    headings: list[str]


class Table:
    def __init__(self, sheet: Sheet, header: Header, draft: Draft, file: str = "") -> None:
        self.sheet, self.draft, self.file = sheet, draft, file
        self.header_rows = sheet.rows[header.first : header.last + 1]
        self.header_number = sheet.numbers[header.last]
        self.rows, self.numbers = sheet.rows[header.last + 1 :], sheet.numbers[header.last + 1 :]
        # A text file's row that is longer than its header has slid; a workbook's cannot.
        width = 0 if sheet.delimiter else max(map(len, self.rows), default=0)
        self.header = header.headings + [""] * (width - len(header.headings))
        # Each role's first column, and each column's role.
        self.columns: dict[Role, int] = {}
        self.roles: dict[int, Role] = {}
        # Rows with something only in columns that are not read.
        self.side_rows: list[list[Cell]] = []
        self.has_guessed_thousands = False
        self._keys = column_keys(self.header)
        self._numeric: list[int] = []
        self._marks: dict[int | None, str | None] = {}
        self._currencies: dict[int, str] = {}
        self._is_all_text = bool(sheet.delimiter)
        self._cells: dict[int, list[Cell]] = {}
        self._plain: dict[int, list[Any] | None] = {}
        self._figures: dict[int, list[float | None]] = {}
        self._said: set[tuple[int, str]] = set()
        sheet.readings = [Reading(tidied(text), None, "not read") for text in self.header]
        for position, number in enumerate(sheet.numbers[: header.last + 1]):
            sheet.kinds[number] = "title" if position < header.first else "header"
        self._lengths = self._even_out_rows()

    @property
    def numeric(self) -> list[int]:
        """The columns that show the table's decimal mark."""
        return self._numeric

    @numeric.setter
    def numeric(self, columns: list[int]) -> None:
        if self._marks and columns != self._numeric:
            self._forget()
        self._numeric = columns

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

    def notice(self, rows: Sequence[int], column: int | None, reason: str) -> None:
        """One notice for all these rows, at the first. Without rows, it is at the heading."""
        if rows[1:]:
            others = checks.listing(str(self.numbers[row]) for row in rows[1:])
            reason += f" (likewise row{'s' * (len(rows) > 2)} {others})"
        self.draft.notices.add(reason, self.place(rows[0] if rows else None, column))

    def claim(self, role: Role, column: int) -> None:
        self.columns.setdefault(role, column)
        self.roles[column] = role
        name = role if isinstance(role, str) else ".".join(role)
        self.sheet.readings[column] = Reading(tidied(self.header[column]), name, name)

    def pass_over(self, column: int, why: str) -> None:
        self.sheet.readings[column] = Reading(tidied(self.header[column]), None, why)

    def key(self, column: int) -> str:
        return self._keys[column]

    def flag(self, column: int, role: str) -> str:
        return column_flag(self.key(column), role)

    def cells(self, column: int) -> list[Cell]:
        """Not to be changed, as every caller gets the same list."""
        if column not in self._cells:
            self._cells[column] = [*map(itemgetter(column), self.rows)]
        return self._cells[column]

    def texts(self, column: int) -> list[str]:
        cells: list[Any] = self.cells(column)
        return cells if self._is_all_text else [*map(str, cells)]

    def replace(self, row: int, column: int, cell: Cell) -> None:
        """The sheet keeps what its user sees."""
        self.rows[row] = [*self.rows[row][:column], cell, *self.rows[row][column + 1 :]]
        self._is_all_text = False
        self._cells.pop(column, None)
        self._plain.pop(column, None)
        self._figures.pop(column, None)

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

    def drop(self, kinds: Mapping[int, str]) -> None:
        """Leaves out these rows, each of which is of some kind other than an entry."""
        if kinds:
            self.sheet.kinds |= {self.numbers[row]: kind for row, kind in kinds.items()}
            self.rows = [row for n, row in enumerate(self.rows) if n not in kinds]
            self.numbers = [number for n, number in enumerate(self.numbers) if n not in kinds]
            self._cells = {}
            self._forget()

    def read(
        self, key: Role | int, convert: Callable[[Cell], Any], blanks: tuple[str, ...] = ()
    ) -> list[Any]:
        """A value for each row: None if its cell is blank, and UNREAD if it is at fault."""
        if (column := self._column(key)) is None:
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
            numeral = read_numeral(cell, partial(self.decimal_mark, column))
        except ProblemError:
            if (bare := without_footnote_mark(cell)) is None:
                raise
            self.say_once(column, cell, f"is read as {bare}, and the rest as a footnote mark")
            return self.numeral(column, bare)
        if numeral.is_scaled:
            self.say_once(column, cell, f"is read in full, as {numeral.value:,.15g}")
        return numeral

    def say_once(self, column: int, cell: Cell, how: str) -> None:
        """A notice about a way of writing, at the first cell of the column that has it."""
        if (column, kind := how[:11]) not in self._said:
            self._said.add((column, kind))
            cells = self.cells(column)
            rows = [cells.index(cell)] if cell in cells else []
            self.notice(rows, column, f"{checks.shown(cell)} {how}, and so are others like it")

    def number(self, column: int, cell: Cell) -> float:
        return checks.number(self.numeral(column, cell).value)

    def quantity(self, column: int, cell: Cell) -> float | Distribution:
        if isinstance(cell, str) and _is_spaced(cell) and (simple := simple_call(cell, _FUNCTIONS)):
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
        return self.quantity(column, cell) if is_spread else self.amount(column, cell)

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

    def money_columns(self, key: str) -> list[int]:
        return [c for c, k in self.roles.items() if (k if isinstance(k, str) else k[0]) == key]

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
            elif not marks and self.sheet.delimiter == "," and _are_round_thousands(cells):
                marks = {"."}
                self.has_guessed_thousands = True
            self._marks[None] = _only(marks)
        return self._marks[None]

    def drop_rows_without_data(self) -> None:
        """Refuses rows that have slid, and drops repeated headers and rows with nothing to read."""
        width, used = len(self.header), sorted(self.roles)
        cells_read = itemgetter(*used)
        blank = cells_read([""] * width)
        headers = [cells_read(row + [""] * width) for row in self.header_rows]
        no_data = {blank, *headers}
        # The first column spares most tables a look at every row.
        firsts = {row[used[0]] for row in self.header_rows if row[used[0] :]} | {""}
        rows = () if firsts.isdisjoint(self.cells(used[0])) else self.rows
        kinds = {
            position: "note" if cells == blank else "header"
            for position, cells in enumerate(map(cells_read, rows))
            if cells in no_data
        }
        self.side_rows = [self.rows[row] for row, kind in kinds.items() if kind == "note"]
        usual = Counter(self._lengths).most_common(1)[0][0] if self._lengths else width
        for position, length in enumerate(self._lengths):
            if length > width and has_slid(self.rows[position], width, usual, used[-1]):
                self.fail(
                    position,
                    width,
                    f"has {length} cells, but the header has {width}. Put quotes around a cell "
                    f"with {self.sheet.delimiter!r} in it, or give each column a heading.",
                )
                kinds[position] = "unread"
        self.drop(kinds)

    def _even_out_rows(self) -> list[int]:
        """Pads short rows. Returns how long each was, if any is too long."""
        width, lengths = len(self.header), [*map(len, self.rows)]
        if lengths.count(width) == len(lengths):
            return []
        for position, row in enumerate(self.rows):
            if len(row) > width:
                rejoin_calls(row, self.sheet.delimiter)
                lengths[position] = len(row)
            if len(row) < width:
                self.sheet.count(width - len(row), width)
                row += [""] * (width - len(row))
        return lengths

    def _column(self, key: Role | int) -> int | None:
        return key if isinstance(key, int) else self.columns.get(key)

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
            return self._figure(
                column, read_numeral(text, partial(self.decimal_mark, column)).value
            )
        except ProblemError:
            return None

    def _forget(self) -> None:
        self._marks, self._plain, self._figures = {}, {}, {}


def column_keys(headings: Sequence[str]) -> list[str]:
    """What names each column in `columns=`: its heading, or its letter if that would not tell."""
    counts = Counter(map(folded, headings))
    return [
        text
        if 0 < len(text) <= 80 and text.isprintable() and counts[folded(text)] == 1
        else column_letters(column)
        for column, text in enumerate(map(tidied, headings))
    ]


def _are_round_thousands(cells: list[Cell]) -> bool:
    """As 1,200 and 2,500 are, in a file that would part its cells otherwise if they were fractions."""
    return len({cell for cell in cells if re.search("[0-9],[0-9]{2}0$", str(cell))}) > 1


def simple_calls(texts: list[str]) -> list[Distribution | None] | None:
    """If each is blank or like `uniform(1, 2)`, the distributions."""
    whole = "\n".join(texts) + "\n"
    if not _SIMPLE_CALLS.fullmatch(whole) or whole.count("\n") != len(texts):
        return None
    calls = map(str.split, whole.translate(_CALL_MARKS).splitlines())
    try:
        return [_FUNCTIONS[call[0]](*map(float, call[1:])) if call else None for call in calls]
    except (KeyError, TypeError, ValueError):
        return None


def _is_spaced(text: str) -> bool:
    """Whether no comma in it could be part of a number."""
    return text.count(",") == text.count(", ")


def _only(marks: Iterable[str]) -> str | None:
    return "".join(marks) if len(list(marks)) == 1 else None
