"""The columns of a table of projects that say when each may be funded, and after what."""

from __future__ import annotations

import re
from typing import Any

from ... import checks
from ...errors import ProblemError
from ..cells.sheet import Cell
from ..draft import UNREAD, section
from .budgets import claim_once
from .headings import Heading
from .names import as_text, keyword
from .rule_columns import References
from .table import Table
from .vocabulary import DECLARED

_ROLES = {
    **dict.fromkeys(["round", "funding_round"], "round"),
    **dict.fromkeys(
        ["requires_success", "requires_success_of", "needs_success", "needs_success_of"],
        "requires_success",
    ),
}
_ROUNDS: dict[str, int | str] = {
    **dict.fromkeys(["1", "first", "1st", "now"], 1),
    **dict.fromkeys(["2", "second", "2nd", "later"], 2),
    **dict.fromkeys(["either", "any", "1_or_2"], "either"),
}


def claim_round_columns(table: Table, free: dict[int, Heading]) -> None:
    """`Round` may mean anything in a problem that has no second round."""
    for column, heading in [*free.items()]:
        if heading.rank == DECLARED:
            role = heading.role if heading.role in _ROLES.values() else None
        else:
            role = _ROLES.get(keyword(table.header[column]).rstrip("?:*"))
            if role == "round" and "second_round" not in table.draft.data:
                role = None
        if role is not None:
            claim_once(table, role, column)
            del free[column]


def read_round_columns(table: Table, names: list[Any]) -> None:
    """`names` has each row's project."""
    projects, places = table.draft.data["projects"], table.draft.places
    if (column := table.columns.get("round")) is not None:
        for row, (name, when) in enumerate(zip(names, table.read(column, _round), strict=True)):
            if name in projects and when is not None and when is not UNREAD:
                table.give_once(projects[name], "round", when, row, column)
                places.setdefault(("projects", name, "round"), (table, row, column))
    if (column := table.columns.get("requires_success")) is not None:
        listed = table.read(column, References(table, names).named_in)
        for row, (name, pilots) in enumerate(zip(names, listed, strict=True)):
            if name in projects and pilots and pilots is not UNREAD:
                gates = section(section(table.draft.data, "rules"), "requires_success")
                known = checks.names(gates.get(name, ()), "rules", "requires_success", name)
                gates[name] = [*dict.fromkeys([*known, *pilots])]
                for path in [("rules", "requires_success"), ("rules", "requires_success", name)]:
                    places.setdefault(path, (table, row, column))


def _round(cell: Cell) -> int | str:
    word = re.sub(r"^round_?|_round$|\.0$", "", keyword(as_text(cell)))
    if word not in _ROUNDS:
        raise ProblemError(f"must be 1, 2 or either, not {checks.shown(as_text(cell))}")
    return _ROUNDS[word]
