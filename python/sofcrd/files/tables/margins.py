"""What stands around the projects: titles, section headings and footnotes."""

from __future__ import annotations

import re

from ...errors import Place
from ..cells.sheet import Sheet
from . import vocabulary as words
from .headings import read_heading
from .mentions import Mentions
from .remarks import GIVE_RULES, is_binding, is_denial, says_something_of_funding
from .table import Table

MARGINS = frozenset(["title", "section", "note"])
_MARK = "[*†‡⁰¹²³⁴-⁹]+"
_MOST_LINES = 200


def doubt_margins(sheet: Sheet, table: Table, mentions: Mentions) -> None:
    """They are harmless unless they name a project, or say something of the choice."""
    lines = [n for n, kind in sheet.kinds.items() if kind in MARGINS]
    if not (numbers := {*lines[:_MOST_LINES]} - table.doubted):
        return
    marks = {*re.findall(_MARK, "\n".join(table.texts(table.columns["project"])))}
    chance = table.columns.get("success", table.columns.get("failure"))
    doubted = {}
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        if number not in numbers:
            continue
        text = " ".join(cell for cell in row if isinstance(cell, str) and cell)[:500]
        is_marked = (mark := re.match(_MARK, text)) is not None and mark[0] in marks
        is_denied = is_denial(text)
        if chance is not None and not is_denied and read_heading(text[:200]).has(words.RISKED):
            reason = f"was applied, though row {number} says {text[:80]!r}. If the values allow "
            table.notice((), chance, f"{reason}for risk already: {table.flag(chance, 'ignore')}")
        is_aside = sheet.kinds[number] == "section" and is_denied
        is_rule = is_binding(text) or says_something_of_funding(text)
        if is_marked or is_aside or is_rule or mentions.found_in(text):
            doubted[number] = text
    if doubted:
        said = "; ".join(repr(text[:80]) for text in [*doubted.values()][:4])
        reason = f"{said}{' and more' * (len(doubted) > 4)} may bear on the choice, but was not"
        place = Place(table.file, sheet.name, None if sheet.runs_across else next(iter(doubted)))
        table.draft.notices.add(f"{reason} applied. {GIVE_RULES}", place)
