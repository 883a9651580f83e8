"""The table of projects: a row for each parameter, or a row for each project and its value."""

from __future__ import annotations

from collections.abc import Mapping

from ... import checks
from ...errors import ProblemError, placed
from ...problem.projects import EFFECTS
from ..draft import STAND_IN, UNREAD, Draft, section
from .funding import Funding
from .header import Columns
from .names import keyword
from .numerals import is_call
from .parameters import read_parameters
from .sheet import Cell, Sheet
from .table import Table
from .totals import drop_other_rows

PROJECTS = Columns(
    known=(
        *("project", "cost", "success", "value"),
        *("component", "technology", "parameter", "today", "add", "multiply", "set"),
    ),
    key="project",
    money=("cost",),
    aliases={
        "project_name": "project",
        "technologies": "technology",
        **dict.fromkeys(["success_probability", "probability_of_success"], "success"),
        **dict.fromkeys(["success_rate", "success_chance", "chance_of_success"], "success"),
    },
    hints={
        **dict.fromkeys(["success", "probability", "prob", "chance", "likelihood"], "success"),
        **dict.fromkeys(["multiplier", "multiply"], "multiply"),
        "add": "add",
        "tech": "technology",
    },
)
_RULE_WORDS = ("mandatory", "excluded", "requires", "at_most_one", "exactly_one")
# What a table of values stands for.
_COMPONENT, _TECHNOLOGY, _PARAMETER = "portfolio", "total", "value"


def read_projects(sheet: Sheet, draft: Draft, file: str = "") -> None:
    """Adds the table's projects and technologies to the draft, and a model if it has none."""
    table = Table(sheet, PROJECTS, draft, file)
    figures = ("success", "value", "today", *EFFECTS)
    table.numeric = table.money_columns("cost")
    table.numeric += [table.columns[key] for key in figures if key in table.columns]
    _check_columns(table)
    drop_other_rows(table)
    if not table.rows and not draft.errors:
        raise placed(
            ProblemError("there are no projects under this header"), table.place(None, None)
        )
    if hidden := [row for row, number in enumerate(table.numbers) if number in sheet.hidden]:
        reason = f"hidden rows are read like the others; there are {len(hidden)}, from this one on"
        draft.warn(reason, table.place(hidden[0], None))
    funding = Funding(table)
    if "parameter" in table.columns:
        read_parameters(table, funding)
    else:
        _read_values(table, funding)


def _check_columns(table: Table) -> None:
    budget = table.draft.data.get("budget")
    if isinstance(budget, Mapping):
        if missing := [f"cost.{name}" for name in budget if ("cost", name) not in table.columns]:
            table.require(*missing)
    elif not table.money_columns("cost"):
        table.require("cost")
    if "parameter" not in table.columns:
        has_changes = table.columns.keys() & {"today", *EFFECTS}
        table.require("parameter" if has_changes else "value")
    elif "value" in table.columns:
        reason = "a table has either 'value' or 'parameter'. To have this ignored, start it with #."
        table.fail(None, table.columns["value"], reason)
    for column, heading in enumerate(table.header):
        if keyword(heading[:40]) in _RULE_WORDS:
            reason = "rules go in a workbook's Rules sheet, or in a TOML file that names this table"
            table.fail(None, column, reason)


def _read_values(table: Table, funding: Funding) -> None:
    def value(column: int, cell: Cell) -> object:
        if isinstance(cell, str) and is_call(cell):
            return table.quantity(column, cell)
        return checks.number(table.in_one_currency(column, table.numeral(column, cell)).value)

    data, column = table.draft.data, table.columns["value"]
    if section(data, "technologies") or "model" in data:
        reason = "a table of values maximises their total, so it takes no model or technologies"
        raise placed(ProblemError(reason), table.place(None, column))
    projects = funding.projects(funding.names, once_each=True)
    for row, (name, amount) in enumerate(
        zip(funding.names, table.read_quantities("value", value), strict=True)
    ):
        if name in projects:
            if amount is None:
                table.fail(row, column, f"{name!r} has no value. Give one, or delete the row.")
            if amount is None or amount is UNREAD:
                amount = STAND_IN
            projects[name]["add"] = {_TECHNOLOGY: {_PARAMETER: amount}}
    data["technologies"][_COMPONENT] = {_TECHNOLOGY: {_PARAMETER: 0}}
    data["model"] = {
        "kind": "formula",
        "objective": f"{_COMPONENT}.{_PARAMETER}",
        "sense": "maximize",
    }
    table.draft.unlisted_places = funding.places()
