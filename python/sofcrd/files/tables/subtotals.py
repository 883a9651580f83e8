"""Finds the rows that sum up a group of projects without being named as totals."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import accumulate, compress, count
from operator import add, sub

from ...distributions import _quantity
from ...errors import ProblemError
from ..cells.look import areas
from .contents import TOLERANCE
from .headings import read_heading
from .table import Table

# Fewer rows add up to another by chance.
_FEWEST_SUMMED = 3
# In a longer table, some row of small numbers is bound to be the sum of its neighbours.
_SHORT_TABLE = 12
_MOST_MEANS = 500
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


def subtotal_rows(
    table: Table, names: list[str], others: Collection[int]
) -> tuple[list[int], list[int]]:
    """Those whose formulas say so, and the rest. `others` are no projects, or are judged by name."""
    finder = _Finder(table, names, others)
    finder.by_formula()
    certain = {*finder.found}
    for depths in finder.outlines():
        finder.by_outline(depths)
    finder.by_figures()
    return sorted(certain), sorted(finder.found - certain)


class _Finder:
    def __init__(self, table: Table, names: list[str], others: Collection[int]) -> None:
        self.table, self.names = table, names
        self.rows = [*range(len(names))]
        if others:
            self.rows = [row for row in self.rows if row not in others]
        if '"' in "".join(names):
            self.rows = [row for row in self.rows if not names[row].startswith('"')]
        self.costs, self.column = row_costs(table), worth_column(table)
        self.worths = _worths(table, self.column)
        self.found: set[int] = set()
        self.doubted: set[int] = set()

    def add(self, *rows: int) -> None:
        self.found.update(rows)

    def is_blank(self, row: int) -> bool:
        return self.column is not None and self.table.rows[row][self.column] == ""

    def is_plain_total(self, row: int) -> bool:
        return self.is_blank(row) or self.names[row].lower().startswith(("all ", "alle "))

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
            texts = self.names if column == named else table.texts(column)
            if "." in (text := "\n".join(texts)) and re.search(r"(?m)^\w{1,4}\.[0-9]", text):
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
        if heads:
            self.doubted.update(heads)
            reason = "heads a group of rows but is not their sum, so it was read as a project"
            self.table.notice(heads, None, reason)

    def adds_up(self, head: int, members: list[int]) -> bool:
        def is_sum(figures: list[float | None]) -> bool:
            total = sum(figures[row] or 0 for row in members)
            return bool(own := figures[head]) and math.isclose(own or 0, total, rel_tol=TOLERANCE)

        return is_sum(self.costs) and (
            len(members) > 1 or self.is_blank(head) or is_sum(self.worths)
        )

    def by_figures(self) -> None:
        """Without an outline, a row is a subtotal only if more than its figures says so."""
        costs = self.costs
        rows = self.rows
        if self.found or None in costs:
            rows = [row for row in rows if costs[row] is not None and row not in self.found]
        if self.column is None or len(rows) < 3 or self.worths.count(None) == len(self.worths):
            return
        amounts = [int((costs[row] or 0) * 1e4 + 0.5) for row in rows]
        lone: dict[int, list[int]] = {}
        for order, by_cost in zip((rows, rows[::-1]), _sum_ends(amounts), strict=True):
            ends = self.agreeing(order, by_cost)
            # The sum of all is no group's, but is plainly a total once groups are found.
            is_whole = ends.get(0) == len(order)
            if heads := _series(ends, int(is_whole), len(order)):
                self.add(*(order[head] for head in heads))
                self.by_figures()
                return
            if is_whole and (self.found or self.is_plain_total(order[0])) and len(order) > 3:
                self.add(order[0])
                return
            if is_whole and len(order) > _FEWEST_SUMMED:
                self.refuse(order[0])
                return
            heads = _series(by_cost, 0, len(order), share=1)
            if heads and all(by_cost[head] > head + 2 for head in heads) and len({*amounts}) > 3:
                ends = {head: by_cost[head] for head in heads}
            for head, end in ends.items():
                if end > head + 2 or self.is_blank(order[head]):
                    lone[order[head]] = order[head + 1 : min(end, head + 50)]
        self.judge(lone, len(rows))

    def agreeing(self, order: list[int], ends: dict[int, int]) -> dict[int, int]:
        """Those of the sums of costs in which the values add up too, or the sum has none."""
        worths = self.worths
        running = [0.0, *accumulate([worths[row] or 0.0 for row in order])] if ends else []
        return {
            head: end
            for head, end in ends.items()
            if (
                self.is_blank(order[head])
                if (own := worths[order[head]]) is None
                else math.isclose(own, running[end] - running[head + 1], rel_tol=1e-7)
            )
        }

    def refuse(self, row: int) -> None:
        reason = "this may be a totals row: its figures are the sums of the others. Delete the row"
        self.table.fail(row, self.table.columns["project"], f"{reason} or, {QUOTE_IT}.")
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
                (is_telling or 20 * len(lone) > count) and self.stands_out(head, members)
            ):
                self.add(head)
            elif (is_telling or 10 * len(lone) > count) and not self.has_own_chance(head):
                doubtful.append(head)
        if doubtful := [r for r in doubtful if r not in self.doubted]:
            reason = (
                "it has the sum of the rows beside it, yet it was read as a project. "
                f"If it is a subtotal, delete it; {QUOTE_IT}"
            )
            self.table.notice(doubtful, None, reason)

    def has_own_chance(self, row: int) -> bool:
        column = self.table.columns.get("success", self.table.columns.get("failure"))
        return column is not None and self.table.rows[row][column] != ""

    @cached_property
    def filled(self) -> list[int]:
        """The unread columns in which a blank is unusual, as it is not among notes."""
        table = self.table
        others = (column for column in range(len(table.header)) if column not in table.roles)
        return [column for column in others if 2 * table.cells(column).count("") < len(table.rows)]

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

        wordy = {c for c in self.filled if all(table.rows[row][c] != "" for row in members)}
        return bool(traits(head).difference(*map(traits, members)))


def _worths(table: Table, column: int | None) -> list[float | None]:
    """Each row's value or, in a table short enough, the mean of its distribution."""
    if column is None:
        return [None] * len(table.rows)
    worths = [*table.figures(column)]
    for row, cell in enumerate(table.cells(column)) if len(worths) <= _MOST_MEANS else ():
        if worths[row] is None and isinstance(cell, str) and 0 < len(cell) < 100:
            with suppress(ProblemError):
                made = _quantity(cell)
                worths[row] = made if isinstance(made, float) else made.mean()
    return worths


