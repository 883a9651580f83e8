"""Which columns are the cost, for a budget of one limit or several."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .... import checks
from ..budgets import claim_once, limit_of, one_budget_for_many
from ..cost_estimates import ESTIMATE_ROLES
from ..fixed import budget_label, named_budget
from ..headings import read_heading
from ..vocabulary import DECLARED, EXACT, GUESS, LIKELY, TOTALS
from .free import Roles

# The columns that may stand beside a central cost.
_SHAPES = (("low", "high"), ("p10", "p90"), ("sd",))


def assign_costs(roles: Roles) -> None:
    table, budget = roles.table, roles.table.draft.budget_form
    for column in [c for c, heading in roles.free.items() if heading.role in ESTIMATE_ROLES]:
        roles.take(roles.free[column].role, column)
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
        whole = [c for c in whole if not several or _may_be_total(roles, c, several)]
        if several and not whole and (total := roles.bare_total(several)) is not None:
            roles.free[total] = roles.free[total]._replace(rank=LIKELY if columns else GUESS)
            whole = [total]
        headed = [c for c in several if not roles.free[c].is_bare]
        if budget is not None and [roles.free[c].rank for c in headed] == [EXACT]:
            # Failing a total, the budget is for `Cost 2027`, as a bare year may head anything.
            totals = [c for c in whole if roles.free[c].rank == EXACT or roles.free[c].has(TOTALS)]
            whole = totals or [c for c in whole if roles.is_sum(c, several)] or headed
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


def _may_be_total(roles: Roles, column: int, parts: list[int]) -> bool:
    rank = roles.free[column].rank
    return rank > LIKELY or (rank > GUESS and roles.is_sum(column, parts))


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
    if estimates and _assign_estimate(roles, estimates, plain):
        return
    estimates = [column for column in estimates if column in roles.free]
    is_central = [roles.free[c].estimate for c in estimates] in (["likely"], ["p50"])
    if estimates and not is_central and all(roles.free[c].rank < EXACT for c in plain):
        central = [c for c in estimates if roles.free[c].estimate in ("likely", "p50")]
        chosen = (plain or central or estimates)[0]
        raise roles.refusal(
            estimates[0],
            "is only part of an estimate of the cost. Give low, likely and high, or P10, P50 and "
            f"P90. Or say which column to plan with, as in {table.flag(chosen, 'cost')}.",
        )
    totals = [c for c in roles.bare() if roles.free[c].has(TOTALS)]
    lone = [c for c in roles.bare() if roles.free[c].period]
    found = plain or estimates or (totals or lone) * (len(totals or lone) == 1)
    if not (found := found or roles.by_elimination("cost")):
        raise roles.missing("cost")
    roles.take("cost", roles.best("cost", found))


def _assign_estimate(roles: Roles, estimates: list[int], plain: list[int], limit: str = "") -> bool:
    """Takes columns such as low, likely and high, if they make a whole estimate of one cost."""
    table, kinds = roles.table, {roles.free[column].estimate: column for column in estimates}
    if len(kinds) < len(estimates):
        return False
    shape = next((s for s in _SHAPES if kinds.keys() >= {*s}), None)
    centre = kinds.get("likely", kinds.get("p50"))
    if shape is None or (centre is None and not plain and shape != ("low", "high")):
        return False
    if any(roles.free[c].rank >= EXACT for c in plain) and not table.draft.has_confidence:
        reason = "was not read. To plan with uncertain costs, give a budget_confidence"
        for kind in shape:
            table.notice((), kinds[kind], reason)
            roles.leave(kinds[kind], "needs a budget_confidence")
        return False
    if centre is None and plain:
        centre = roles.best("cost", plain)
    elif centre is None:
        centre, shape = kinds["low"], ("high",)
        table.notice((), centre, "with no likely cost, each is spread evenly from low to high")
    for role, column in {"cost": centre, **{f"cost_{kind}": kinds[kind] for kind in shape}}.items():
        roles.take((role, limit) if limit else role, column)
    return True


def _assign_estimates_by_limit(roles: Roles, limits: list[str]) -> None:
    """From headings such as `Cost 2027 low`."""
    found: dict[str, list[int]] = {}
    for column, heading in roles.free.items():
        words = re.split(r"([\W_]+)", roles.table.header[column])
        rest = "".join(word for word in words if not read_heading(word).estimate)
        name = limit_of(re.sub(r"\(\s*\)", "", rest).strip(" ._-,"), "cost", limits)
        if name is not None and heading.rank < DECLARED and heading.role in ("cost", ""):
            found.setdefault(name, []).append(column)
    for name, columns in found.items():
        if estimates := [column for column in columns if roles.free[column].estimate]:
            _assign_estimate(roles, estimates, [c for c in columns if c not in estimates], name)


def _assign_limits(roles: Roles, budget: Mapping[str, object], declared: dict[int, str]) -> None:
    table = roles.table
    for column, label in declared.items():
        if (name := named_budget(label, budget)) is None:
            raise roles.refusal(column, checks.unknown("budget", label, budget)._reason)
        _take_limit(roles, name, column)
    _assign_estimates_by_limit(roles, [n for n in budget if ("cost", n) not in table.columns])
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
