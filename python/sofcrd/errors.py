"""The exceptions that sofcrd raises."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .results import Result

Key = str | int


class Place(NamedTuple):
    """Where in a table something is, as its user sees it. What does not apply is left empty."""

    # Given only for a table that another file names.
    file: str = ""
    sheet: str = ""
    row: int | str | None = None
    column: str = ""
    heading: str = ""

    def __str__(self) -> str:
        column = f"{self.column} ({self.heading})" if self.column and self.heading else ""
        column = column or self.column or self.heading
        parts = [
            self.sheet and f"sheet {self.sheet!r}",
            "" if self.row is None else f"row {self.row}",
            column and f"column {column}",
        ]
        return ", ".join(filter(None, parts))


class ProblemError(ValueError):
    """Bad input. The message says where, what, and how to mend it."""

    def __init__(self, reason: str, *path: Key) -> None:
        super().__init__(reason)
        self._reason = reason
        self._path = path
        self._source = ""
        self._place: Place | None = None
        # For a word that is unknown: that word, and the known one that it is nearest to.
        self._word: str | None = None
        self._nearest: str | None = None

    def __str__(self) -> str:
        place = self._place or Place()
        parts = [place.file or self._source, str(place), dotted(*self._path), self._reason]
        return ": ".join(filter(None, parts))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped `optimize`.

    `funded` is the best portfolio so far. `result` holds it with a quick estimate, unless the
    model is too slow for even that.
    """

    def __init__(self, funded: tuple[str, ...], result: Result | None) -> None:
        super().__init__(funded, result)
        self.funded = funded
        self.result = result

    def __str__(self) -> str:
        return f"the best portfolio so far funds {', '.join(self.funded) or 'nothing'}"


def placed(error: ProblemError, place: Place) -> ProblemError:
    error._place = place
    return error


def dotted(*path: Key) -> str:
    """A place in a problem, as TOML writes it. Positions in lists count from one."""
    text = ""
    for key in path:
        if isinstance(key, int):
            text += f"[{key + 1}]"
        else:
            bare = re.fullmatch(r"[\w-]+", key)
            text += "." + (key if bare else json.dumps(key, ensure_ascii=False))
    return text.removeprefix(".")


def under(error: ProblemError, *path: Key) -> ProblemError:
    error._path = (*path, *error._path)
    return error


@contextmanager
def within(*path: Key) -> Iterator[None]:
    """Places the errors raised inside under `path`."""
    try:
        yield
    except ProblemError as error:
        under(error, *path)
        raise


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Marks the errors raised inside as coming from a file."""
    try:
        yield
    except ProblemError as error:
        error._source = name
        raise
