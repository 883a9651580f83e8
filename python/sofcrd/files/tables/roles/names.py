"""Which column names the projects."""

from __future__ import annotations

from ..contents import are_row_numbers
from ..fixed import is_notes
from ..vocabulary import (
    CLASSES,
    DESCRIPTIONS,
    DIVERTING,
    EXACT,
    GUESS,
    LIKELY,
    NAMES,
    OWN_CODES,
    PLAIN,
)
from .free import Roles

# Any other text that tells the rows apart makes a better name than these.
_ROW_NUMBERS, _OTHER_THINGS = -1, -2
_LONGEST_TITLE = 80


def assign_name(roles: Roles, is_parametric: bool) -> None:
    table, is_second_best = roles.table, False
    ranks: dict[int, float] = {c: roles.free[c].rank for c in roles.candidates("project")}
    if max(ranks.values(), default=0) < EXACT:
        ranks = {c: rank for c, rank in ranks.items() if roles.kind(c) == "text" or rank > GUESS}
        ranks |= dict.fromkeys(roles.candidates("technology"), LIKELY)
        codes = [c for c in roles.candidates("identifier") if roles.free[c].rank]
        ranks |= {c: _ROW_NUMBERS if _counts_rows(roles, c) else 1.5 for c in codes}
        texts = [c for c in roles.free if roles.kind(c) == "text"]
        ranks |= {c: _OTHER_THINGS * _is_other_thing(roles, c) for c in texts if c not in ranks}
        ranks |= {c: 1.75 for c in texts if ranks[c] <= GUESS and _is_title(roles, c)}
        ranks = {c: rank for c, rank in ranks.items() if roles.kind(c) != "blank"}
        # A programme or a department may head many rows, but a name heads one.
        if not is_parametric and max(ranks.values(), default=0) < PLAIN:
            apart = {c: r for c, r in ranks.items() if _tells_rows_apart(roles, c)}
            is_named = (
                max(apart.values(), default=0) > 0 or max(ranks.values(), default=0) <= LIKELY
            )
            is_second_best = max(apart.values(), default=1) <= 0 < max(ranks.values(), default=0)
            ranks = apart if apart and is_named else ranks
    if not ranks:
        raise roles.missing("project")
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    column = next((c for c in best if not best[1:] or _tells_rows_apart(roles, c)), best[0])
    is_only = (not best[1:] or column == 0) and not is_parametric and ranks[column] < LIKELY
    is_only &= not is_second_best and ranks[column] != _OTHER_THINGS
    if (
        roles.free[column].role == "identifier"
        or (best[1:] and ranks[column] > GUESS)
        or (is_only and _tells_rows_apart(roles, column))
    ):
        roles.free[column] = roles.free[column]._replace(rank=LIKELY)
    roles.take("project", column)
    if best[1:] and ranks[column] > GUESS:
        other = next(c for c in best if c != column)
        advice = f"For {table.header[other]!r} instead: {table.flag(other, 'project')}"
        table.notice((), column, f"the projects are named by this column. {advice}")


def _is_title(roles: Roles, column: int) -> bool:
    """As a short Summary is in an issue tracker, and as `Bid` is beside `Bid ref`."""
    heading = roles.free[column]
    codes = (other.words for other in roles.headings if other.role == "identifier")
    is_coded = any(heading.words and heading.words - NAMES == words - OWN_CODES for words in codes)
    is_short = max(map(len, roles.table.texts(column)), default=0) <= _LONGEST_TITLE
    return is_short and (is_coded or heading.has(DESCRIPTIONS)) and not heading.has(DIVERTING)


def _is_other_thing(roles: Roles, column: int) -> bool:
    """A note, an owner or a status, which may differ in every row of a short table."""
    heading = roles.free[column]
    return is_notes(roles.table.header[column]) or heading.has(DIVERTING | CLASSES)


def _counts_rows(roles: Roles, column: int) -> bool:
    texts = [text for text in roles.table.texts(column) if text[:1].isdigit()]
    return len(texts) > 1 and are_row_numbers(texts)


def _tells_rows_apart(roles: Roles, column: int) -> bool:
    costs = roles.table.money_columns("cost")
    cells = [row[column] for row in roles.table.rows if any(row[c] != "" for c in costs)]
    names = [cell for cell in cells if cell != "" and "total" not in str(cell).lower()]
    return len({*names}) == len(names) > len(cells) / 2
