"""Finds the rows that sum up a group of projects without being named as totals."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from itertools import accumulate
from operator import add

from ..cells.look import areas
from .contents import TOLERANCE
from .headings import read_heading
from .table import Table

# Fewer rows add up to another by chance.
_FEWEST_SUMMED = 3
# In a longer table, some row of small numbers is bound to be the sum of its neighbours.
_SHORT_TABLE = 12
_AGGREGATE = r"(?i)\b(?:SUM|SUBTOTAL|AGGREGATE|SUMIFS?)\("
QUOTE_IT = "if it is a project, put its name in double quotes"


def row_costs(table: Table) -> list[float | None]:
    first, *others = map(table.figures, table.money_columns("cost"))
    if not others:
        return first
    rows = zip(first, *others, strict=True)
    return [sum(filter(None, row)) if row.count(None) < len(row) else None for row in rows]


def worth_column(table: Table) -> int | None:
    return next(
        (table.columns[r] for r in ("value", "likely", "p50", "low") if r in table.columns), None
    )


def sums_own_column(table: Table, position: int, column: int) -> bool:
    """Whether the cell's formula adds up other rows of its column."""
    number = table.numbers[position]
    if not isinstance(number, int) or (number, column) not in table.sheet.look.formulas:
        return False
    text = table.sheet.look.formula((number, column))
    if not re.search(_AGGREGATE, text) and not re.fullmatch(r"[=+$A-Z0-9 ]+\+[$A-Z0-9 ]+", text):
        return False
    is_structured = re.search(r"SUBTOTAL\([0-9]+, ?\w*\[[^@#]", text) is not None
    own = [area for area in areas(text) if area.left == area.right == column]
    return is_structured or (bool(own) and all(area.top != number for area in own))


def subtotal_rows(table: Table, names: list[str], others: Collection[int]) -> list[int]:
    """`others` are known to be no projects, or are judged by their names."""
    finder = _Finder(table, names, others)
    finder.by_formula()
    for depths in finder.outlines():
        finder.by_outline(depths)
    finder.by_figures()
    return sorted(finder.found)


