"""What the subcommands share: turning flags into arguments, and showing a result."""

from __future__ import annotations

import dataclasses
import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from ..errors import ProblemError
from ..export.paths import checked_output
from ..files import load
from ..problem.definition import Problem
from ..problem.metrics import check_metric_name
from ..results.exportable import SUFFIXES, Exportable
from .inputs import imported_function, requirement


def problem_of(options: Namespace) -> Problem:
    if (path := getattr(options, "save", None)) is not None:
        checked_output(path, SUFFIXES)
        for read in filter(
            None,
            [
                options.file,
                *(getattr(options, key, None) for key in ("study", "first", "happened")),
            ],
        ):
            if os.path.exists(path) and os.path.exists(read) and os.path.samefile(path, read):
                raise ProblemError(
                    f"{path} is an input, and would be lost. Save under another name."
                )
    function = None if options.function is None else imported_function(options.function)
    problem = load(
        options.file,
        budget=options.budget,
        function=function,
        columns=options.columns,
        budget_confidence=options.budget_confidence,
        second_round=options.second_round,
    )
    if not options.require:
        return problem
    added = [*map(requirement, options.require)]
    for each in added:
        check_metric_name(each.metric, problem.metrics, "require")
    return dataclasses.replace(problem, requirements=[*problem.requirements, *added])


def named_projects(words: Iterable[str], problem: Problem) -> list[str]:
    names = []
    for word in words:
        # So that a list can be pasted from the output of optimize.
        parts = [word] if word in problem.projects else word.split(",")
        names += [
            part if part in problem.projects else part.strip() for part in parts if part.strip()
        ]
    return names


def running(options: Namespace) -> dict[str, Any]:
    return {"objective": options.objective, "samples": options.samples, **machine(options)}


def machine(options: Namespace) -> dict[str, Any]:
    return {
        "seed": options.seed,
        "threads": options.threads,
        "executor": getattr(options, "scheduler", None),
        "progress": sys.stderr.isatty(),
    }


def show(options: Namespace, data: dict[str, Any], text: str) -> None:
    print(json.dumps(data, indent=2) if options.json else text, file=options.output)


def deliver(
    options: Namespace, result: Exportable, data: dict[str, Any] | None = None, text: str = ""
) -> None:
    """Prints and saves, and does the one even if the other fails."""
    try:
        show(options, data or result.to_dict(), text or str(result))
    finally:
        if options.save is not None:
            result.save(options.save)
