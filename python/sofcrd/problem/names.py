"""The order of names."""

from __future__ import annotations

import re
from collections.abc import Iterable

_DIGITS = re.compile("([0-9]+)")


def in_name_order(names: Iterable[str]) -> list[str]:
    """A2 before A10. Numbering by name makes the order of a file irrelevant."""

    def key(name: str) -> str:
        stem = name.rstrip("0123456789")
        if stem.replace(" ", "").isalpha():
            # As most are: words, and perhaps a number at the end.
            number = name[len(stem) :]
            return stem.casefold() + (number and number.zfill(20))
        parts = _DIGITS.split(name)
        for position in range(1, len(parts), 2):
            parts[position] = parts[position].zfill(20)
        return "".join(parts).casefold()

    return sorted(sorted(names), key=key)
