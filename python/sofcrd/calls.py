"""Reads text such as `uniform(0, 0.3)`, in which distributions and objectives are written."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar

from . import checks, limits
from .errors import ProblemError

T = TypeVar("T")

NUMBER = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>[-+]?{NUMBER})|(?P<word>[A-Za-z_]\w*)|(?P<sign>\S)")
_NUMBERS_ONLY = re.compile(r"([a-z]+)\(([-0-9., ]{1,200})\)")
_WORDS = {"true": True, "false": False, "none": None}

_signature = cache(inspect.signature)


def read_call(text: str, kind: str, functions: Mapping[str, Callable[..., Any]]) -> Any:
    """A number, a list, or the result of one of `functions`. Nothing is run as Python."""
    if len(text) > limits.DISTRIBUTION_CHARACTERS:
        raise ProblemError(f"is longer than {limits.DISTRIBUTION_CHARACTERS:,} characters")
    if simple := simple_call(text, functions):
        return simple
    reader = _CallReader(text, kind, functions)
    try:
        value = reader.value(0)
        reader.expect("")
    except ProblemError as error:
        raise ProblemError(f"in {checks.shown(text)}: {error}") from None
    return value


def simple_call(text: str, functions: Mapping[str, Callable[..., T]]) -> T | None:
    """Quickly reads a call of plain numbers, as nearly all are. For any other, or a fault, None."""
    if match := _NUMBERS_ONLY.fullmatch(text):
        name, arguments = match.groups()
        try:
            return functions[name](*map(float, arguments.split(",")))
        except (KeyError, TypeError, ValueError):
            pass
    return None


class _CallReader:
    def __init__(self, text: str, kind: str, functions: Mapping[str, Callable[..., Any]]) -> None:
        matches = _TOKEN.finditer(text.replace("\N{MINUS SIGN}", "-"))
        self.tokens = [(match.lastgroup, match.group()) for match in matches] + [(None, "")] * 2
        self.position = 0
        self.kind = kind
        self.functions = functions

    def take(self, token: str) -> bool:
        found = self.tokens[self.position][1] == token
        self.position += found
        return found

    def expect(self, token: str, wanted: str = "the end") -> None:
        if not self.take(token):
            raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> ProblemError:
        found = self.tokens[self.position][1]
        return ProblemError(
            f"expected {wanted}, but found {checks.shown(found) if found else 'the end'}"
        )

    def value(self, depth: int) -> Any:
        if depth > limits.DISTRIBUTION_DEPTH:
            raise ProblemError("nested too deeply")
        group, token = self.tokens[self.position]
        if self.take("["):
            items, named = self.arguments("]", depth)
            if named:
                raise ProblemError("the items of a list have no names")
            return items
        if depth and token.lower() in _WORDS:
            self.position += 1
            return _WORDS[token.lower()]
        if group not in ("number", "word") or token.lower() in ("nan", "inf", "infinity"):
            raise self.unexpected("a finite number" if depth else f"the {self.kind}")
        self.position += 1
        if group == "number":
            return float(token)
        name = checks.choice(token.lower(), self.kind, self.functions)
        return self.call(name, *(self.arguments(")", depth) if self.take("(") else ([], {})))

    def arguments(self, closing: str, depth: int) -> tuple[list[Any], dict[str, Any]]:
        positional: list[Any] = []
        named: dict[str, Any] = {}
        while not self.take(closing):
            (group, token), (_, following) = self.tokens[self.position : self.position + 2]
            if group == "word" and following == "=":
                if token.lower() in named:
                    raise ProblemError(f"{token} is given twice")
                self.position += 2
                named[token.lower()] = self.value(depth + 1)
            elif named and token:
                raise self.unexpected("a named argument")
            else:
                positional.append(self.value(depth + 1))
            if not self.take(","):
                self.expect(closing, f"',' or '{closing}'")
                break
        return positional, named

    def call(self, name: str, positional: list[Any], named: dict[str, Any]) -> Any:
        signature = _signature(self.functions[name])
        for key in named:
            checks.choice(key, "argument", signature.parameters)
        try:
            signature.bind(*positional, **named)
        except TypeError:
            parameters = signature.parameters.values()
            by_name = any(p.kind is p.KEYWORD_ONLY for p in parameters)
            usage = f"{name}({', '.join(p.name + '=...' * by_name for p in parameters)})"
            if name == "lognormal":
                usage = (
                    "lognormal(mean=..., sd=...), or lognormal(mu=..., sigma=...) for its logarithm"
                )
            advice = "name the arguments:" if by_name and positional else "write"
            raise ProblemError(f"{advice} {usage}") from None
        return self.functions[name](*positional, **named)
