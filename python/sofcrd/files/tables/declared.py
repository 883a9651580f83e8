"""The roles that a user may give a column, and the columns that were given one."""

from __future__ import annotations

from collections.abc import Mapping

from ... import checks
from ...errors import ProblemError, placed
from ..cells.look import column_letters
from .names import folded, keyword
from .table import Table

# To add a role: a line here, its words in vocabulary.py, and a reader of `table.columns[role]`.
ROLES = {
    "project": "the project's name",
    "cost": "its cost; several are added. For one limit of a budget, cost.NAME",
    "cost_low": "the lowest cost, where the cost's own column is the most likely",
    "cost_high": "the highest cost",
    "cost_p10": "the cost's 10th percentile, where its own column is the median",
    "cost_p90": "the cost's 90th percentile",
    "cost_sd": "the cost's standard deviation",
    "value": "what it is worth if it succeeds",
    "low": "the lowest value",
    "likely": "the most likely value",
    "high": "the highest value",
    "p10": "the value's 10th percentile",
    "p50": "the value's median",
    "p90": "the value's 90th percentile",
    "sd": "the value's standard deviation",
    "success": "a chance of success; several are multiplied",
    "failure": "a chance of failure",
    "mandatory": "yes if it must be funded",
    "excluded": "yes if it must not be funded",
    "included": "no if it must not be funded",
    "requires": "the projects that it needs",
    "required_by": "the projects that need it",
    "at_most_one": "the projects that it rules out, or a label shared by alternatives",
    "exactly_one": "a label shared by alternatives, one of which must be funded",
    "round": "with a second round: 1, 2 or either",
    "requires_success": "the first-round projects that must have succeeded",
    "metric": "a further figure, added up over the projects that are funded and succeed",
    "component": "the component that a technology is for",
    "technology": "the technology that the row describes",
    "parameter": "the parameter that the row describes",
    "today": "the parameter's value today",
    "add": "what the project adds to the parameter",
    "multiply": "what the project multiplies it by",
    "set": "what the project sets it to",
    "ignore": "left out, without a notice",
}


def checked_columns(columns: object) -> dict[str, str | None]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        reason = f'must be like {{"Gate odds": "success"}}, not {checks.shown(columns)}'
        raise ProblemError(reason, "columns")
    return {str(key): _checked_role(role, str(key)) for key, role in columns.items()}


def _checked_role(role: object, key: str) -> str | None:
    text = "ignore" if role is None else checks.text(role, "columns", key).strip() or "ignore"
    if text.lower().startswith("cost."):
        return f"cost.{text[5:]}"
    word = "ignore" if keyword(text) == "none" else keyword(text)
    return None if checks.choice(word, "role", ROLES, "columns", key) == "ignore" else word


def declared_columns(table: Table) -> dict[int, str | None]:
    """A column is named by its heading, in any letter case, or else by its letter."""
    found: dict[int, str | None] = {}
    spellings = [*map(folded, table.header)]
    letters = [*map(column_letters, range(len(spellings)))]
    for key, role in table.draft.declared.items():
        columns = [column for column, text in enumerate(spellings) if text == folded(key)]
        if not columns and key in letters:
            columns = [letters.index(key)]
        if not columns:
            unknown = checks.unknown("column", key, filter(None, table.header))
            raise placed(ProblemError(unknown._reason), table.place(None, None))
        found |= dict.fromkeys(columns, role)
    return found