class _Finder:
    def __init__(self, table: Table, names: list[str], others: Collection[int]) -> None:
        self.table, self.names = table, names
        self.rows = [row for row in range(len(names)) if row not in others]
        self.costs, self.column = row_costs(table), worth_column(table)
        self.worths = [None] * len(names) if self.column is None else table.figures(self.column)
        self.found: set[int] = set()
        self.doubted: set[int] = set()

    def add(self, row: int) -> None:
        if not self.names[row].startswith('"'):
            self.found.add(row)

    def is_blank(self, row: int) -> bool:
        return self.column is not None and self.table.rows[row][self.column] == ""

    def by_formula(self) -> None:
        table, cost = self.table, self.table.money_columns("cost")[0]
        for row in self.rows if table.sheet.look.formulas and self.column is not None else ():
            if sums_own_column(table, row, cost) and (
                self.is_blank(row) or sums_own_column(table, row, self.column or 0)
            ):
                self.add(row)

    def outlines(self) -> Iterator[list[int]]:
        """Each row's depth, by the sheet's grouping, by indents, and by numbers such as 1.2."""
        table, named = self.table, self.table.columns["project"]
        look, numbers = table.sheet.look, table.numbers
        if look.outline_levels:
            yield [look.outline_levels.get(int(number), 0) for number in numbers]
        if any(style.indent for style in look.styles.values()):
            yield [table.sheet.style(number, named).indent for number in numbers]
        coded = [c for c, h in enumerate(table.header) if read_heading(h).role == "identifier"]
        for column in (named, *coded):
            texts = self.names if column == named else [*map(str, table.cells(column))]
            if re.search(r"(?m)^\w{1,4}\.[0-9]", "\n".join(texts)):
                codes = [re.sub(r"(?:\.0)*\.?$", "", text.partition(" ")[0][:40]) for text in texts]
                known = {*codes}
                yield [
                    sum(code[: dot.start()] in known for dot in re.finditer(r"\.", code))
                    for code in codes
                ]

    def by_outline(self, depths: list[int]) -> None:
        levels = sorted({depths[row] for row in self.rows}, reverse=True)
        summed: set[int] = set()
        unequal: dict[int, list[int]] = {}
        for level in levels[1:10]:
            for rows in (self.rows, self.rows[::-1]):
                for head, members in _groups(rows, depths, level):
                    members = [row for row in members if row not in self.found]
                    if head in self.found or self.adds_up(head, members):
                        self.add(head)
                        summed.update(members)
                    elif rows is self.rows and self.costs[head] and members[1:]:
                        unequal[head] = members
        heads = [
            h for h, members in unequal.items() if h not in self.found and not summed & {*members}
        ]
        if heads := [head for head in heads if not self.names[head].startswith('"')]:
            self.doubted.update(heads)
            reason = "heads a group of rows but is not their sum, so it was read as a project"
            self.table.notice(heads, None, reason)

    def adds_up(self, head: int, members: list[int]) -> bool:
        def is_sum(figures: list[float | None] | list[None]) -> bool:
            total = sum(figures[row] or 0 for row in members)
            return bool(own := figures[head]) and math.isclose(own or 0, total, rel_tol=TOLERANCE)

        return is_sum(self.costs) and (
            len(members) > 1 or self.is_blank(head) or is_sum(self.worths)
        )

    def by_figures(self) -> None:
        """Without an outline, a row is a subtotal only if more than its figures says so."""
        rows = [row for row in self.rows if row not in self.found and self.costs[row] is not None]
        if self.column is None or len(rows) < 3:
            return
        blank = [place for place, row in enumerate(rows) if self.worths[row] is None]
        if any(not self.is_blank(rows[place]) for place in blank):
            return
        # Cost and value in one whole number, so that one look-up compares both.
        keys = [round((self.costs[row] or 0) * 1e3) for row in rows]
        if not blank:
            keys = [
                k + (round((self.worths[r] or 0) * 1e3) << 70)
                for k, r in zip(keys, rows, strict=True)
            ]
        lone: dict[int, list[int]] = {}
        for order, figures in ((rows, keys), (rows[::-1], keys[::-1])):
            ends = _sum_ends(figures)
            if not blank and (heads := _partition(ends, len(order))):
                for head in heads:
                    self.add(order[head])
                return
            for head, end in ends.items():
                if self.is_blank(order[head]) if blank else end > head + 2:
                    lone[order[head]] = order[head + 1 : min(end, head + 1000)]
                    if not blank and (head, end) == (0, len(order)) and end > _FEWEST_SUMMED:
                        self.refuse(order[head])
                        return
        self.judge(lone, len(rows))

    def refuse(self, row: int) -> None:
        if not self.names[row].startswith('"'):
            reason = "this may be a totals row: its figures are the sums of the others. Delete the "
            self.table.fail(row, self.table.columns["project"], f"{reason}row or, {QUOTE_IT}.")
            self.add(row)

    def judge(self, lone: dict[int, list[int]], count: int) -> None:
        doubtful = []
        for head, members in sorted(lone.items()):
            figures = (
                f"{figure or 0:g}".replace(".", "").strip("-0")
                for figure in (self.costs[head], self.worths[head])
            )
            is_telling = count <= _SHORT_TABLE or 10 ** sum(map(len, figures)) > 200 * count
            if self.is_blank(head) or (
                self.stands_out(head, members) and (is_telling or 20 * len(lone) > count)
            ):
                self.add(head)
            elif (is_telling or 10 * len(lone) > count) and not self.has_own_chance(head):
                doubtful.append(head)
        if doubtful := [r for r in doubtful if r not in self.doubted and self.names[r][0] != '"']:
            reason = (
                "its cost and value are the sums of the rows beside it, yet it was read as a project. "
                f"If it is a subtotal, delete it; {QUOTE_IT}"
            )
            self.table.notice(doubtful, None, reason)

    def has_own_chance(self, row: int) -> bool:
        column = self.table.columns.get("success", self.table.columns.get("failure"))
        return column is not None and self.table.rows[row][column] != ""

    def stands_out(self, head: int, members: list[int]) -> bool:
        """Whether it is bold or in capitals, or lacks something, as none of its members does."""
        table, named = self.table, self.table.columns["project"]

        def traits(row: int) -> set[object]:
            name = self.names[row]
            own: set[object] = {
                c for c, cell in enumerate(table.rows[row]) if cell == "" and c in wordy
            }
            own |= {"bold"} if table.sheet.style(table.numbers[row], named).is_bold else set()
            return own | ({"capitals"} if name.isupper() and len(name) > 5 else set())

        # A blank is usual among notes and rules, but not where every other row has an entry.
        wordy = {
            c for c in range(len(table.header)) if all(table.rows[r][c] != "" for r in members)
        }
        wordy = {
            c
            for c in wordy
            if 2 * table.cells(c).count("") < len(table.rows) and c not in table.roles
        }
        return bool(traits(head).difference(*map(traits, members)))


def _groups(rows: list[int], depths: list[int], level: int) -> Iterator[tuple[int, list[int]]]:
    """Each row of this level that has deeper rows after it, with those rows."""
    for place, head in enumerate(rows):
        if depths[head] == level:
            end = place + 1
            while end < len(rows) and depths[rows[end]] > level:
                end += 1
            if end > place + 1:
                yield head, rows[place + 1 : end]


def _sum_ends(figures: list[int]) -> dict[int, int]:
    """For each figure that is the sum of those after it, where they end."""
    running = [*accumulate(figures)]
    places = dict(zip(running, range(1, len(running) + 1), strict=True))
    ends = map(places.get, map(add, running, figures))
    return {head: end for head, end in enumerate(ends) if end and end > head + 1 and figures[head]}


def _partition(ends: dict[int, int], count: int) -> list[int]:
    """The heads, if the whole table is a series of groups, each after its sum."""
    heads = [0]
    while heads[-1] in ends:
        heads.append(ends[heads[-1]])
    is_whole = heads.pop() == count
    return heads if is_whole and 1 < len(heads) < count / 2 else []
