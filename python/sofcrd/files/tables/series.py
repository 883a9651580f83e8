"""Names that hint at a rule or at no project: `Option B`, `Phase 2`, `Example`, `of which`."""

from __future__ import annotations

import re
from collections import Counter
from itertools import count

from .headings import read_heading
from .subtotals import QUOTE_IT
from .table import Table
from .vocabulary import ALTERNATIVES

# The words that may stand before a row's number in a series.
_OPTIONS = ("option", "alternative", "alt", "variant", "variante", "varianta")
_STEPS = ("phase", "stage", "step", "tranche", "etapa", "etape", "fase", "stufe", "bauabschnitt")
_EXAMPLE = r"(?i)(?:^|[(\[])\W*(?:example|e\.g|beispiel|příklad|exemple|ejemplo|esempio)\b"
_PARTS = ("of which", "thereof", "davon", "darunter", "z toho", "w tym", "di cui", "waarvan")
_PART = rf"(?i)^\W*(?:{'|'.join(_PARTS)})\b"


def could_be_part(name: str) -> bool:
    return _says(name, _PART)


def part_rows(table: Table, names: list[str], words: set[str]) -> list[int]:
    """Those that only break down the row above. `words` has every word of the names."""
    if {part.split()[-1] for part in _PARTS}.isdisjoint(map(str.lower, words)):
        return []
    rows = [row for row, name in enumerate(names) if row and could_be_part(name)]
    if rows:
        reason = f"{names[rows[0]][:60]!r} is part of the row above, so it was left out"
        table.notice(rows, None, f"{reason}; {QUOTE_IT}")
    return rows


def doubt_names(table: Table) -> None:
    """All are read as projects of their own, which the user may confirm."""
    column, rules = table.columns["project"], table.draft.data.get("rules", {})
    names, stated = table.texts(column), rules.keys() if isinstance(rules, dict) else set()
    text = table.name_words.lower()
    confirm = f"If they stand alone: {table.flag(column, 'project')}"
    if not {"at_most_one", "exactly_one"} & stated:
        reason = f"may be funded together. A label under Mutually exclusive allows one. {confirm}"
        if rows := _series(names, text, _OPTIONS):
            table.notice(rows, column, f"is named like one of several options, yet they {reason}")
        elif rows := _versions(names, text):
            table.notice(rows, column, f"is named like a version of another row, yet they {reason}")
        elif names[1:] and read_heading(table.header[column]).words & ALTERNATIVES:
            table.notice((), column, f"the options {reason}")
    if not {"requires", "requires_success"} & stated and (rows := _series(names, text, _STEPS)):
        reason = "is named like one of several phases, yet each may be funded without the others"
        table.notice(rows, column, f"{reason}. A column Depends on ties them. {confirm}")
    examples = [
        any(_says(str(cell), _EXAMPLE) for cell in row[: column + 1]) for row in table.rows[:2]
    ]
    if examples == [True, False]:
        reason = "looks like a form's example, yet was read as a project. If it is none, delete it"
        table.notice([0], column, f"{reason}; {QUOTE_IT}")


def _says(name: str, pattern: str) -> bool:
    return not name.startswith('"') and re.search(pattern, name[:200]) is not None


def _versions(names: list[str], text: str) -> list[int]:
    """The rows of `Pump (small)` and `Pump (large)`, and of `Pump + Seal` beside `Pump`."""
    if not any(sign in text for sign in ("(", "+", "&", " - ")):
        return []
    whole, found = {*names}, set[str]()
    for sign in ("+", " & ", " - "):
        found.update(n for n in whole if sign in n and n.partition(sign)[0].rstrip() in whole)
    stems = {name: name.partition("(")[0].rstrip() for name in whole if "(" in name[1:]}
    counts = Counter(stems.values())
    found.update(name for name, stem in stems.items() if counts[stem] > 1 or stem in whole)
    return [row for row, name in enumerate(names) if name in found] if found else []


def _series(names: list[str], text: str, nouns: tuple[str, ...]) -> list[int]:
    """The rows of names that differ as `Bridge option A` and `Bridge option B` do."""
    stems: dict[str, list[int]] = {}
    pattern = rf"(.*\w)\W+(?:{'|'.join(nouns)})\W*(?:[0-9]{{1,2}}[a-z]?|[ivx]+|[a-z])\b"
    # A project may have a row for each parameter.
    rows = dict(zip(names, count(), strict=False)) if any(n in text for n in nouns) else {}
    for name, row in rows.items():
        if match := re.match(pattern, name[:200].lower()):
            stems.setdefault(match[1], []).append(row)
    return sorted(row for own in stems.values() if own[1:] for row in own)
