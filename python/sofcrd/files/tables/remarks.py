"""Words in a column of text that bear on the decision: Mandatory, Cancelled, `needs Anode`, JPY."""

from __future__ import annotations

import re
from typing import Any

from ... import checks
from ..cells.sheet import Cell
from . import vocabulary as words
from .headings import Heading, read_heading, simplified
from .names import folded
from .table import Table

GIVE_RULES = "Columns such as Must fund, Exclude and Depends on give rules"
_STATE = "|".join(sorted(state.replace("_", "[ _-]") for state in words.FUNDING_STATES))
# Alone, in brackets, or parted from the rest by punctuation.
_SET_APART = rf"(?m)(?:^|[(\[]|[-\u2013:;,/.] )(?:{_STATE})(?:$|[)\]!.:;,/]| [-\u2013(])"
_IN_NAME = rf"[(\[](?:{_STATE})[)\]]| [-\u2013] (?:{_STATE})$|^(?:{_STATE})(?::| [-\u2013]) "
# As in `Withdrawn by the applicant`, but not `Closed loop` or `Design completed in May`.
_LEADING = rf"^(?:pro[jy]e[ck]?to? )?(?:{_STATE})(?:$| (?:by|in|for|of|to|until|due|since|last)\b)"
_IN_PROSE = (
    r"\b(?:(?:must|cannot|can't|do not|don't|not to)(?: not)?(?: be)? fund(?:ed)?"
    r"|(?:is|are|was|were|been) (?:mandatory|cancell?ed|withdrawn)"
    r"|(?:legally required|required by law))\b"
)
_BINDING = (
    r"obligat(?!ion bond)|obliged|contractual|statutory|compulsory|no choice|superseded|verpflicht"
    r"|verplicht|gesetzlich|vorgeschrieben|obbligat|obowiaz|povinn"
    r"|(?:by law|ze zakona|par la loi|por ley|per legge|(?:legal|regulatory) requirement)\b"
    r"|(?:already|bereits) (?:signed|committed|ordered|awarded|promised|beauftragt|bestellt)"
    r"|contract (?:is |was )?(?:signed|awarded)|mutually exclusive"
    r"|(?:pick|choose|select|fund|only) one of|(?:at most|no more than) \w+ (?:of|projects?)\b"
)
# A bare `no` mostly describes, as in `No patent` and `Plant No 2`.
_DENIAL = r"\b(?:not(?! for profit)|never|cannot|nicht|nelze|nie) \w|(?:n't|\bno longer|\bparked)\b"
_NOT_YET = r"\bnot (?:yet\b.*|started|applicable|known|set|assigned|assessed|reviewed)"
# In words.
_LONGEST_CATEGORY = 4
# Each match in `funding_remarks` has one of these words, which are far quicker to look for.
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
# A comment is harmless as a rule, so only so many different ones are searched closely.
MOST_READ = 500
_ONCE = {frozenset(text.split()) for text in ("one off", "one time", "once", "total", "lifetime")}
_RATING_MARKS = frozenset("*+-\u2605\u2606\u2b50\ufe0f\u25cf\u25cb")


def stated_rule(cell: Cell) -> Heading | None:
    """For a category such as `Mandatory - safety`, the words that state a rule."""
    if not isinstance(cell, str) or len(cell) > 60 or "?" in cell:
        return None
    lead = read_heading(re.split(r" [-\u2013(]|[:,]", cell)[0])
    is_rule = lead.role in ("mandatory", "excluded") and not lead.period
    is_plain = not (named := lead.words - words.NEUTRAL) - words.HEADS.keys() and bool(named)
    return lead if is_rule and is_plain else None


def names_a_state(heading: str) -> bool:
    """As the heading of a section does in `Approved` or `Projects on hold`."""
    return re.search(rf"\b(?:{_STATE}|approved)\b", simplified(heading[:200])) is not None


def says_something_of_funding(text: str) -> bool:
    return re.search(_IN_PROSE, simplified(text[:500])) is not None


def funding_remarks(cells: list[Cell], *, are_names: bool = False) -> dict[str, list[int]]:
    """The rows of each entry that says whether to fund its project."""
    texts = distinct_texts(cells)
    batches = (texts[start : start + _BATCH] for start in range(0, len(texts), _BATCH))
    cued = [t for batch in batches if _has_cue(" ".join(batch)) for t in batch if _has_cue(t)]
    pattern = _IN_NAME if are_names else f"{_SET_APART}|{_LEADING}|{_IN_PROSE}"
    return rows_of(cells, [text for text in cued if re.search(pattern, simplified(text[:500]))])


def unknown_states(cells: list[Cell]) -> dict[str, list[int]]:
    """The rows of each status that is not known to leave its project open, unless all have it."""
    texts = distinct_texts(cells, MOST_READ)
    return rows_of(cells, [text for text in texts if texts[1:] and not _is_open(text)])


def _is_open(status: str) -> bool:
    said = re.findall(r"n/a|[^\W\d_]{2,}", re.sub(_NOT_YET, "", simplified(status[:80])))
    return all(w in words.OPEN_STATES or w in words.STAGES or w in words.GRADES for w in said)


def binding_remarks(cells: list[Cell], *, are_notes: bool) -> dict[str, list[int]]:
    """The rows of each entry that speaks of a duty or a rule, and of each category that denies."""
    texts = distinct_texts(cells, MOST_READ)
    found = [*filter(is_binding, texts)] if is_binding(" ".join(texts), None) else []
    if texts[1:] and not are_notes:
        short = (text for text in texts if text.count(" ") < _LONGEST_CATEGORY)
        found += [text for text in short if is_denial(text) and not _is_open(text)]
    return rows_of(cells, found)


def is_binding(text: str, length: int | None = 500) -> bool:
    return re.search(_BINDING, simplified(text[:length])) is not None


def is_denial(text: str) -> bool:
    return re.search(_DENIAL, simplified(text[:200])) is not None


def mixed_units(cells: list[Cell]) -> list[str]:
    """The entries, if they are currencies or scales of money and not all the same."""
    texts = {folded(text): text for text in distinct_texts(cells, 50)}
    texts.pop("", None)
    # So are `per year` and `one-off`.
    bases = [read_heading(text).words for text in texts if len(text) < 20]
    if len(bases) == len(texts) > 1 and {"annual"} in bases and _ONCE.intersection(bases):
        return [*texts.values()]
    unit = rf"(?:k|m|mio\.?|t|tis\.?)? ?(?:[$€£¥]|{'|'.join(words.CURRENCIES)}) ?(?:k|m|mm|bn)?"
    are_units = len(texts) > 1 and all(
        re.fullmatch(f"{unit}|thousands?|millions?", simplified(text)) for text in texts
    )
    return [*texts.values()] if are_units else []


def are_grades(cells: list[Cell]) -> bool:
    """Whether the entries rate the projects: High and Low, S and XL, `2 - Fair`, or stars."""
    texts = distinct_texts(cells[:200])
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


def distinct_texts(cells: list[Cell], most: int | None = None) -> list[str]:
    """The different ones, in their order."""
    if most and len(first := distinct_texts(cells[:most])) == most:
        return first
    return [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)][:most]


def rows_of(cells: list[Cell], texts: list[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {text: [] for text in texts}
    for row, cell in enumerate(cells) if rows else ():
        if isinstance(cell, str) and cell in rows:
            rows[cell].append(row)
    return rows
