"""Reads a source as the user says to, and describes what came of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

import sofcrd

from .questions import Budget
from .solver import Solver
from .sources import Source


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What flags would say on the command line."""

    budget: Budget | None = None
    columns: dict[str, str] = {}


class Reading:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.solver: Solver | None = None
        # Why there is no problem to solve.
        self.refusal: str | None = None
        arguments: dict[str, Any] = {"budget": settings.budget, "columns": settings.columns or None}
        with source.on_disk() as path:
            self.survey = sofcrd.check(path, **arguments)
            try:
                self.solver = Solver(self._renamed(sofcrd.load(path, **arguments), path))
            except sofcrd.ProblemError as error:
                self.refusal = error.reason
        for kind in ("errors", "notices", "likely_mistakes"):
            for finding in self.survey[kind]:
                finding["text"] = finding["text"].replace(f"{path}: ", "")
                finding["file"] = None if finding["file"] == str(path) else finding["file"]

    def _renamed(self, problem: sofcrd.Problem, path: Path) -> sofcrd.Problem:
        """With the source's name wherever that of its temporary copy got in."""
        notices = tuple(notice.replace(str(path), self.source.name) for notice in problem.notices)
        if notices == tuple(problem.notices):
            return problem
        return dataclasses.replace(problem, notices=notices)

    def sheet(self) -> dict[str, Any]:
        is_text = self.source.suffix == ".toml"
        text = self.source.content.decode("utf-8-sig", errors="replace") if is_text else None
        return {**self.survey, "text": text}

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.source.name,
            "settings": self.settings,
            "refusal": self.refusal,
            "problem": self.solver and _outline(self.solver.problem),
        }


def _outline(problem: sofcrd.Problem) -> dict[str, Any]:
    rules = dict.fromkeys(problem.rules.mandatory, "mandatory")
    rules |= dict.fromkeys(problem.rules.excluded, "excluded")
    cases = problem.budget_scenarios
    return {
        "name": problem.name,
        "budget": _amounts(cases[0].budget if cases else problem.budget),
        "objective": problem.objective,
        "sense": problem.model.sense,
        "unit": problem.model.unit,
        "notices": list(problem.notices),
        "projects": [
            {"name": name, "cost": _amounts(project.cost), "rule": rules.get(name)}
            for name, project in problem.projects.items()
        ],
    }


def _amounts(money: Any) -> Budget:
    if isinstance(money, Mapping):
        return {limit: _amount(amount) for limit, amount in money.items()}
    return _amount(money)


def _amount(amount: Any) -> float:
    """One that is uncertain is shown as its mean."""
    return float(amount.mean() if hasattr(amount, "mean") else amount)
