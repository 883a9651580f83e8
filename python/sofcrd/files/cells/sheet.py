"""A grid of cells, whichever kind of file it came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ... import limits
from ...errors import ProblemError
from .look import PLAIN, Look, Style, formatted


class Unusable(NamedTuple):
    """A cell that holds neither text nor a number. It is an error only if it is needed."""

    reason: str
    shown: str = ""
    is_date: bool = False


class Percentage(float):
    """A number that its cell shows as a percentage: 0.6 for 60%."""


# Text has no spaces at its ends, and a blank cell is "".
Cell: TypeAlias = str | float | Decimal | Unusable


class Reading(NamedTuple):
    heading: str
    role: str | None
    words: str


@dataclass
class Sheet:
    """The rows that hold something, each with the number that its user sees."""

    name: str = ""
    # Of a text file.
    delimiter: str = ""
    # A DataFrame's columns have no letters, and its rows have labels.
    is_frame: bool = False
    rows: list[list[Cell]] = field(default_factory=list)
    numbers: list[int | str] = field(default_factory=list)
    is_hidden: bool = False
    look: Look = field(default_factory=Look)
    # Whether each project has a column. If so, a turned copy is read, which has this too.
    runs_across: bool = False
    # How it was read, which `check` shows: as which of a problem's sheets, each column's heading
    # and role, and the kind of each row that is no plain entry.
    read_as: str | None = None
    readings: list[Reading] = field(default_factory=list)
    kinds: dict[int | str, str] = field(default_factory=dict)
    _cells: int = 0

    def append(self, number: int | str, row: list[Cell]) -> None:
        if not row or (row[0] == "" and row.count("") == len(row)):
            return
        self.rows.append(row)
        self.numbers.append(number)
        self.count(len(row), len(row))

    def style(self, number: int | str, column: int) -> Style:
        return self.look.styles.get((number, column), PLAIN) if isinstance(number, int) else PLAIN

    def shown(self, number: int | str, column: int, cell: Cell) -> str:
        """The cell as its user sees it."""
        if isinstance(cell, str | Unusable):
            return cell if isinstance(cell, str) else cell.shown
        if isinstance(number, int) and (text := self.look.texts.get((number, column))):
            return text
        if code := self.style(number, column).code:
            return formatted(float(cell), code)
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    def count(self, cells: int, width: int) -> None:
        self._cells += cells
        if len(self.rows) > limits.ROWS:
            raise too_large(f"{limits.ROWS:,} rows")
        if width > limits.COLUMNS:
            raise too_large(f"{limits.COLUMNS:,} columns")
        if self._cells > limits.CELLS:
            raise too_large(f"{limits.CELLS:,} cells")


UNCALCULATED = Unusable(
    "holds a formula that was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it and save it.",
    "=",
)


def date_cell(shown: str) -> Unusable:
    reason = "holds a date or a time. Format the cell as a number or as text, and retype it."
    return Unusable(reason, shown.removesuffix(" 00:00:00"), is_date=True)


def error_cell(shown: str) -> Unusable:
    return Unusable(f"holds the error {shown[:20]}. Mend its formula, or type a value.", shown[:20])


def too_large(limit: str) -> ProblemError:
    return ProblemError(
        f"has more than {limit}, the most that is read. Delete what lies outside the table."
    )
