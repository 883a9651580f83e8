"""Finds the projects that prose names, in whatever language it is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

from ..cells.sheet import Cell
from .names import folded
from .remarks import MOST_READ, distinct_texts, rows_of

_LINK = (
    r"\b(?:needs|requires|depends on|only (?:if|with|after)|instead of|alternative to"
    r"|not with|follows|builds on|prerequisite (?:for|of)) (?:the |project )?$"
)
# So much of a text is searched, for names of so many words.
_MOST_CHARACTERS, _MOST_WORDS, _LONGEST_NAME = 500, 60, 8


class Mentions:
    def __init__(self, known: Mapping[str, str]) -> None:
        """`known` has each project by its folded name, and by its code."""
        self.known = known

    def found_in(self, text: str) -> set[str]:
        text, found = text[:_MOST_CHARACTERS], set()
        for word in islice(re.finditer(r"\w+", text), _MOST_WORDS):
            if word[0].casefold() not in self._first_words:
                continue
            rest = text[word.start() :]
            # `A`, `2` and `pump` are more often plain words, unless a link leads to them.
            is_linked = re.search(_LINK, text[: word.start()][-40:].casefold()) is not None
            for start in _starts(rest):
                if (name := self.known.get(folded(start))) and (
                    _is_proper(start) or (is_linked and (start != "a" or rest == "a"))
                ):
                    found.add(name)
        return found

    def remarks(self, cells: list[Cell], own: list[Any]) -> dict[str, list[int]]:
        """The rows of each entry that names a project other than its own row's."""
        texts = distinct_texts(cells, MOST_READ)
        tokens = {*" ".join(text[:_MOST_CHARACTERS] for text in texts).casefold().split()}
        if self._first_words.isdisjoint(re.findall(r"\w+", " ".join(tokens))):
            return {}
        named = {text: found for text in texts if (found := self.found_in(text))}
        others = {
            text: [row for row in rows if named[text] - {own[row]}]
            for text, rows in rows_of(cells, [*named]).items()
        }
        return {text: rows for text, rows in others.items() if rows}

    @cached_property
    def _first_words(self) -> set[str]:
        firsts = {name.partition(" ")[0] for name in self.known}
        return {*re.findall(r"(?m)^\w+", "\n".join(firsts))}


def _starts(text: str) -> Iterator[str]:
    """Each part of the text from its start to the end of a word."""
    return (text[: end.end()] for end in islice(re.finditer(r"\w+|[)\]]", text), _LONGEST_NAME))


def _is_proper(name: str) -> bool:
    is_word = name.islower() or name[0].isdigit() or (name.isalpha() and len(name) < 3)
    return not is_word
