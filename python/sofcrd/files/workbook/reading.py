"""Finds the sheets of a workbook that belong to a problem, and reads each in turn."""

from __future__ import annotations

import difflib

from ... import checks, limits
from ...errors import Place, ProblemError
from ...problem.money import Money
from ..draft import Draft
from ..tables.names import as_text, keyword, literal
from ..tables.projects import PROJECTS, read_projects
from ..tables.sheet import Sheet, too_large
from ..tables.table import Table
from ..tables.xlsx import Workbook
from . import sheets
from .layout import HELP, SHEETS

_TITLES = {keyword(title).removesuffix("s"): title for title in SHEETS}
_AFTER_PROJECTS = {
    "Limits": sheets.read_limits,
    "Rules": sheets.read_rules,
    "Groups": sheets.read_groups,
    "Correlations": sheets.read_correlations,
}


def read_workbook(data: bytes, budget: Money | None, draft: Draft) -> None:
    book = _Book(data, draft, "")
    draft.is_lone_table = "Settings" not in book.names
    # First, since a newer format may explain whatever else would seem wrong.
    if settings := book.table("Settings"):
        sheets.read_settings(settings)
    draft.take_budget(budget)
    if definitions := book.table("Definitions"):
        sheets.read_definitions(definitions)
    if (model := draft.data.get("model")) is not None:
        kind = model.setdefault("kind", "formula" if {"objective", "define"} & {*model} else "sofc")
        if kind == "formula" and "objective" not in model:
            raise ProblemError("a formula model needs a row for 'formula' in the Settings sheet")
    read_projects(book.projects(), draft)
    for title, read in _AFTER_PROJECTS.items():
        try:
            if table := book.table(title):
                read(table)
        except ProblemError as error:
            draft.errors.append(error)
    book.account_for_other_sheets()


def lone_table(data: bytes, draft: Draft, file: str) -> Sheet:
    """The table of projects, for a TOML file that gives the rest."""
    book = _Book(data, draft, file)
    if others := [
        book.names[title] for title in book.names if title not in ("Projects", "Long texts")
    ]:
        reason = f"only the table of projects is read, not {checks.listing(others)}"
        draft.warn(reason, Place(file))
    return book.projects()


class _Book:
    def __init__(self, data: bytes, draft: Draft, file: str) -> None:
        self.workbook, self.draft, self.file = Workbook(data), draft, file
        self.names: dict[str, str] = {}
        for name in self.workbook.names:
            title = _TITLES.get(keyword(name).removesuffix("s"))
            if title and self.names.setdefault(title, name) != name:
                raise ProblemError(
                    f"has both {self.names[title]!r} and {name!r}. Rename one sheet."
                )
        self.long_texts: dict[str, str] = {}
        if table := self.table("Long texts"):
            table.require("text")
            pieces: dict[str, list[str]] = {}
            for label, text in zip(
                table.read("label", as_text), table.read("text", literal), strict=True
            ):
                if isinstance(label, str) and isinstance(text, str):
                    pieces.setdefault(label, []).append(text)
            self.long_texts = {label: "".join(parts) for label, parts in pieces.items()}

    def sheet(self, name: str) -> Sheet:
        sheet, size = self.workbook.sheet(name), 0
        for row in sheet.rows if self.long_texts else ():
            for column, cell in enumerate(row):
                if isinstance(cell, str) and cell in self.long_texts:
                    row[column] = self.long_texts[cell]
                    if (size := size + len(self.long_texts[cell])) > limits.FILE_BYTES:
                        raise too_large(f"{limits.FILE_BYTES >> 20} MB of long texts")
        return sheet

    def table(self, title: str) -> Table | None:
        if title not in self.names or not (sheet := self.sheet(self.names[title])).rows:
            return None
        table = Table(sheet, SHEETS[title], self.draft, self.file)
        table.numeric = [*table.columns.values()]
        return table

    def projects(self) -> Sheet:
        if "Projects" in self.names:
            return self.sheet(self.names["Projects"])
        names = [name for name in self.workbook.names if name not in self.names.values()]
        found: list[Sheet] = []
        fullest = Sheet()
        for sheet in map(self.sheet, [n for n in names if n not in self.workbook.hidden] or names):
            if PROJECTS.header_position(sheet) is not None:
                found.append(sheet)
            elif len(sheet.rows) > len(fullest.rows):
                fullest = sheet
            if len(found) > 1:
                raise ProblemError(
                    f"the sheets {found[0].name!r} and {found[1].name!r} both hold a table of "
                    "projects. Name the one to read 'Projects'."
                )
        self.names["Projects"] = (found[0] if found else fullest).name
        return found[0] if found else fullest

    def account_for_other_sheets(self) -> None:
        absent = {keyword(title): title for title in SHEETS if title not in self.names}
        for name in self.workbook.names:
            if name in self.names.values() or name == HELP:
                continue
            if near := difflib.get_close_matches(keyword(name[:100]), absent, n=1, cutoff=0.8):
                reason = f"unknown sheet. Did you mean {absent[near[0]]!r}? If not, rename it."
                self.draft.fail(ProblemError(reason), Place(sheet=name))
            else:
                self.draft.warn("this sheet is not read", Place(sheet=name))
