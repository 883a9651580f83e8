"""The tables of a workbook's other sheets, whose headings are sofcrd's own."""

from __future__ import annotations

from collections.abc import Mapping

from ... import checks
from ...errors import ProblemError
from ..cells.sheet import Sheet
from ..draft import Draft
from ..tables.body import Header
from ..tables.budgets import claim_once, limit_of
from ..tables.contents import content_kind
from ..tables.fixed import Columns, budget_label, is_notes, is_unit
from ..tables.names import Names, keyword
from ..tables.table import Table
from ..tables.unread import account_for_titles


def fixed_table(sheet: Sheet, top: int, columns: Columns, draft: Draft, file: str) -> Table:
    headings = [cell if isinstance(cell, str) else "" for cell in sheet.rows[top]]
    table = Table(sheet, Header(top, top, headings), draft, file)
    for column, heading in enumerate(table.header):
        if (key := columns.meaning(heading)) and key not in columns.money:
            claim_once(table, key, column)
    for key in columns.money:
        _claim_money(table, key, columns)
    table.numeric = [*table.roles]
    _account_for_other_columns(table, columns)
    account_for_titles(sheet, draft, file)
    table.drop_rows_without_data()
    if hidden := [row for row, n in enumerate(table.numbers) if n in sheet.look.hidden_rows]:
        table.notice(hidden, None, "is hidden, and was read like the others")
    first = table.columns[columns.key]
    if struck := [row for row, n in enumerate(table.numbers) if sheet.style(n, first).is_struck]:
        table.notice(struck, None, "is struck through, and was read like the others")
    return table


def _claim_money(table: Table, key: str, columns: Columns) -> None:
    budget = table.draft.budget_form
    if key == "budget":
        # These columns are what names the limits.
        labels = (budget_label(heading, key) for heading in table.header)
        budget = {Names()(label): None for label in labels if label[:1] not in "(["} or None
    for column, heading in enumerate(table.header):
        label = budget_label(heading, key)
        if not isinstance(budget, Mapping) or not label:
            if is_unit(label) if label else columns.meaning(heading) == key:
                claim_once(table, key, column)
            elif label:
                table.fail(None, column, f"the budget is one number, so head this {key!r}")
        elif (name := limit_of(heading, key, budget)) is not None:
            claim_once(table, (key, name), column)
        elif keyword(label) != "total":
            unknown: ProblemError = checks.unknown("budget", label, budget)
            reason = f"{unknown} To have the column ignored, start its heading with #."
            table.fail(None, column, reason)


def _account_for_other_columns(table: Table, columns: Columns) -> None:
    present = {key if isinstance(key, str) else key[0] for key in table.columns}
    for column, heading in enumerate(table.header):
        if column in table.roles:
            continue
        if near := columns.near_miss(heading, present):
            reason = f"unknown column {checks.shown(heading)}. Did you mean {near!r}? To have it "
            table.fail(None, column, f"{reason}ignored, start its heading with #.")
        elif is_notes(heading) or content_kind(table.cells(column)) in ("blank", "text", "dates"):
            table.pass_over(column, "text")
        else:
            table.notice((), column, "was not read. To leave it out, start its heading with #")
