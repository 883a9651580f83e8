"""Checks on single values, shared by everything that takes input."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from functools import cache
from typing import Any, NoReturn, TypeVar

from .errors import Key, ProblemError, under

T = TypeVar("T")

_NAMES_LISTED = 12
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60


class FrozenDict(dict[str, T]):
    """A problem is compiled once, so a later edit must fail rather than be ignored."""

    __slots__ = ()

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a problem cannot be changed; use dataclasses.replace to make a new one")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number that large"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value) if isinstance(value, numbers.Real | Decimal) else _SHORT.repr(value)


def listing(items: Iterable[str], last: str = "and") -> str:
    words = list(items)
    if len(words) > _NAMES_LISTED:
        words[_NAMES_LISTED - 1 :] = [f"{len(words) - _NAMES_LISTED + 1} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def unknown(kind: str, word: object, known: Iterable[str], *path: Key) -> ProblemError:
    """An error for a word that is not among the known ones, suggesting the nearest."""
    folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(word)[:200].casefold(), folded, n=1)
    if nearest:
        advice = f"Did you mean {folded[nearest[0]]!r}?"
    else:
        advice = f"Choose from {listing(folded.values(), 'or')}." if folded else "There are none."
    error = ProblemError(f"unknown {kind} {shown(word)}. {advice}", *path)
    error._word, error._nearest = str(word), folded[nearest[0]] if nearest else None
    return error


def number(value: object, *path: Key, low: float = -math.inf, high: float = math.inf) -> float:
    # These checks run for every cell of a table, so each lets the usual types through first.
    if type(value) is float and low < value < high:
        return value
    if type(value) not in (float, int) and (
        isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal)
    ):
        raise ProblemError(f"must be a number, not {shown(value)}", *path)
    try:
        converted = float(value)  # type: ignore[arg-type]
    except (OverflowError, ValueError):
        converted = math.nan
    if not math.isfinite(converted):
        raise ProblemError(f"must be a finite number, not {shown(value)}", *path)
    if not low <= converted <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ProblemError(f"must be {allowed}, not {shown(value)}", *path)
    return converted


def positive(value: object, *path: Key) -> float:
    if (converted := number(value, *path)) <= 0:
        raise ProblemError(f"must be above 0, not {shown(value)}", *path)
    return converted


def whole(value: object, *path: Key, low: int = 0, high: int = 2**63 - 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ProblemError(f"must be a whole number, not {shown(value)}", *path)
    if not low <= int(value) <= high:
        allowed = f"at least {low:,}" if int(value) < low else f"at most {high:,}"
        raise ProblemError(f"must be {allowed}, not {shown(value)}", *path)
    return int(value)


def text(value: object, *path: Key) -> str:
    if not isinstance(value, str):
        raise ProblemError(f"must be text in quotes, not {shown(value)}", *path)
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise ProblemError(f"{shown(value)} is not valid Unicode", *path)
    return str(value)


def choice(value: object, kind: str, known: Collection[str], *path: Key) -> str:
    if type(value) is str and value in known:
        return value
    if (word := text(value, *path)) not in known:
        raise unknown(kind, word, known, *path)
    return word


def table(value: object, convert: Callable[[Any], T], *path: Key) -> FrozenDict[T]:
    """A mapping from names, with each entry converted."""
    if type(value) is not dict and not isinstance(value, Mapping):
        raise ProblemError(f"must be a table of names and values, not {shown(value)}", *path)
    entries = {}
    for key, entry in value.items():
        if type(key) is not str or not key.isascii():
            key = text(key, *path) if isinstance(key, str) else key
        if type(key) is not str or not key.strip():
            raise ProblemError(f"{shown(key)} is not a name", *path)
        try:
            entries[key] = convert(entry)
        except ProblemError as error:
            under(error, *path, key)
            raise
    return FrozenDict(entries)


def sequence(value: object, convert: Callable[[Any], T], *path: Key) -> tuple[T, ...]:
    listed = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    if isinstance(value, str | bytes | Mapping) or not (listed and isinstance(value, Iterable)):
        raise ProblemError(f"must be a list in square brackets, not {shown(value)}", *path)
    entries = []
    for position, entry in enumerate(value):
        try:
            entries.append(convert(entry))
        except ProblemError as error:
            under(error, *path, position)
            raise
    return tuple(entries)


def names(value: object, *path: Key) -> tuple[str, ...]:
    listed = sequence(value, text, *path)
    seen: set[str] = set()
    for name in listed:
        if name in seen:
            raise ProblemError(f"{name!r} is listed twice", *path)
        seen.add(name)
    return listed


def record(kind: type[T], value: object, *path: Key) -> T:
    """An instance of a dataclass, given as one or as a table of its fields."""
    if isinstance(value, kind):
        return value
    known, required = _fields(kind)  # type: ignore[arg-type]
    if type(value) is not dict or not value.keys() <= known.keys():
        value = table(value, lambda entry: entry, *path)
        for key in value:
            choice(key, "key", known, *path)
    for name in required:
        if name not in value:
            raise ProblemError(f"{name!r} is missing", *path)
    try:
        return kind(**value)
    except ProblemError as error:
        under(error, *path)
        raise


@cache
def _fields(kind: Any) -> tuple[dict[str, Any], list[str]]:
    """A dataclass's fields by name, and the names of those without a default."""
    known = {field.name: field for field in dataclasses.fields(kind) if field.init}
    missing = dataclasses.MISSING
    return known, [name for name, f in known.items() if f.default is f.default_factory is missing]


def settle(instance: object, **fields: object) -> None:
    """Stores checked values in a frozen dataclass while it is being built."""
    vars(instance).update(fields)


def unpickle(instance: Any, state: dict[str, Any]) -> None:
    """A dataclass's `__setstate__`. An earlier version's pickle lacks the fields added since."""
    for field in dataclasses.fields(instance):
        if field.name not in state and field.default_factory is not dataclasses.MISSING:
            vars(instance)[field.name] = field.default_factory()
    vars(instance).update(state)
