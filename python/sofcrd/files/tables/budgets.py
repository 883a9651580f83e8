"""Ties columns of money to the limits of a budget that has several."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ... import checks
from ...errors import ProblemError, placed
from .fixed import budget_label, named_budget
from .headings import read_heading
from .table import Table


def limit_of(heading: str, key: str, limits: Collection[str]) -> str | None:
    """The limit that a heading names, as `cost.year1`, `Capex FY27` or, for a cost, `year1` do."""
    if (label := budget_label(heading, key)) and (name := named_budget(label, limits)) is not None:
        return name
    if key != "cost":
        return None
    if not label and heading and (name := named_budget(heading, limits)) is not None:
        return name
    own = read_heading(heading)
    if own.period and not own.estimate and (own.role == "cost" or own.is_bare):
        alike = [name for name in limits if read_heading(name).period == own.period]
        return alike[0] if len(alike) == 1 else None
    return None


def one_budget_for_many(table: Table, columns: Iterable[int], advice: str) -> ProblemError:
    found = checks.listing(repr(table.header[column]) for column in columns)
    reason = f"the budget is one number, but there are columns for {found}. {advice}"
    return placed(ProblemError(reason), table.place(None, None))


def claim_once(table: Table, role: str | tuple[str, str], column: int) -> None:
    if (first := table.columns.get(role, column)) != column:
        reason = f"repeats the column {checks.shown(table.header[first])}. Keep only one."
        table.fail(None, column, reason)
        table.pass_over(column, "repeated")
    else:
        table.claim(role, column)
