"""What each subcommand does. A function's docstring is its help."""

from __future__ import annotations

import dataclasses
import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from .. import display
from ..errors import Interrupted
from ..files import load
from ..problem import money
from ..problem.compiled import in_name_order
from ..problem.definition import Problem
from ..results import Certificate
from ..solving import certification, estimation, optimization
from ..studies import paper, running
from .inputs import imported_function


def optimize(options: Namespace) -> None:
    """choose the projects to fund"""
    problem = _problem(options)
    if options.certify:
        certification.check_certifiable(problem, options.objective)
    try:
        result = optimization.optimize(
            problem,
            options.method,
            evaluations=options.evaluations,
            time_limit=options.time_limit,
            **_running(options),
        )
    except Interrupted as stopped:
        if stopped.result:
            _show(options, stopped.result.to_dict(), str(stopped.result))
        else:
            _show(
                options,
                {"funded": stopped.funded, "status": "interrupted"},
                display.printable(str(stopped)),
            )
        raise
    data, rows = result.to_dict(), display.result_rows(result)
    try:
        if options.certify:
            certificate = _certificate(options, problem, result.funded, options.certify_time)
            data["certificate"] = certificate.to_dict()
            rows += display.certificate_rows(certificate)
    finally:
        _show(options, data, display.as_text(rows, result.name))


def certify(options: Namespace) -> None:
    """prove how close a portfolio is to the best"""
    problem = _problem(options)
    certification.check_certifiable(problem, options.objective)
    certificate = _certificate(
        options, problem, _named_projects(options, problem), options.time_limit
    )
    _show(options, certificate.to_dict(), str(certificate))


def evaluate(options: Namespace) -> None:
    """estimate what a portfolio is worth"""
    problem = _problem(options)
    names = _named_projects(options, problem)
    estimate = estimation.evaluate(problem, names, **_running(options))
    funded = in_name_order(names)
    spent = money.total((problem.projects[name].cost for name in funded), problem.budget)
    rows = display.portfolio_rows(funded, spent, problem.budget) + display.estimate_rows(estimate)
    data = {"funded": funded, "spent": spent, **estimate.to_dict()}
    _show(options, data, display.as_text(rows, problem.name))


def compare(options: Namespace) -> None:
    """compare methods over many runs"""
    comparison = running.compare(
        _problem(options),
        [
            imported_function(written) if ".py:" in written else written
            for written in options.method or running.DEFAULT_METHODS
        ],
        runs=options.runs,
        evaluations=options.evaluations,
        time_limit=options.time_limit,
        file=options.study,
        **_running(options),
    )
    _show(
        options,
        comparison.to_dict(),
        comparison.to_csv().rstrip() if options.csv else str(comparison),
    )


def reproduce(options: Namespace) -> None:
    """rerun the paper's table and figures, on synthetic data"""
    table = paper.reproduce(options.folder, quick=options.quick, **_machine(options))
    text = display.as_columns(paper.table_cells(table))
    text += f"\n\nThe data is synthetic. The table and the figures are in {display.printable(options.folder)}."
    _show(options, {setting: comparison.table for setting, comparison in table.items()}, text)


def _problem(options: Namespace) -> Problem:
    function = None if options.function is None else imported_function(options.function)
    return load(options.file, budget=options.budget, function=function)


def _named_projects(options: Namespace, problem: Problem) -> list[str]:
    names = []
    for word in options.projects:
        # So that a list can be pasted from the output of optimize.
        parts = [word] if word in problem.projects else word.split(",")
        names += [
            part if part in problem.projects else part.strip() for part in parts if part.strip()
        ]
    return names


def _certificate(
    options: Namespace, problem: Problem, funded: Sequence[str], seconds: float
) -> Certificate:
    if problem.objective != "mean":
        problem = dataclasses.replace(problem, objective="mean")
    running = {key: value for key, value in _machine(options).items() if key != "executor"}
    return certification.certify(problem, funded, time_limit=seconds, **running)


def _running(options: Namespace) -> dict[str, Any]:
    return {"objective": options.objective, "samples": options.samples, **_machine(options)}


def _machine(options: Namespace) -> dict[str, Any]:
    return {
        "seed": options.seed,
        "threads": options.threads,
        "executor": getattr(options, "scheduler", None),
        "progress": sys.stderr.isatty(),
    }


def _show(options: Namespace, data: dict[str, Any], text: str) -> None:
    print(json.dumps(data, indent=2) if options.json else text, file=options.output)
