"""Rows such as Contingency and Overheads, which are money set aside and no projects."""

from __future__ import annotations

import re

from .headings import read_heading, simplified
from .subtotals import QUOTE_IT, row_costs, worth_column
from .table import DASHES, Table
from .vocabulary import OF_RESERVES, PERHAPS_RESERVES, RESERVES

_NOUNS = RESERVES | PERHAPS_RESERVES
_ALLOWED = _NOUNS | OF_RESERVES
_PLAIN_ROLES = {"project", "cost", "value", "success", "failure"}
_WORD = re.compile(r"[^\W\d_]+")


def could_be_reserve(name: str) -> bool:
    return not _NOUNS.isdisjoint(_words(name))


def reserve_rows(table: Table, names: list[str], words: set[str], others: set[int]) -> list[int]:
    """Those to leave out. One that may be a project after all is kept, with a notice.

    `words` has every word of the names, and `others` the rows that are accounted for.
    """
    if _NOUNS.isdisjoint(map(simplified, words)) or (worth := worth_column(table)) is None:
        return []
    found = {row: own for row, name in enumerate(names) if (own := _words(name)) & _NOUNS}
    found = {row: own for row, own in found.items() if row not in others and names[row][0] != '"'}
    # A rule may need the row, or make it mandatory, which is how to set its money aside.
    roles = {*table.draft.declared.values(), *(read_heading(text).role for text in table.header)}
    may_be_named = not table.draft.is_lone_table or {"mandatory", "requires"} & roles
    left_out, kept = [], []
    for row, own in found.items():
        is_sure = not RESERVES.isdisjoint(own) or {"management", "reserve"} <= own
        if table.rows[row][worth] in ("", *DASHES) or (is_sure and not may_be_named):
            left_out.append(row)
        elif is_sure or len(own) > 1 or table.figures(worth)[row] == 0:
            kept.append(row)
    advice = "Take its cost off the budget"
    if left_out:
        reason = f"{names[left_out[0]][:60]!r} is money set aside, so it was left out"
        table.notice(left_out, None, f"{reason}. {advice}; {QUOTE_IT}")
    if kept:
        reason = f"{names[kept[0]][:60]!r} is named like money set aside, yet was read as a project"
        table.notice(
            kept, None, f"{reason}. If it is none, delete it and {advice.lower()}; {QUOTE_IT}"
        )
    return left_out


def doubt_worthless(table: Table) -> None:
    """Whatever its name, a row that only costs is never funded, unless something else needs it."""
    if len(table.draft.sheets) > 1 or not {*table.columns} <= _PLAIN_ROLES:
        return
    worth = table.columns.get("value")
    if worth is None or 0.0 not in table.figures(worth):
        return
    figures = zip(table.numbers, row_costs(table), table.figures(worth), strict=True)
    rows = [r for r, (n, c, v) in enumerate(figures) if c and v == 0 and n not in table.doubted]
    if rows:
        reason = (
            "is 0, so the row is never funded. If it is money set aside, take it off the budget"
        )
        table.notice(rows, worth, reason)


def _words(name: str) -> set[str]:
    """Those outside brackets, if all of them could name a reserve."""
    words = {*_WORD.findall(simplified(name[:80].partition("(")[0]))}
    return words if _ALLOWED.issuperset(words) else set()
