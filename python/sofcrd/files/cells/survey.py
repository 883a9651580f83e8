"""What is learnt of a sheet before calamine reads its values.

calamine gives no formats, formulas or hidden rows, and gives an error value as a blank. It also
fills a sheet's whole rectangle in memory, and ends the process if it cannot. So each format has a
survey, which gathers the first and checks the limits.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ... import limits
from .look import Address, Area, Look, column_letters
from .sheet import Cell, too_large

# Blank cells between the others count too, at 32 bytes each.
MOST_AREA = 2 * limits.CELLS


class Tab(NamedTuple):
    is_hidden: bool
    # In bytes, which says how long it would take to read.
    size: int


@dataclass
class Survey:
    look: Look = field(default_factory=Look)
    # Cells that calamine would get wrong or leave out.
    cells: dict[Address, Cell] = field(default_factory=dict)
    # The furthest row and column that hold something.
    bottom: int = 0
    right: int = 0
    characters: int = 0

    def reach(self, number: int, column: int) -> None:
        if number < 1:
            raise ValueError("a cell has no proper address")
        if number > self.bottom:
            self.bottom = number
        if column > self.right:
            self.right = column
        if column >= limits.COLUMNS:
            raise too_large(f"{limits.COLUMNS:,} columns (see {column_letters(column)}{number})")
        if self.bottom * (self.right + 1) > MOST_AREA:
            raise too_large(f"{limits.CELLS:,} cells (see {column_letters(column)}{number})")

    def count_text(self, characters: int) -> None:
        """One shared string may stand in any number of cells."""
        self.characters += characters
        if self.characters > limits.UNPACKED_WORKBOOK_BYTES:
            raise too_large(f"{limits.UNPACKED_WORKBOOK_BYTES >> 20} MB of text")

    def merge(self, area: Area) -> None:
        self.look.merges.append(area)
        if len(self.look.merges) > limits.ROWS:
            raise too_large(f"{limits.ROWS:,} merged cells")

    def note_row(self, number: int, is_hidden: bool, outline_level: int) -> None:
        if is_hidden and len(self.look.hidden_rows) < limits.ROWS:
            self.look.hidden_rows.add(number)
        if outline_level and len(self.look.outline_levels) < limits.ROWS:
            self.look.outline_levels[number] = outline_level

    def hide_columns(self, first: int, last: int) -> None:
        self.look.hidden_columns.update(range(max(first, 0), min(last + 1, limits.COLUMNS)))


class Surveyor(Protocol):
    tabs: dict[str, Tab]

    def survey(self, name: str) -> Survey: ...
