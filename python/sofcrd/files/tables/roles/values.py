"""Which columns are the value, or make up an estimate of it."""

from __future__ import annotations

from typing import cast

from ...cells.look import areas
from ..vocabulary import DECLARED, GUESS, LIKELY, MEANS, PERHAPS_RISKED, RISKED, SURE
from .free import Roles

# The sets of columns that make an uncertain value, the fullest first.
_SHAPES = (
    ("low", "likely", "high"),
    ("p10", "p50", "p90"),
    ("low", "high"),
    ("p10", "p90"),
    ("sd",),
)


def place_bare_estimates(roles: Roles) -> None:
    """`Low` and `High` alone belong to the amount that is missing, or that lies between them."""
    bare = [column for column in roles.bare() if roles.free[column].estimate]
    if bare and {*bare} <= _inputs_of_values(roles):
        for column in bare:
            roles.leave(column, "used by the value's formula")
        return
    if not bare:
        return
    by_kind = {roles.free[column].estimate: column for column in bare}
    ends = [by_kind[kind] for kind in ("low", "high", "p10", "p90") if kind in by_kind]
    plain = {role: roles.with_figures(role) for role in ("value", "cost")}
    plain["cost"] += [c for c in roles.bare() if roles.free[c].period]
    owners = [role for role, columns in plain.items() if not columns]
    owners = owners or [
        role
        for role, columns in plain.items()
        if any(_lies_between(roles, c, ends) or (not ends and c + 1 in bare) for c in columns)
    ]
    if len(owners) > 1 and plain["value"]:
        owners = [role for role in owners if min(bare) - 1 in plain[role]]
    for column in bare if owners else ():
        roles.free[column] = roles.free[column]._replace(role=owners[0], rank=SURE)
    if owners == ["value"] and not plain["value"]:
        # The column between Low and High, as `Expected` may be.
        for column in roles.bare():
            if min(bare) <= column + 1 and roles.free[column].has(MEANS | {"expected", "estimate"}):
                roles.free[column] = roles.free[column]._replace(role="value", rank=LIKELY)


def _inputs_of_values(roles: Roles) -> set[int]:
    """The columns that formulas such as =RiskTriang(C2,D2,E2) take from their own rows."""
    look, inputs = roles.table.sheet.look, set[int]()
    for column in roles.candidates("value") if look.formulas else ():
        for number in cast(list[int], roles.table.numbers[:20]):
            for area in areas(look.formula((number, column))):
                if area.top == area.bottom == number:
                    inputs.update(range(area.left, area.right + 1))
    return inputs


def _lies_between(roles: Roles, column: int, ends: list[int]) -> bool:
    rows = [
        r for r in zip(*map(roles.table.figures, [column, *ends]), strict=True) if None not in r
    ]
    return len(ends) > 1 and bool(rows) and all(min(e) <= own <= max(e) for own, *e in rows)


def assign_value(roles: Roles) -> None:
    columns = roles.with_figures("value")
    if declared := [c for c in columns if roles.free[c].rank == DECLARED]:
        is_whole = all(not roles.free[column].estimate for column in declared)
        columns = declared if is_whole else columns
    # Where a chance is given too, a value that has it built in would count it twice.
    unrisked = [c for c in columns if not _is_risked(roles, c) and roles.free[c].rank > LIKELY]
    if unrisked and _has_chances(roles):
        columns = [column for column in columns if not _is_risked(roles, column)]
    if not (columns := columns or roles.by_elimination("value")):
        raise roles.missing("value")
    groups: dict[str, list[int]] = {}
    for column in columns:
        groups.setdefault(roles.free[column].estimate, []).append(column)
    plain = groups.pop("", [])
    shape = next((s for s in _SHAPES if groups.keys() >= {*s}), ())
    if (
        shape
        and plain
        and not declared
        and _outranks(roles, plain, [groups[kind][0] for kind in shape])
    ):
        shape = ()
    chosen = {kind: roles.best(kind, groups[kind]) for kind in shape}
    centre = {("low", "high"): "likely", ("p10", "p90"): "p50", ("sd",): "value", (): "value"}
    if shape in centre:
        plain = plain or groups.get("likely") or groups.get("p50") or []
        if plain:
            chosen[centre[shape]] = roles.best("value", plain)
        elif len(columns) == 1 and "upside" in roles.free[columns[0]].words:
            roles.free[columns[0]] = roles.free[columns[0]]._replace(rank=GUESS)
            chosen["value"] = columns[0]
        elif shape != ("low", "high"):
            flag = roles.table.flag(columns[0], "value")
            raise roles.refusal(
                columns[0],
                "is only part of an estimate. Give low, likely and high, or P10, P50 and P90, "
                f"or a mean and sd. To read it alone: {flag}",
            )
    for role, column in chosen.items():
        heading = roles.free[column]
        if heading.is_reversed and heading.rank < DECLARED:
            raise roles.refusal(
                column,
                "says that less is better, but the total value is maximised. Add a column in "
                "which more is better.",
            )
        if (
            role in ("likely", "p50")
            and not heading.estimate
            and heading.rank < DECLARED
            and heading.has(MEANS | {"expected"})
        ):
            taken = "median" if role == "p50" else "most likely value"
            reason = f"may be a mean, but was taken for the {taken}"
            roles.table.notice(
                (), column, f"{reason}. To confirm it: {roles.table.flag(column, role)}"
            )
        roles.take(role, column)


def _outranks(roles: Roles, plain: list[int], estimates: list[int]) -> bool:
    """Whether a plain value stands apart from the estimates, as `NPV` does from `Sales low`."""
    best = max(plain, key=lambda column: roles.free[column].rank)
    if any(roles.free[column].rank <= LIKELY < roles.free[best].rank for column in estimates):
        return True
    return any(
        isinstance(c, str) and c[:1].isalpha() and c[-1] == ")" for c in roles.table.cells(best)
    )


def _is_risked(roles: Roles, column: int) -> bool:
    heading = roles.free[column]
    return heading.rank < DECLARED and heading.has(RISKED | PERHAPS_RISKED)


def _has_chances(roles: Roles) -> bool:
    return bool(roles.with_figures("success") or roles.with_figures("failure"))
