"""Which columns are the cost, for a budget of one limit or several."""

from __future__ import annotations

from collections.abc import Mapping

from .... import checks
from ..budgets import claim_once, limit_of, one_budget_for_many
from ..fixed import budget_label, named_budget
from ..vocabulary import DECLARED, EXACT, GUESS, LIKELY, TOTALS
from .free import Roles


def assign_costs(roles: Roles) -> None:
    table, budget = roles.table, roles.table.draft.data.get("budget")
    columns = roles.with_figures("cost")
    declared = {c: h.role[5:] for c, h in roles.free.items() if h.role.startswith("cost.")}
    periods = [c for c in columns if roles.free[c].period]
    if len(periods) < 2:
        named = {"", *(roles.free[column].period for column in periods)}
        periods = sorted(periods + [c for c in roles.bare() if roles.free[c].period not in named])
    if not isinstance(budget, Mapping):
        labels = {c: budget_label(table.header[c], "cost") for c in roles.free}
        dotted = [c for c in roles.free if labels[c] and table.header[c][4:5] == "."]
        several = [*declared] or (periods if periods[1:] else dotted if dotted[1:] else [])
        whole = [c for c in columns if c not in several]
        whole = [c for c in whole if not several or roles.free[c].rank > GUESS]
        if several and not whole and (total := roles.bare_total(several)) is not None:
            roles.free[total] = roles.free[total]._replace(rank=LIKELY if columns else GUESS)
            whole = [total]
        if not declared and (whole or not several):
            _assign_cost(roles, whole)
            return
        names = {c: declared.get(c) or _period_name(roles, c, labels[c]) for c in several}
        if budget is not None:
            limits = ",".join(f"{name}=..." for name in names.values())
            added = " ".join(table.flag(column, "cost") for column in several[:8])
            advice = f"Name a limit for each, as in --budget {limits}, or add them up: {added}"
            raise one_budget_for_many(table, several, advice)
        # Enough to check the rest of a table whose budget is yet to be given.
        budget, declared = dict.fromkeys(names.values()), names
    _assign_limits(roles, budget, declared)


def _period_name(roles: Roles, column: int, label: str) -> str:
    return (label or roles.table.header[column]).strip("()[] ").replace(" ", "")


def _assign_cost(roles: Roles, columns: list[int]) -> None:
    """For a budget of one number."""
    table = roles.table
    if declared := [column for column in columns if roles.free[column].rank == DECLARED]:
        for column in declared:
            roles.take("cost", column)
        return
    estimates = [column for column in columns if roles.free[column].estimate]
    plain = [column for column in columns if column not in estimates]
    is_central = [roles.free[c].estimate for c in estimates] in (["likely"], ["p50"])
    if estimates and not is_central and all(roles.free[c].rank < EXACT for c in plain):
        central = [c for c in estimates if roles.free[c].estimate in ("likely", "p50")]
        chosen = (plain or central or estimates)[0]
        raise roles.refusal(
            estimates[0],
            "gives the cost as an uncertain estimate, but a cost must be one number. Say "
            f"which column to plan with, as in {table.flag(chosen, 'cost')}.",
        )
    totals = [c for c in roles.bare() if roles.free[c].has(TOTALS)]
    lone = [c for c in roles.bare() if roles.free[c].period]
    if not (found := plain or estimates or (totals or lone) * (len(totals or lone) == 1)):
        raise roles.missing("cost")
    roles.take("cost", roles.best("cost", found))


def _assign_limits(roles: Roles, budget: Mapping[str, object], declared: dict[int, str]) -> None:
    table = roles.table
    for column, label in declared.items():
        if (name := named_budget(label, budget)) is None:
            raise roles.refusal(column, checks.unknown("budget", label, budget)._reason)
        _take_limit(roles, name, column)
    left = [name for name in budget if ("cost", name) not in table.columns]
    # Those that say `cost` first, since a bare year may head something else.
    for column, heading in sorted(roles.free.items(), key=lambda free: free[1].role != "cost"):
        name = limit_of(table.header[column], "cost", left)
        label = budget_label(table.header[column], "cost")
        is_cost = heading.role == "cost" or bool(label)
        if name is not None and (heading.rank < DECLARED or is_cost):
            if is_cost or ("cost", name) not in table.columns:
                _take_limit(roles, name, column)
        elif heading.role == "cost" and heading.rank == EXACT and not label:
            roles.take("cost", column)
    if missing := [name for name in budget if ("cost", name) not in table.columns]:
        raise roles.missing(f"cost.{missing[0]}")


def _take_limit(roles: Roles, name: str, column: int) -> None:
    claim_once(roles.table, ("cost", name), column)
    del roles.free[column]
