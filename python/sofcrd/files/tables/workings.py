"""Columns of figures that say nothing new: what is read follows from them, or they from it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate

from .contents import FIGURES, TOLERANCE, is_result_of
from .headings import Heading, read_heading
from .subtotals import worth_column
from .table import Table
from .vocabulary import PERHAPS_RISKED, RISKED, TOTALS

_MEASURE_WORDS = frozenset(["ratio", "roi", "bcr", "pi", "index", "per", "cost", "multiple"])
_MEASURES: tuple[Callable[[float, float], float], ...] = (
    lambda value, cost: value / cost,
    lambda value, cost: cost / value,
    lambda value, cost: value / cost - 1,
    lambda value, cost: value / cost + 1,
    # Payback, in months.
    lambda value, cost: 12 * cost / value,
)
# In fewer rows, figures may agree by chance.
_FEWEST_ROWS = 3
_MOST_INPUTS = 20


class Workings:
    def __init__(self, table: Table, free: dict[int, Heading], kinds: dict[int, str]) -> None:
        self.table, self.free, self.kinds = table, free, kinds
        self.costs, self.worth = table.money_columns("cost"), worth_column(table)
        self.chances = [column for column, role in table.roles.items() if role == "success"]

    def explain(self, column: int) -> str:
        """How the column relates to those that are read, if it does."""
        found = self.restated(column) or self.inputs.get(column, "")
        if found or len(self.costs) != 1:
            return found
        return self.measure(column) or self.ranking(column) or self.running_total(column)

    def restated(self, column: int) -> str:
        table, heading = self.table, self.free[column]
        worth = [] if self.worth is None else [self.worth]
        for role, read in (("cost", self.costs), ("value", worth)):
            if not read or not (heading.role == role or heading.is_bare):
                continue
            whole = [c for c in read if table.roles[c] in ("cost", "value")]
            parts = [c for c in read if c not in whole] or whole
            if (heading.has(TOTALS) or heading.role) and is_result_of(table, column, parts):
                return f"agrees with the {role}"
            kin = [c for c, h in self.free.items() if h.role == heading.role and not h.estimate]
            kin = [c for c in kin if bool(self.free[c].period) == bool(heading.period)]
            is_part = whole and kin[1:] and (heading.role or heading.period)
            if is_part and is_result_of(table, whole[0], kin):
                return f"adds up to the {role}"
        is_risked = heading.has(RISKED | PERHAPS_RISKED) and self.chances and worth
        if is_risked and is_result_of(table, column, [*worth, *self.chances], math.prod):
            return "the value times the chance"
        return ""

    @cached_property
    def inputs(self) -> dict[int, str]:
        """The columns just before one that is read, from which that is worked out."""
        table, found = self.table, dict[int, str]()

        def look(total: int, combine: Callable[[list[float]], float], how: str) -> None:
            parts: list[int] = []
            for column in range(total - 1, -1, -1)[:_MOST_INPUTS]:
                if self.kinds.get(column) not in FIGURES:
                    break
                parts.append(column)
                if parts[1:] and is_result_of(table, total, parts, combine):
                    found.update(dict.fromkeys(parts, how))
                    break

        # Before `Total cost` they may be the shares of several payers, of whom the user is one.
        if len(self.costs) == 1 and read_heading(table.header[self.costs[0]]).is_bare:
            look(self.costs[0], math.fsum, "adds up to the cost")
        if len(table.rows) < _FEWEST_ROWS:
            return found
        if len(self.costs) == 1:
            look(self.costs[0], math.prod, "a factor of the cost")
        if (worth := table.columns.get("value")) is not None:
            look(worth, math.fsum, "adds up to the value")
            look(worth, statistics.fmean, "averaged in the value")
        if len(self.chances) == 1:
            look(self.chances[0], math.prod, "a factor of the chance")
        return found

    def measure(self, column: int) -> str:
        """A figure of merit that is worked out from the value and the cost, to the digits shown."""
        if self.worth is None:
            return ""
        table, columns = self.table, (column, self.worth, self.costs[0])
        rows = [row for row in zip(*map(table.figures, columns), strict=True) if any(row)]
        whole = [(own, v, c) for own, v, c in rows if own is not None and v and c]
        digits = max((len(f"{own:g}".partition(".")[2]) for own, _, _ in whole), default=0)
        # Without a telling heading, only digits enough rule out a coincidence.
        is_telling = self.free[column].has(_MEASURE_WORDS) or (
            len({own for own, _, _ in whole if own >= 10 ** (1 - digits)}) >= _FEWEST_ROWS
        )
        rounding = 0.51 / 10 ** (digits or 1)
        for measure in _MEASURES if is_telling and 1 < len(whole) == len(rows) else ():
            if all(
                math.isclose(own, measure(v, c), rel_tol=TOLERANCE, abs_tol=rounding)
                for own, v, c in whole
            ):
                return "worked out from the value and the cost"
        return ""

    def ranking(self, column: int) -> str:
        """A rank that only numbers the projects by their value, or by their value for money."""
        if self.worth is None or "rank" not in self.free[column].words:
            return ""
        columns = map(self.table.figures, (column, self.worth, self.costs[0]))
        rows = sorted((n, v, c) for n, v, c in zip(*columns, strict=True) if n and v and c)
        orders = ([v for _, v, _ in rows], [v / c for _, v, c in rows])
        is_whole = [n for n, _, _ in rows] == [*range(1, len(self.table.rows) + 1)]
        is_sorted = any(order == sorted(order, reverse=True) for order in orders)
        return "the order of the values" * (is_whole and len(rows) >= _FEWEST_ROWS and is_sorted)

    def running_total(self, column: int) -> str:
        own = self.table.figures(column)
        for role, read in (("cost", self.costs[0]), ("value", self.worth)):
            if read is not None and len(own) >= _FEWEST_ROWS:
                sums = accumulate(figure or 0 for figure in self.table.figures(read))
                pairs = zip(own, sums, strict=True)
                if all(math.isclose(a or 0, b, rel_tol=TOLERANCE) for a, b in pairs):
                    return f"the running total of the {role}"
        return ""
