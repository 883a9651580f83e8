"""Reads problems from files."""

from __future__ import annotations

import dataclasses
import os
from typing import TypeAlias

from .. import checks
from ..errors import ProblemError, in_file
from ..problem.definition import Problem, overridden_budget
from ..problem.models import Function
from ..problem.money import Money
from .text import read_text
from .toml import read_problem

Source: TypeAlias = "Problem | str | os.PathLike[str]"


def load(
    path: str | os.PathLike[str], *, budget: Money | None = None, function: Function | None = None
) -> Problem:
    """Reads and validates a problem file.

    `budget` replaces the file's. `function` is the model of a file whose kind is "simulator": a
    file never names code to run.
    """
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"expected a Problem or the path of a file, not {checks.shown(path)}")
    with in_file(os.fspath(path)):
        return read_problem(read_text(path), budget, function)


def as_problem(source: Source, budget: Money | None = None) -> Problem:
    if not isinstance(source, Problem):
        return load(source, budget=budget)
    if budget is None:
        return source
    return dataclasses.replace(source, budget=overridden_budget(source.budget, budget))
