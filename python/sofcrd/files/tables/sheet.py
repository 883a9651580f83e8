"""A grid of cells, whichever kind of file it came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ... import limits
from ...errors import ProblemError


class Unusable(NamedTuple):
    """A cell that holds neither text nor a number. It is an error only if it is needed."""

    reason: str


class Percentage(float):
    """A number that its cell shows as a percentage: 0.6 for 60%."""


# Text has no spaces at its ends, and a blank cell is "".
Cell: TypeAlias = str | float | Decimal | Unusable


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
    hidden: set[int] = field(default_factory=set)
    _cells: int = 0

    def append(self, number: int | str, row: list[Cell]) -> None:
        if not row or (row[0] == "" and row.count("") == len(row)):
            return
        self.rows.append(row)
        self.numbers.append(number)
        self.count(len(row), len(row))

    def count(self, cells: int, width: int) -> None:
        self._cells += cells
        if len(self.rows) > limits.ROWS:
            raise too_large(f"{limits.ROWS:,} rows")
        if width > limits.COLUMNS:
            raise too_large(f"{limits.COLUMNS:,} columns")
        if self._cells > limits.CELLS:
            raise too_large(f"{limits.CELLS:,} cells")


def too_large(limit: str) -> ProblemError:
    return ProblemError(
        f"has more than {limit}, the most that is read. Delete what lies outside the table."
    )


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
