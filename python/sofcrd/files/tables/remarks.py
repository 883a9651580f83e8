"""Words in a column of text that bear on the decision: Mandatory, Cancelled, `needs Anode`, JPY."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import Any

from ... import checks
from ..cells.sheet import Cell
from . import vocabulary as words
from .headings import Heading, read_heading, simplified
from .names import folded
from .table import Table

_STATE = "|".join(sorted(state.replace("_", "[ _-]") for state in words.FUNDING_STATES))
# Alone, in brackets, or parted from the rest by punctuation.
_SET_APART = rf"(?m)(?:^|[(\[]|[-\u2013:;,/.] )(?:{_STATE})(?:$|[)\]!.:;,/]| [-\u2013(])"
_IN_BRACKETS = rf"[(\[](?:{_STATE})[)\]]"
_IN_PROSE = (
    r"\b(?:(?:must|cannot|can't|do not|don't|not to)(?: not)?(?: be)? fund(?:ed)?"
    r"|(?:is|was|been) (?:mandatory|cancell?ed|withdrawn)|(?:legally required|required by law))\b"
)
_LINK = (
    r"\b(?:needs|requires|depends on|only (?:if|with|after)|instead of|alternative to"
    r"|not with|follows|builds on|prerequisite (?:for|of)) (?:the |project )?(?=(.{1,80}))"
)
# Each match of those has one of these words, which are far quicker to look for.
_CUES = frozenset(
    word.encode()
    for state in (words.FUNDING_STATES - {"on_hold"}) | {"hold", "fund", "funded", "required"}
    for word in re.split("[_']", state)[:1]
)
_LETTERS_ONLY = bytes(
    ord(chr(n).lower() if n < 128 and chr(n).isalpha() else " ") for n in range(256)
)
# Texts are searched for cues so many at once, and one by one only if they hold any.
_BATCH = 100
# A comment is harmless as a rule, so only so many different ones are searched for links.
_MOST_READ = 500
_RATING_MARKS = frozenset("*+-\u2605\u2606\u2b50\ufe0f\u25cf\u25cb")


def stated_rule(cell: Cell) -> Heading | None:
    """For a category such as `Mandatory - safety`, the words that state a rule."""
    if not isinstance(cell, str) or len(cell) > 60 or "?" in cell:
        return None
    lead = read_heading(re.split(r" [-\u2013(]|[:,]", cell)[0])
    is_rule = lead.role in ("mandatory", "excluded") and not lead.period
    is_plain = not (named := lead.words - words.NEUTRAL) - words.HEADS.keys() and bool(named)
    return lead if is_rule and is_plain else None


def says_something_of_funding(text: str) -> bool:
    return re.search(_IN_PROSE, simplified(text[:500])) is not None


def funding_remarks(cells: list[Cell], *, are_names: bool = False) -> dict[str, list[int]]:
    """The rows of each entry that says whether to fund its project."""
    texts = _texts(cells)
    batches = (texts[start : start + _BATCH] for start in range(0, len(texts), _BATCH))
    cued = [t for batch in batches if _has_cue(" ".join(batch)) for t in batch if _has_cue(t)]
    pattern = _IN_BRACKETS if are_names else f"{_SET_APART}|{_IN_PROSE}"
    return _rows(cells, [text for text in cued if re.search(pattern, simplified(text[:500]))])


def unknown_states(cells: list[Cell]) -> dict[str, list[int]]:
    """The rows of each status that is not known to leave its project open, unless all have it."""
    texts = _texts(cells, _MOST_READ)
    return _rows(cells, [text for text in texts if texts[1:] and not _is_open(text)])


def _is_open(status: str) -> bool:
    said = re.findall(r"n/a|[^\W\d_]{2,}", simplified(status[:80]))
    return all(w in words.OPEN_STATES or w in words.STAGES or w in words.GRADES for w in said)


def link_remarks(cells: list[Cell], known: Container[str]) -> dict[str, list[int]]:
    """The rows of each entry that ties its project to another. `known` has the folded names."""
    texts = _texts(cells, _MOST_READ)
    links = {text: found for text in texts if (found := re.findall(_LINK, text[:500].casefold()))}

    def names_one(rest: str) -> bool:
        starts = (rest[: end.start()] for end in re.finditer(r"[ ,.;)]|$", rest))
        # `A` may be a project, but is more often an article.
        return any(start in known and (start != "a" or rest == "a") for start in starts)

    return _rows(cells, [text for text, rests in links.items() if any(map(names_one, rests))])


def mixed_units(cells: list[Cell]) -> list[str]:
    """The entries, if they are currencies or scales of money and not all the same."""
    texts = {folded(text): text for text in _texts(cells, 50)}
    texts.pop("", None)
    unit = rf"(?:k|m|mio\.?|t|tis\.?)? ?(?:[$€£¥]|{'|'.join(words.CURRENCIES)}) ?(?:k|m|mm|bn)?"
    are_units = len(texts) > 1 and all(
        re.fullmatch(f"{unit}|thousands?|millions?", simplified(text)) for text in texts
    )
    return [*texts.values()] if are_units else []


def are_grades(cells: list[Cell]) -> bool:
    """Whether the entries rate the projects: High and Low, S and XL, `2 - Fair`, or stars."""
    texts = _texts(cells[:200])
    if (marks := {*"".join(texts)} - {" "}) and marks <= _RATING_MARKS:
        return True
    entries = [re.findall(r"n/a|[^\W\d_]\w*(?:'t)?", simplified(text[:40])) for text in texts]
    rated = [words.GRADES.issuperset(entry) for entry in entries if entry]
    return bool(rated) and 3 * sum(rated) >= 2 * len(rated)


def unapplied(table: Table, column: int, remarks: dict[str, list[int]], names: list[Any]) -> str:
    """What a notice says of these remarks."""
    said = "; ".join(
        f"{text[:60]!r} for {checks.listing(dict.fromkeys(str(names[row]) for row in rows))}"
        for text, rows in [*remarks.items()][:4]
    )
    rules = [rule.role for rule in map(stated_rule, remarks) if rule]
    advice = "A column such as Must fund, Exclude or Depends on would apply it"
    if rules:
        advice = f"To apply it: {table.flag(column, rules[0])}"
    return f"says {said}{' and more' * (len(remarks) > 4)}, which was not applied. {advice}"


def _has_cue(text: str) -> bool:
    if not text.isascii():
        text = simplified(text)
    return not _CUES.isdisjoint(text.encode("ascii", "replace").translate(_LETTERS_ONLY).split())


def _texts(cells: list[Cell], most: int | None = None) -> list[str]:
    """The different ones, in their order."""
    if most and len(first := _texts(cells[:most])) == most:
        return first
    return [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)][:most]


def _rows(cells: list[Cell], texts: list[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {text: [] for text in texts}
    for row, cell in enumerate(cells) if rows else ():
        if isinstance(cell, str) and cell in rows:
            rows[cell].append(row)
    return rows
