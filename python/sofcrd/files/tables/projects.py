"""The table of projects: a row for each parameter, or a row for each project and its value."""

from __future__ import annotations

from itertools import chain

from ...errors import Place, ProblemError, placed
from ..cells.sheet import Sheet
from ..draft import Draft
from .appearance import reconcile
from .funding import Funding
from .header import find_header, is_data
from .parameters import read_parameters
from .reserves import doubt_worthless
from .roles import assign_roles
from .round_columns import read_round_columns
from .rule_columns import claim_rule_columns, read_rule_columns
from .series import doubt_names
from .sideways import turn_back, turned
from .table import Table
from .totals import drop_other_rows
from .unread import account_for_rest, account_for_titles, refuse_near_misses
from .values import read_values


def read_projects(sheet: Sheet, draft: Draft, file: str = "") -> None:
    """Adds the table's projects and technologies to the draft, and a model if it has none.

    Every cell is read, or is harmless, or is named in a notice, or causes an error.
    """
    sheet.read_as = "Projects"
    if not any(sheet is other for other in draft.sheets):
        draft.sheets.append(sheet)
    try:
        upright = turned(sheet, draft.declared) or sheet
        header = find_header(upright, draft.declared)
    except ProblemError as error:
        raise placed(error, Place(file, sheet.name)) from None
    table = Table(upright, header, draft, file)
    account_for_titles(sheet, draft, file)
    if upright is sheet:
        _read_table(table, sheet)
        return
    reason = "the projects run across, so rows were read as columns, and columns as rows"
    draft.notices.add(reason, Place(file, sheet.name))
    if any(map(is_data, chain(*upright.rows[: header.first]))):
        draft.notices.add("the figures left of the labels were not read", Place(file, sheet.name))
    try:
        _read_table(table, sheet)
    finally:
        turn_back(upright, sheet)


def _read_table(table: Table, sheet: Sheet) -> None:
    draft = table.draft
    if not table.rows:
        raise _no_projects(table)
    roles = assign_roles(table)
    refuse_near_misses(table, roles.free)
    table.drop_rows_without_data()
    drop_other_rows(table)
    if not table.rows and not draft.errors:
        raise _no_projects(table)
    claim_rule_columns(table, roles.free)
    reconcile(table)
    funding = Funding(table)
    if "parameter" in table.columns:
        read_parameters(table, funding)
    else:
        read_values(table, funding)
    if table.guessed_thousands:
        marks = "commas" if table.guessed_thousands == "," else "points"
        draft.notices.add(f"{marks} in numbers were read as thousands marks", Place(table.file))
    read_rule_columns(table, funding.owners, roles.declared)
    read_round_columns(table, funding.owners)
    if draft.is_lone_table and table.columns["project"] not in roles.declared:
        doubt_names(table)
        doubt_worthless(table)
    account_for_rest(table, roles.free, funding.owners, sheet)


def _no_projects(table: Table) -> ProblemError:
    return placed(ProblemError("there are no projects under this header"), table.place(None, None))
