"""Turns the text of a flag into a Python object."""

from __future__ import annotations

import os
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from .. import checks
from ..calls import read_call
from ..errors import ProblemError, within
from ..problem.models import Function
from ..solving.methods import METHODS, Settings, settings_for


def method_settings(written: str) -> Settings:
    with within("method"):
        settings = read_call(written, "method", METHODS)
    return settings_for(settings)


def imported_function(written: str) -> Function:
    """The function NAME in FILE.py. Its exceptions become errors that say where they arose."""
    file, _, name = written.rpartition(":")
    if not os.path.isfile(file):
        raise ProblemError(
            f"expected FILE.py:NAME with a file that exists, not {written!r}", "function"
        )

    def failure(error: Exception) -> ProblemError:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f"{file}, line {lines[-1]}" if lines else file
        return ProblemError(f"{place}: {type(error).__name__}: {error}")

    # As when Python runs a script, the file can import its neighbours.
    sys.path.insert(0, str(Path(file).resolve().parent))
    try:
        defined = {k: v for k, v in runpy.run_path(file).items() if callable(v)}
    except Exception as error:
        raise failure(error) from error
    function = defined[checks.choice(name, "function", defined, "function")]

    def guarded(design: Any) -> Any:
        try:
            return function(design)
        except Exception as error:
            raise failure(error) from error

    return guarded
