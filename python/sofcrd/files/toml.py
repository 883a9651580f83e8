"""The problem file, format 1."""

from __future__ import annotations

import re
import tomllib
from decimal import Decimal
from typing import Any

from .. import checks
from ..errors import ProblemError
from ..problem.definition import Problem, overridden_budget
from ..problem.models import SOFC, Formula, Function, Model, Simulator
from ..problem.money import Money

FORMAT = 1
_KINDS: dict[str, type[Model]] = {"sofc": SOFC, "formula": Formula, "simulator": Simulator}


def read_problem(text: str, budget: Money | None, function: Function | None) -> Problem:
    data = _parse(text)
    if (version := checks.whole(data.pop("format", FORMAT), "format", low=1)) > FORMAT:
        reason = (
            f"the file has format {version}, but this sofcrd reads up to {FORMAT}. Upgrade sofcrd."
        )
        raise ProblemError(reason, "format")
    _check_nothing_slid_under_a_table(data)
    if budget is not None:
        data["budget"] = overridden_budget(data.get("budget"), budget)
    if "model" in data:
        data["model"] = _model(data["model"], function)
    return checks.record(Problem, data)


def _check_nothing_slid_under_a_table(data: dict[str, Any]) -> None:
    """A key added at the end of a file belongs to the last table, which is seldom what was meant."""
    projects = data["projects"] if isinstance(data.get("projects"), dict) else {}
    tables = [(["projects", name], project) for name, project in projects.items()]
    for path, table in [*tables, (["rules"], data.get("rules"))]:
        for key in ("budget", "objective"):
            if isinstance(table, dict) and key in table:
                raise ProblemError(
                    f"unknown key {key!r}. Move it to the top, above every [table].", *path
                )


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_float)
    except (ValueError, ArithmeticError, RecursionError) as error:
        reason = "nested too deeply" if isinstance(error, RecursionError) else str(error)
        if line := re.search(r"at line (\d+)", reason):
            written = text.split("\n")[int(line[1]) - 1].strip()
            reason += f": {checks.shown(written)}"
            if re.search(r"=\s*[A-Za-z_]+\(", written):
                reason += ". A distribution or a formula goes in quotes."
            elif re.search(r"[^\S \t]|[\u2018-\u201f]", text.split("\n")[int(line[1]) - 1]):
                reason += ". Retype its spaces and quotes: TOML takes only the plain ones."
        raise ProblemError(f"not valid TOML: {reason}") from None


def _float(written: str) -> float | Decimal:
    """A float, unless that would lose digits, which matter if they are money."""
    if len(written) <= 15 or Decimal(written) == Decimal(repr(float(written))):
        return float(written)
    return Decimal(written)


def _model(value: object, function: Function | None) -> Model:
    fields = dict(checks.table(value, lambda entry: entry, "model"))
    if "kind" not in fields:
        raise ProblemError(f"'kind' is missing; it is {checks.listing(_KINDS, 'or')}", "model")
    kind = checks.choice(fields.pop("kind"), "kind", _KINDS, "model", "kind")
    if kind == "simulator":
        if function is None or "function" in fields:
            raise ProblemError(
                "a file never names code to run. Give the simulator in the call, as "
                "load(path, function=...) or --function FILE.py:NAME.",
                "model",
            )
        fields["function"] = function
    elif function is not None:
        raise ProblemError(
            f'a function was given, but the kind is "{kind}", not "simulator"', "model"
        )
    return checks.record(_KINDS[kind], fields, "model")
