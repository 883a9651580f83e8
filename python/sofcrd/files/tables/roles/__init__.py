"""Decides what each column of a table of projects is, from its heading and what it holds."""

from __future__ import annotations

from ....problem.projects import EFFECTS
from ..budgets import claim_once
from ..headings import PARAMETER_ROLES
from ..round_columns import claim_round_columns
from ..table import Table
from ..vocabulary import EXACT
from .chances import assign_chances
from .costs import assign_costs
from .free import Roles
from .metrics import claim_metric_columns
from .names import assign_name
from .values import assign_value, place_bare_estimates

_WORDED = ("project", "component", "technology", "parameter", "round", "requires_success")


def assign_roles(table: Table) -> Roles:
    roles = Roles(table)
    claim_round_columns(table, roles.free)
    table.numeric = [
        column
        for column, heading in roles.free.items()
        if heading.role in ("cost", "value", "success", "today", *EFFECTS) or heading.is_bare
    ]
    changes = [c for role in ("today", *EFFECTS) for c in roles.candidates(role)]
    values = [c for c in roles.candidates("value") if roles.free[c].rank >= EXACT]
    is_parametric = bool(roles.candidates("parameter") and (changes or not values))
    if changes and not is_parametric and not roles.candidates("value"):
        table.require("parameter")
    for role in PARAMETER_ROLES if is_parametric else ():
        for column in roles.candidates(role):
            claim_once(table, role, column)
            del roles.free[column]
    for column in values if is_parametric else ():
        advice = f"To leave this out: {table.flag(column, 'ignore')}"
        table.fail(None, column, f"a table has either 'value' or 'parameter'. {advice}")
    if not is_parametric:
        claim_metric_columns(roles)
    elif declared := roles.candidates("metric"):
        raise roles.refusal(
            declared[0], "can be a metric only in a table of values. Write a formula."
        )
    place_bare_estimates(roles)
    assign_costs(roles)
    if not is_parametric:
        assign_value(roles)
    assign_chances(roles)
    assign_name(roles, is_parametric)
    table.numeric = [c for c, role in table.roles.items() if role not in _WORDED]
    return roles
