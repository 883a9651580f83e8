"""Accounts for what has no role: each such column or title is harmless, or gets a notice."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from ... import checks
from ...errors import Place
from ..cells.sheet import Cell, Sheet
from ..draft import Draft
from .contents import FIGURES, TOLERANCE, cell_kind, content_kind, is_result_of
from .fixed import budget_label
from .headings import PARAMETER_ROLES, PROJECTS, Heading, read_heading
from .names import as_text, folded
from .remarks import (
    are_grades,
    funding_remarks,
    link_remarks,
    mixed_units,
    named_options,
    unapplied,
)
from .rule_columns import FLAGS, LINKS, References
from .subtotals import worth_column
from .table import DASHES, Table
from .vocabulary import (
    ALTERNATIVES,
    DIVERTING,
    GUESS,
    PERHAPS_RISKED,
    RISKED,
    RISKS,
    TOTALS,
)

# Percentages that are plainly no chance.
_RATES = frozenset(["margin", "complete", "discount", "growth", "wacc"])
_YEARS = frozenset(["year", "fy", "jahr", "rok", "annee", "start", "end", "launch", "date"])
_YEARS |= {"sop", "opening", "completion", "delivery", "due", "commissioning", "finish", "live"}
_COORDINATES = frozenset(["lat", "latitude", "lon", "lng", "longitude", "easting", "northing"])
_RATINGS = frozenset(["rating", "grade", "priority", "rag", "rank", "score", "size", "tier"])
_GRADED = ("success", "failure", "value")
_MEASURE_WORDS = frozenset(["ratio", "roi", "bcr", "pi", "index", "per", "cost", "multiple"])
_MEASURES: tuple[Callable[[float, float], float], ...] = (
    lambda value, cost: value / cost,
    lambda value, cost: cost / value,
    lambda value, cost: value / cost - 1,
    lambda value, cost: value / cost + 1,
)


def refuse_near_misses(table: Table, free: dict[int, Heading]) -> None:
    """A slip of the pen, such as `sucess`, would drop a column that was meant to be read."""
    present = {role if isinstance(role, str) else role[0] for role in table.columns}
    present |= {"value"} if "parameter" in present else {"value", *PARAMETER_ROLES}
    present |= {"success"} if "failure" in present else set()
    for column, heading in free.items():
        near = None if heading.role else PROJECTS.near_miss(table.header[column], present)
        if near and (
            near in ("component", "technology") or content_kind(table.cells(column)) in FIGURES
        ):
            table.fail(
                None,
                column,
                f"unknown column {checks.shown(table.header[column])}. Did you mean {near!r}? "
                f"Then give {table.flag(column, near)}; if not, {table.flag(column, 'ignore')}.",
            )
            table.pass_over(column, "unknown")


def account_for_titles(sheet: Sheet, draft: Draft, file: str) -> None:
    numbers = [
        number
        for number, row in zip(sheet.numbers[:100], sheet.rows, strict=False)
        if sheet.kinds.get(number) == "title" and any(map(is_figure, row))
    ]
    if numbers:
        sheet.kinds |= dict.fromkeys(numbers, "unread")
        rows = f"row{'s' * (len(numbers) > 1)} {checks.listing(map(str, numbers))}"
        reason = f"the figures above the header, in {rows}, were not read"
        draft.notices.add(reason, Place(file, sheet.name, numbers[0]))


def is_figure(cell: Cell) -> bool:
    """A number, as a year or a date is not."""
    if cell == "" or cell_kind(cell) not in FIGURES:
        return False
    return not (isinstance(cell, str | int) and read_heading(as_text(cell)).period)


def account_for_columns(table: Table, free: dict[int, Heading], names: list[Any]) -> None:
    auditor = _Auditor(table, free, names)
    cells = table.cells(named := table.columns["project"])
    text = "".join(table.texts(named))
    if ("(" in text or "[" in text) and (remarks := funding_remarks(cells, are_names=True)):
        reason = "its name says whether to fund it, which was not applied"
        rows = sorted(row for rows in remarks.values() for row in rows)
        table.notice(rows, named, f"{reason}. A column such as Must fund or Exclude would apply it")
    rules = table.draft.data.get("rules", {})
    has_rivals = isinstance(rules, dict) and {"at_most_one", "exactly_one"} & rules.keys()
    if table.draft.is_lone_table and not has_rivals and (rows := named_options(table.texts(named))):
        reason = "is named like one of several options, yet all of them may be funded"
        table.notice(rows, named, f"{reason}. A label under Mutually exclusive would allow one")
    for column, heading in free.items():
        if table.sheet.readings[column].words == "not read":
            table.pass_over(
                column, auditor.harmless(column, heading) or auditor.report(column, heading)
            )


class _Auditor:
    def __init__(self, table: Table, free: dict[int, Heading], names: list[Any]) -> None:
        self.table, self.free, self.names = table, free, names
        self.costs, self.worth = table.money_columns("cost"), worth_column(table)
        self.kinds = {column: content_kind(self.cells(column)) for column in free}

    @cached_property
    def references(self) -> References:
        return References(self.table, self.names)

    def cells(self, column: int) -> list[Cell]:
        cells, side_rows = self.table.cells(column), self.table.side_rows
        return cells + [row[column] for row in side_rows] if side_rows else cells

    def harmless(self, column: int, heading: Heading) -> str:
        """Why the column surely changes nothing, if that is so."""
        text, kind, cells = self.table.header[column], self.kinds[column], self.cells(column)
        if kind in ("blank", "dates"):
            return "" if is_figure(text) else kind
        if text.startswith("#") and not heading.words:
            return "marked with #"
        if (
            heading.role == "identifier"
            and kind != "percentages"
            and not self.names_projects(column)
        ):
            return "codes"
        if kind == "text":
            has_figures = not text and any(map(is_figure, cells[:1000]))
            is_telling = has_figures or self.suggestion(column, heading) or self.remarks(column)
            is_rating = self.is_rating(column, heading)
            return "" if is_telling or is_rating or mixed_units(cells) else "text"
        if kind == "numbers" and heading.words <= _COORDINATES and heading.words:
            return "coordinates"
        if kind == "numbers" and "rank" in heading.words and self.is_ranking(column):
            return "the order of the values"
        if kind == "numbers" and heading.has(_YEARS) and self.are_years(column):
            return "dates"
        if not heading.words and [*map(str, cells)] in (
            [*map(str, range(start, start + len(cells)))] for start in (0, 1)
        ):
            return "row numbers"
        if heading.role == "project" and kind == "numbers" and len({*cells}) == len(cells):
            return "codes"
        return self.arithmetic(column, heading) if kind in FIGURES else ""

    def arithmetic(self, column: int, heading: Heading) -> str:
        table = self.table
        for role, read in (
            ("cost", self.costs),
            ("value", [self.worth] * (self.worth is not None)),
        ):
            if not read or not (heading.role == role or heading.is_bare):
                continue
            whole = [c for c in read if c is not None and table.roles[c] in ("cost", "value")]
            parts = [c for c in read if c is not None and c not in whole] or whole
            if (heading.has(TOTALS) or heading.role) and is_result_of(table, column, parts):
                return f"agrees with the {role}"
            kin = [c for c, h in self.free.items() if h.role == heading.role and not h.estimate]
            kin = [c for c in kin if bool(self.free[c].period) == bool(heading.period)]
            if (
                whole
                and kin[1:]
                and (heading.role or heading.period)
                and is_result_of(table, whole[0], kin)
            ):
                return f"adds up to the {role}"
        chances = [c for c, role in table.roles.items() if role == "success"]
        is_risked = heading.has(RISKED | PERHAPS_RISKED) and chances and self.worth is not None
        if is_risked and is_result_of(table, column, [self.worth or 0, *chances], math.prod):
            return "the value times the chance"
        if len(self.costs) != 1:
            return ""
        return "adds up to the cost" if column in self.cost_parts else self.measure(column)

    @cached_property
    def cost_parts(self) -> list[int]:
        """The columns just before a bare `Total`, such as Labour and Travel, that add up to it.

        Before `Total cost` they may be the shares of several payers, of whom the user is one.
        """
        total, parts = self.costs[0], list[int]()
        is_bare = read_heading(self.table.header[total]).is_bare
        for column in range(total - 1, -1, -1)[:20] if is_bare else ():
            if self.kinds.get(column) != "numbers":
                break
            parts.append(column)
            if parts[1:] and is_result_of(self.table, total, parts):
                return parts
        return []

    def measure(self, column: int) -> str:
        """A figure of merit that is worked out from the value and the cost, to the digits shown."""
        if self.worth is None or not self.free[column].has(_MEASURE_WORDS):
            return ""
        table, columns = self.table, (column, self.worth, self.costs[0])
        rows = [row for row in zip(*map(table.figures, columns), strict=True) if any(row)]
        whole = [(own, v, c) for own, v, c in rows if own is not None and v and c]
        digits = max((len(f"{own:g}".partition(".")[2]) for own, _, _ in whole), default=0)
        for measure in _MEASURES if len(whole) > 1 and len(whole) == len(rows) else ():
            if all(
                math.isclose(
                    own, measure(v, c), rel_tol=TOLERANCE, abs_tol=0.51 / 10 ** (digits or 1)
                )
                for own, v, c in whole
            ):
                return "worked out from the value and the cost"
        return ""

    def is_ranking(self, column: int) -> bool:
        """Whether it only numbers the projects by their value, or by their value for money."""
        if self.worth is None or len(self.costs) != 1:
            return False
        columns = map(self.table.figures, (column, self.worth, self.costs[0]))
        rows = sorted((n, v, c) for n, v, c in zip(*columns, strict=True) if n and v and c)
        orders = ([v for _, v, _ in rows], [v / c for _, v, c in rows])
        is_whole = [n for n, _, _ in rows] == [*range(1, len(self.table.rows) + 1)]
        return is_whole and len(rows) > 2 and any(o == sorted(o, reverse=True) for o in orders)

    def are_years(self, column: int) -> bool:
        """With a limit for each year, the year in which a project starts may matter."""
        has_limits = any(
            role[0] == "cost" for role in self.table.columns if isinstance(role, tuple)
        )
        figures = filter(None, self.table.figures(column))
        return not has_limits and all(1950 < year < 2100 and not year % 1 for year in figures)

    def names_projects(self, column: int) -> bool:
        """As `Parent ID` or `Follows` does. A project's own code does not."""
        is_own = self.free[column].role in ("identifier", "project") and self.free[column].rank
        return not is_own and self.references.are_in(self.table.cells(column), self.names)

    def remarks(self, column: int) -> dict[str, list[int]]:
        cells = self.table.cells(column)
        return funding_remarks(cells) | link_remarks(cells, self.references.known)

    def suggestion(self, column: int, heading: Heading) -> tuple[str, str] | None:
        """What a column of text seems to hold, and the role that would suit it."""
        if self.names_projects(column):
            return "names of projects", "requires"
        if heading.role in (*FLAGS, *LINKS):
            return "entries", heading.role
        cells = self.cells(column)
        texts = {*map(str, cells[:200])} - {""}
        is_chance = heading.role in ("success", "failure") and heading.rank > GUESS
        if is_chance and max(map(len, texts), default=0) < 25:
            return "grades", ""
        if are_grades(cells) and (heading.role in _GRADED or heading.has(RISKS)):
            return "grades", ""
        if self.groups_rivals(column, heading):
            return "shared labels", "at_most_one"
        return None

    def is_rating(self, column: int, heading: Heading) -> bool:
        """Like a column of scores, it ranks the projects by something that is not understood."""
        texts = {*self.table.texts(column)[:200]} - {""}
        are_letters = heading.has(_RATINGS) and all(len(text) < 3 for text in texts)
        return len(texts) > 1 and (are_letters or are_grades(self.cells(column)))

    def groups_rivals(self, column: int, heading: Heading) -> bool:
        """As a label under Alternative may, or a Scheme whose rows are named under Option."""
        table = self.table
        named = read_heading(table.header[table.columns["project"]])
        if not (
            heading.has(ALTERNATIVES) or (named.has(ALTERNATIVES) and heading.role == "project")
        ):
            return False
        rows = {(text, name) for text, name in zip(table.texts(column), self.names, strict=True)}
        labels = [folded(text) for text, _ in rows if text not in ("", *DASHES)]
        return len({*labels}) < len(labels)

    def report(self, column: int, heading: Heading) -> str:
        table, kind = self.table, self.kinds[column]
        ignore = table.flag(column, "ignore")
        is_limit = any(role[0] == "cost" for role in table.columns if isinstance(role, tuple))
        label = budget_label(table.header[column], "cost") if heading.role in ("cost", "") else ""
        if kind == "text" and (remarks := self.remarks(column)):
            reason = f"{unapplied(table, column, remarks, self.names)}. To leave it out: {ignore}"
        elif kind == "text" and (units := mixed_units(self.cells(column))):
            reason = f"has {checks.listing(units)}, but all amounts were read as if in one unit. "
            reason += f"Convert them or, if they are in one already, give {ignore}"
        elif (
            is_limit
            and kind == "numbers"
            and not heading.has(TOTALS)
            and ((heading.period and (heading.is_bare or heading.role == "cost")) or label)
        ):
            reason = f"has no budget, so it was not read. Give it a limit in --budget, or {ignore}"
        elif kind in ("text", "flags") and (
            found := ("yes and no entries", heading.role if heading.role in FLAGS else "mandatory")
            if kind == "flags"
            else self.suggestion(column, heading)
        ):
            holds, role = found
            advice = f"If they matter, give their role, as in {table.flag(column, role)}; if not, "
            reason = f"its {holds} were not read. {advice if role else 'Give numbers, or '}{ignore}"
        else:
            place = table.place(None, column)
            is_rating = kind == "text" and self.is_rating(column, heading)
            role = "" if is_rating else self.likeliest_role(column, heading)
            holds = "ratings" if is_rating else "figures"
            table.draft.notices.add_column(
                place, table.key(column), role, holds, is_row=table.sheet.runs_across
            )
            return "not read"
        table.notice((), column, reason)
        return "not read"

    def likeliest_role(self, column: int, heading: Heading) -> str:
        """For a column of figures, if there is one."""
        if heading.estimate:
            return heading.estimate if heading.role == "value" else ""
        if heading.role in ("cost", "value", "success", "failure"):
            return heading.role
        if heading.is_bare and heading.period:
            return "cost" * any(read_heading(self.table.header[c]).period != "" for c in self.costs)
        figures = {*self.table.figures(column)} - {None}
        if (
            not figures
            or heading.has(_RATES | DIVERTING)
            or not all(0 <= (f or 0) <= 1 for f in figures)
        ):
            return ""
        return (
            "mandatory"
            if figures <= {0, 1}
            else "failure"
            if heading.has(RISKS) or any(word.endswith("risiko") for word in heading.words)
            else "success"
        )
