"""The names of files that are to be written."""

from __future__ import annotations

import os
from pathlib import Path

from .. import checks
from ..errors import ProblemError


def checked_output(path: object, suffixes: tuple[str, ...]) -> Path:
    """Finds a mistake in the name before any long work is done."""
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"must be a file's name, not {checks.shown(path)}", "path")
    if (path := Path(path)).suffix.lower() not in suffixes:
        raise ProblemError(f"{path} must end in {checks.listing(suffixes, 'or')}")
    if not os.path.isdir(path.parent):
        raise ProblemError(f"{path} cannot be written: there is no folder {path.parent}")
    return path
