"""Accounts for what has no role: each such column or title is harmless, or gets a notice."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ... import checks
from ...errors import Place
from ..cells.sheet import Cell, Sheet
from ..draft import Draft
from .contents import FIGURES, are_row_numbers, cell_kind, content_kind
from .fixed import budget_label, is_notes
from .headings import PARAMETER_ROLES, PROJECTS, Heading, read_heading, simplified
from .margins import MARGINS, doubt_margins
from .mentions import Mentions
from .names import as_text, folded
from .remarks import (
    are_grades,
    binding_remarks,
    funding_remarks,
    mixed_units,
    unapplied,
    unknown_states,
)
from .rule_columns import FLAGS, LINKS, References
from .table import DASHES, Table
from .vocabulary import (
    ALTERNATIVES,
    DIVERTING,
    GUESS,
    RISKS,
    STATUSES,
    TOTALS,
    YES,
)
from .workings import Workings

# Percentages that are plainly no chance.
_RATES = frozenset(["margin", "complete", "discount", "growth", "wacc"])
_YEARS = frozenset(["year", "fy", "jahr", "rok", "annee", "start", "end", "launch", "date"])
_YEARS |= {"sop", "opening", "completion", "delivery", "due", "commissioning", "finish", "live"}
_COORDINATES = frozenset(["lat", "latitude", "lon", "lng", "longitude", "easting", "northing"])
_RATINGS = frozenset(["rating", "grade", "priority", "rag", "rank", "score", "size", "tier"])
_GRADED = ("success", "failure", "value")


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


def account_for_rest(
    table: Table, free: dict[int, Heading], names: list[Any], sheet: Sheet
) -> None:
    """`sheet` has the titles, which a table that was turned has left behind."""
    auditor = _Auditor(table, free, names)
    for each in (sheet,) if sheet is table.sheet else (sheet, table.sheet):
        if not MARGINS.isdisjoint(each.kinds.values()):
            doubt_margins(each, table, auditor.mentions)
    cells = table.cells(named := table.columns["project"])
    has_asides = any(sign in table.name_words for sign in ("(", "[", ": ", " - ", " \u2013 "))
    if has_asides and (remarks := funding_remarks(cells, are_names=True)):
        reason = "its name says whether to fund it, which was not applied"
        rows = sorted(row for rows in remarks.values() for row in rows)
        table.notice(rows, named, f"{reason}. A column such as Must fund or Exclude would apply it")
    for column, heading in free.items():
        if table.sheet.readings[column].words == "not read":
            table.pass_over(
                column, auditor.harmless(column, heading) or auditor.report(column, heading)
            )


class _Auditor:
    def __init__(self, table: Table, free: dict[int, Heading], names: list[Any]) -> None:
        self.table, self.free, self.names = table, free, names
        self.costs = table.money_columns("cost")
        self.kinds = {column: content_kind(self.cells(column)) for column in free}
        self._naming: dict[int, bool] = {}
        self.workings = Workings(table, free, self.kinds)

    @cached_property
    def references(self) -> References:
        return References(self.table, self.names)

    @cached_property
    def mentions(self) -> Mentions:
        return Mentions(self.references.known)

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
        if kind == "numbers" and heading.has(_YEARS) and self.are_years(column):
            return "dates"
        if self.counts_rows(column, heading):
            return "row numbers"
        if heading.role == "project" and kind == "numbers" and len({*cells}) == len(cells):
            return "codes"
        return self.workings.explain(column) if kind in FIGURES else ""

    def counts_rows(self, column: int, heading: Heading) -> bool:
        """Under an unknown heading, only at the table's edge, and not as a rank or a priority."""
        cells = self.cells(column)
        is_at_edge = column < min(self.table.roles) and len(cells) > 2
        if heading.words and (not is_at_edge or heading.role or heading.has(_RATINGS)):
            return False
        return are_row_numbers(cells)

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
        if not is_own and column not in self._naming:
            self._naming[column] = self.references.are_in(self.table.cells(column), self.names)
        return self._naming.get(column, False)

    def remarks(self, column: int) -> dict[str, list[int]]:
        cells = self.table.cells(column)
        states = unknown_states(cells) if self.free[column].has(STATUSES) else {}
        duties = binding_remarks(cells, are_notes=is_notes(self.table.header[column]))
        # A column of bare names has a better notice.
        links = {} if self.names_projects(column) else self.mentions.remarks(cells, self.names)
        return funding_remarks(cells) | links | states | duties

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
            found := ("yes and no entries", self.likeliest_rule(column, heading))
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

    def likeliest_rule(self, column: int, heading: Heading) -> str:
        """Few projects are mandatory, and most pass a test."""
        if heading.role in FLAGS:
            return heading.role
        ticks = sum(simplified(text[:20]) in YES for text in self.table.texts(column))
        return "included" if 2 * ticks > len(self.table.rows) else "mandatory"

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
