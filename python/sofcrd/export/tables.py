"""Tables as rows of plain values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]
# The first is the main one.
Tables: TypeAlias = dict[str, list[Row]]


def listed(names: Iterable[str]) -> str:
    return ", ".join(names)


def by_limit(column: str, amount: float | Mapping[str, float]) -> Row:
    if isinstance(amount, Mapping):
        return {f"{column}_{limit}": value for limit, value in amount.items()}
    return {column: amount}
