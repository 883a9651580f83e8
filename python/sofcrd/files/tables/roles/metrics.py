"""The further columns of a table of values that are metrics."""

from __future__ import annotations

from typing import Any

from ..names import folded, tidied
from ..vocabulary import GUESS
from .free import Roles

_INSTEAD = {
    "value": "holds the value. A requirement on that names 'objective'",
    "cost": "holds the cost. The budget caps that, and a group can give it a floor",
    **dict.fromkeys(("success", "failure"), "holds chances, which do not add up"),
}


def claim_metric_columns(roles: Roles) -> None:
    """Those given that role, and those that a metric without a formula or a requirement names."""
    table = roles.table
    named = {folded(name): name for name in _without_formulas(table.draft.data)}
    for column, heading in [*roles.free.items()]:
        text = table.header[column]
        if heading.role == "metric" or (folded(text) in named and column not in roles.declared):
            name = named.get(folded(text)) or tidied(text) or table.key(column)
            if ("metric", name) in table.columns:
                raise roles.refusal(
                    column, f"is a second column for the metric {name!r}. Rename one."
                )
            _refuse_if_needed(roles, column)
            roles.take(("metric", name), column)


def _refuse_if_needed(roles: Roles, column: int) -> None:
    """Naming a column in a requirement must not take the chances, the cost or the value away."""
    own = roles.free[column]
    if own.role not in _INSTEAD or own.rank <= GUESS:
        return
    rivals = [roles.free[other].rank for other in roles.candidates(own.role) if other != column]
    if own.role in ("success", "failure") or own.rank > max(rivals, default=0):
        flag = roles.table.flag(column, "metric")
        reason = f"is named as a metric, but {_INSTEAD[own.role]}. If it is a metric: {flag}"
        raise roles.refusal(column, reason)


def _without_formulas(data: dict[str, Any]) -> list[str]:
    """A TOML file's entries are not checked yet, so any of them may be of the wrong kind."""
    metrics, requirements = data.get("metrics", {}), data.get("requirements", [])
    if not isinstance(metrics, dict) or not isinstance(requirements, list):
        return []
    names = [each.get("metric") for each in requirements if isinstance(each, dict)]
    entries = {**{name: {} for name in names if isinstance(name, str)}, **metrics}
    return [
        name
        for name, entry in entries.items()
        if isinstance(entry, dict) and "formula" not in entry and name != "objective"
    ]
