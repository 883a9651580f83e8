"""The rows under a header, and the role of each column. Every fault is noted with its cell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ... import checks
from ...errors import Place, ProblemError, placed
from ..cells.look import column_letters
from ..cells.sheet import Cell, Reading, Sheet
from ..draft import UNREAD, Draft
from ..notices import column_flag
from .names import folded, tidied
from .split_cells import has_slid, rejoin_calls

# A role, or a role and the name of a budget.
Role: TypeAlias = str | tuple[str, str]


class Header(NamedTuple):
    # The positions of its first and last rows in the sheet.
    first: int
    last: int
    headings: list[str]


class Body:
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
        # The numbers of the rows that have a notice.
        self.doubted: set[int | str] = set()
        self._keys = column_keys(self.header)
        self._is_all_text = bool(sheet.delimiter)
        self._cells: dict[int, list[Cell]] = {}
        sheet.readings = [Reading(tidied(text), None, "not read") for text in self.header]
        for position, number in enumerate(sheet.numbers[: header.last + 1]):
            sheet.kinds[number] = "title" if position < header.first else "header"
        self._lengths = self._even_out_rows()

    def place(self, row: int | None, column: int | None) -> Place:
        """`row` counts from the first under the header, for which it is None."""
        number = self.header_number if row is None else self.numbers[row]
        heading = "" if column is None else "".join(self.header[column : column + 1])[:40]
        if self.sheet.runs_across:
            letters, own = column_letters(int(number) - 1), None if column is None else column + 1
            return Place(self.file, self.sheet.name, own, letters, heading)
        letters = "" if column is None or self.sheet.is_frame else column_letters(column)
        return Place(self.file, self.sheet.name, number, letters, heading)

    def mention(self, rows: Sequence[int]) -> str:
        """Such as `rows 4 and 5`, or the columns that they are in a table that runs across."""
        places, is_across = [self.place(row, None) for row in rows], self.sheet.runs_across
        listed = checks.listing(place.column if is_across else str(place.row) for place in places)
        return f"{'column' if is_across else 'row'}{'s' * (len(rows) > 1)} {listed}"

    def fail(self, row: int | None, column: int | None, reason: str) -> None:
        self.draft.fail(ProblemError(reason), self.place(row, column))

    def notice(self, rows: Sequence[int], column: int | None, reason: str) -> None:
        """One notice for all these rows, at the first. Without rows, it is at the heading."""
        self.doubted.update(self.numbers[row] for row in rows)
        if rows[1:]:
            reason += f" (likewise {self.mention(rows[1:])})"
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

    def money_columns(self, key: str) -> list[int]:
        return [c for c, k in self.roles.items() if (k if isinstance(k, str) else k[0]) == key]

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


def column_keys(headings: Sequence[str]) -> list[str]:
    """What names each column in `columns=`: its heading, or its letter if that would not tell."""
    counts = Counter(map(folded, headings))
    return [
        text
        if 0 < len(text) <= 80 and text.isprintable() and counts[folded(text)] == 1
        else column_letters(column)
        for column, text in enumerate(map(tidied, headings))
    ]
