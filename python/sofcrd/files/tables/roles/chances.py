"""Which columns give the chance of success."""

from __future__ import annotations

import math

from .... import checks
from ..contents import are_row_numbers
from ..vocabulary import DECLARED, EXACT, GUESS, LIKELY, PERHAPS_RISKED, RISKED, STAGES, TOTALS
from .free import ESTIMATES, Roles


def assign_chances(roles: Roles) -> None:
    table = roles.table
    # In German, Pos. heads the rows' numbers.
    if 0 in roles.candidates("success") and roles.free[0].rank < EXACT:
        numbers = [cell for cell in table.cells(0) if cell != ""]
        if numbers[1:] and are_row_numbers(numbers) and roles.free[0].words <= {"pos", "nr"}:
            roles.leave(0, "row numbers")
    columns = sorted(roles.with_figures("success") + roles.with_figures("failure"))
    declared = [c for c in columns if roles.free[c].rank == DECLARED]
    if any(roles.headings[column].role in ("success", "failure") for column in declared):
        columns = declared
    sure = [column for column in columns if roles.free[column].rank > GUESS]
    columns = sure or [column for column in columns if _holds_chances(roles, column)]
    worth = [c for c, role in table.roles.items() if role in ("value", *ESTIMATES)]
    if columns and worth and not declared and worth[0] not in roles.declared:
        confirm = table.flag(worth[0], str(table.roles[worth[0]]))
        if roles.headings[worth[0]].has(RISKED):
            reason = f"was not applied, since {table.header[worth[0]]!r} allows for risk already"
            for column in columns:
                roles.leave(column, "not applied")
                table.notice((), column, f"{reason}. To apply it: {table.flag(column, 'success')}")
            return
        if roles.headings[worth[0]].has(PERHAPS_RISKED):
            reason = "was taken for the value on success, and multiplied by the chance in "
            reason += f"{table.header[columns[0]]!r}. To confirm it: {confirm}"
            advice = f"If it allows for that already: {table.flag(columns[0], 'ignore')}"
            table.notice((), worth[0], f"{reason}. {advice}")
            # That says how the chance was read, too.
            chance = roles.free[columns[0]]
            roles.free[columns[0]] = chance._replace(rank=max(chance.rank, LIKELY))
    if columns[1:] and columns != declared:
        columns = _separate_chances(roles, columns)
    for column in columns:
        roles.take(roles.free[column].role, column)


def _holds_chances(roles: Roles, column: int) -> bool:
    figures = roles.table.figures(column)
    return roles.free[column].is_percent or all(0 <= (figure or 0) <= 1 for figure in figures)


def _separate_chances(roles: Roles, columns: list[int]) -> list[int]:
    """Those that must all come off. One that restates the others stands for them all."""
    table = roles.table
    chances = {column: _chances(roles, column) for column in columns}
    for column in sorted(columns, key=lambda c: roles.free[c].role != "success"):
        rows = zip(chances[column], *(chances[c] for c in columns if c != column), strict=True)
        alike = [
            abs(own - math.prod(1 if part is None else part for part in parts)) < 0.0051
            for own, *parts in rows
            if own is not None and own <= 1
        ]
        if alike and all(alike) and roles.free[column].rank < DECLARED:
            for other in columns:
                if other != column:
                    roles.leave(other, f"agrees with {table.header[column]}")
            return [column]
    found = [column for column in columns if roles.free[column].rank < DECLARED]
    general = [column for column in found if not roles.free[column].has(STAGES)]
    # Years, cases or reviewers make several views of one chance, and not several hurdles.
    hurdles = [
        frozenset(word for word in roles.free[c].words if word in STAGES or word.isdigit())
        for c in found
    ]
    is_overall = any(roles.free[c].has(TOTALS | {"cumulative"}) for c in found)
    if general[1:] or len({*hurdles}) < len(hurdles) or is_overall:
        first, second = (general if general[1:] else found if found[1:] else columns)[:2]
        one, another = (table.flag(c, roles.free[c].role) for c in (first, second))
        raise roles.refusal(
            second,
            f"could replace the chance in {table.header[first]!r}, or be a second hurdle. For "
            f"one of them, give {one} or {another}; to multiply them, give both.",
        )
    if general:
        names = checks.listing(repr(table.header[column]) for column in columns)
        flags = " ".join(table.flag(column, roles.free[column].role) for column in columns)
        reason = f"the chances in {names} were multiplied, as all must come off"
        table.notice((), general[0], f"{reason}. To confirm it: {flags}")
    return columns


def _chances(roles: Roles, column: int) -> list[float | None]:
    figures = roles.table.figures(column)
    whole = 100 if roles.kind(column) == "numbers" and any((f or 0) > 2 for f in figures) else 1
    is_failure = roles.free[column].role == "failure"
    return [f if f is None else 1 - f / whole if is_failure else f / whole for f in figures]