def _groups(rows: list[int], depths: list[int], level: int) -> Iterator[tuple[int, list[int]]]:
    """Each row of this level that has deeper rows after it, with those rows."""
    for place, head in enumerate(rows):
        if depths[head] == level:
            end = place + 1
            while end < len(rows) and depths[rows[end]] > level:
                end += 1
            if end > place + 1:
                yield head, rows[place + 1 : end]


def _sum_ends(figures: list[int]) -> tuple[dict[int, int], dict[int, int]]:
    """For each figure that is the sum of those after it, where they end. Then so from the foot."""
    running, size = [*accumulate(figures, initial=0)], len(figures)
    places = dict(zip(running, count(), strict=False))

    def found(sums: Iterable[int]) -> Iterator[int]:
        return compress(count(), map(places.__contains__, sums))

    down = {n: places[running[n + 1] + figures[n]] for n in found(map(add, running[1:], figures))}
    up = {}
    for n in reversed([*found(map(sub, running, figures))]):
        start = places[running[n] - figures[n]]
        # Rows that cost nothing belong to the group.
        while start and not figures[start - 1]:
            start -= 1
        if figures[n] and start < n:
            up[size - 1 - n] = size - start
    return {head: end for head, end in down.items() if end > head + 1 and figures[head]}, up


def _series(ends: dict[int, int], start: int, count: int, share: float = 0.7) -> list[int]:
    """The heads, if this share of the table is a series of groups, each after its sum."""
    heads, reached = [], start
    for head, end in ends.items():
        if head >= reached:
            heads.append(head)
            reached = end
    sizes = [ends[head] - head for head in heads]
    # Two equal rows in a row are usual, so they count only if nothing else is left over.
    if sum(sizes) < count - start:
        heads, sizes = [h for h in heads if ends[h] > h + 2], [size for size in sizes if size > 2]
    is_series = len(heads) > 1 and 2 * sizes.count(2) <= len(sizes)
    return heads if is_series and sum(sizes) >= share * (count - start) else []
