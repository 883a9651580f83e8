"""Reads a column of simple distributions at once."""

from __future__ import annotations

import re

from ...distributions import _FUNCTIONS, Distribution

_SIMPLE_CALLS = re.compile(r"(?:(?:[a-z]++\([-0-9.]{1,40}+(?:, [-0-9.]{1,40}+){0,3}+\))?+\n)*+")
_CALL_MARKS = str.maketrans("(,)", "   ")


def simple_calls(texts: list[str]) -> list[Distribution | None] | None:
    """If each is blank or like `uniform(1, 2)`, the distributions."""
    whole = "\n".join(texts) + "\n"
    if not _SIMPLE_CALLS.fullmatch(whole) or whole.count("\n") != len(texts):
        return None
    calls = map(str.split, whole.translate(_CALL_MARKS).splitlines())
    try:
        return [_FUNCTIONS[call[0]](*map(float, call[1:])) if call else None for call in calls]
    except (KeyError, TypeError, ValueError):
        return None


def is_spaced(text: str) -> bool:
    """Whether no comma in it could be part of a number."""
    return text.count(",") == text.count(", ")
