"""Numbers a problem's parts, hands it to the core, and makes the checks that span its parts."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

from .. import _core, checks
from ..errors import ProblemError
from ..limits import DESIGNS, FORMULA_EXPANSION
from ..problem.constraints import constraints
from ..problem.formula import core_steps, link
from ..problem.layout import check_changes, checked_layout
from ..problem.models import SOFC, Formula, as_formula, sign
from ..problem.projects import changes
from .encoding import problem_json
from .feasibility import feasible_portfolio

if TYPE_CHECKING:
    from ..problem.definition import Problem

# An unbounded distribution is taken to reach this far: six standard deviations of a normal.
PLAUSIBLE_TAIL = 1e-9
_DIGITS = re.compile("([0-9]+)")
_SOFC_UNSIGNED = ("temperature_stability", "design")


def in_name_order(names: Iterable[str]) -> list[str]:
    """A2 before A10. Numbering by name makes the order of a file irrelevant."""

    def key(name: str) -> tuple[str, str]:
        stem = name.rstrip("0123456789")
        if stem.replace(" ", "").isalpha():
            # As most are: words, and perhaps a number at the end.
            number = name[len(stem) :]
            return stem.casefold() + (number and number.zfill(20)), name
        parts = _DIGITS.split(name)
        for position in range(1, len(parts), 2):
            parts[position] = parts[position].zfill(20)
        return "".join(parts).casefold(), name

    return sorted(names, key=key)


class Compiled:
    def __init__(self, problem: Problem) -> None:
        self.layout = checked_layout(problem.model, problem.technologies)
        made = {name: changes(project) for name, project in problem.projects.items()}
        check_changes(made, problem.technologies)
        _check_limits(problem)
        self.sign = sign(problem.model)
        self.names = in_name_order(problem.projects)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        written = {name: position for position, name in enumerate(problem.projects)}
        self.written_positions = [written[name] for name in self.names]
        self.technologies = {c: in_name_order(problem.technologies[c]) for c in self.layout}
        self.constraints = constraints(
            problem.budget, problem.rules, problem.projects, self.numbers
        )
        self._check_setters(problem)
        model = json.dumps(self._model(problem))
        self.core = _core.Core(problem_json(self, problem, made), model)
        self._check_designs(problem)
        if isinstance(problem.model, SOFC):
            self._check_fuel_cell_ranges(problem)
        costs = [problem.projects[name].cost for name in self.names]
        self.start = feasible_portfolio(self.constraints, self.names, costs, problem.budget)

    def formula_steps(self, problem: Problem) -> tuple[list[dict[str, Any]], str]:
        """The model as a formula for the core, and its sense."""
        model = as_formula(problem.model) if isinstance(problem.model, SOFC) else problem.model
        assert isinstance(model, Formula)
        return core_steps(link(model.objective, model.define).steps, self.layout), model.sense

    def _check_designs(self, problem: Problem) -> None:
        designs = math.prod(map(len, self.technologies.values()))
        if designs > DESIGNS and self.core.tries_every_design():
            advice = "Remove technologies that cannot win"
            if isinstance(problem.model, Formula):
                advice += ", or use limits to keep every divisor, root and logarithm in range"
            reason = (
                f"they combine into more than {DESIGNS:,} designs, too many to try in every outcome"
            )
            raise ProblemError(f"{reason}. {advice}.", "technologies")

    def _model(self, problem: Problem) -> dict[str, Any]:
        model = problem.model
        if isinstance(model, SOFC):
            return {"sofc": vars(model)}
        if isinstance(model, Formula):
            steps, sense = self.formula_steps(problem)
            _check_expansion(steps, [len(self.technologies[c]) for c in self.layout])
            return {"formula": {"steps": steps, "sense": sense}}
        return {"simulator": {"sense": model.sense}}

    def _check_setters(self, problem: Problem) -> None:
        if not any(project.set for project in problem.projects.values()):
            return
        groups: dict[int, set[int]] = defaultdict(set)
        for position, constraint in enumerate(self.constraints):
            for project in constraint.weights if constraint.is_exclusive else ():
                groups[project].add(position)
        excluded = set(problem.rules.excluded)
        for one, other, parameter in rival_setters(
            problem, [n for n in self.names if n not in excluded]
        ):
            if not groups[self.numbers[one]] & groups[self.numbers[other]]:
                raise ProblemError(
                    f"{one} and {other} both set {parameter}, and could be funded together. Put "
                    "them in one at_most_one rule, or use add or multiply.",
                    *("projects", other, "set"),
                )

    def plausible_ranges(
        self, problem: Problem
    ) -> Iterator[tuple[tuple[str, str, str], tuple[float, float]]]:
        """Each component, technology and parameter, with how far funding and chance can move it."""
        excluded = set(problem.rules.excluded)
        ranges = self.core.ranges(PLAUSIBLE_TAIL, [name not in excluded for name in self.names])
        places = [
            (c, t, p) for c, ps in self.layout.items() for t in self.technologies[c] for p in ps
        ]
        return zip(places, ranges, strict=True)

    def _check_fuel_cell_ranges(self, problem: Problem) -> None:
        for (component, technology, parameter), (low, _) in self.plausible_ranges(problem):
            if parameter in _SOFC_UNSIGNED or low > 0 or (low == 0 and parameter == "cost"):
                continue
            causes = [
                name
                for name in self.names
                if any(c[1:3] == (technology, parameter) for c in changes(problem.projects[name]))
            ]
            bound = "not be negative" if parameter == "cost" else "stay above 0"
            today = problem.technologies[component][technology][parameter]
            if isinstance(today, float) and (not causes or today <= low):
                reason = f"must {bound}, but is {today:g}"
            else:
                reason = (
                    f"must {bound}, but can fall to {low:.6g}"
                    f"{' through ' + checks.listing(causes) if causes else ''}. Narrow the "
                    "distribution, use multiply, or give the parameter a low limit."
                )
            raise ProblemError(reason, "technologies", component, technology, parameter)


def rival_setters(problem: Problem, names: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    """Pairs among the projects that set the same parameter, with that parameter."""
    setters: dict[tuple[str, str], list[str]] = {}
    for name in names:
        for technology, parameters in problem.projects[name].set.items():
            for parameter in parameters:
                setters.setdefault((technology, parameter), []).append(name)
    for place, rivals in setters.items():
        for one, other in combinations(rivals, 2):
            yield one, other, ".".join(place)


def _check_expansion(steps: list[dict[str, Any]], choices: list[int]) -> None:
    """The core keeps a step that depends on one component alone once for each of its technologies."""
    # Of each step, up to two of the components that it depends on.
    scopes: list[list[int]] = []
    for step in steps:
        ((kind, detail),) = step["operation"].items()
        if kind in ("constant", "parameter"):
            scopes.append([detail["component"]] if kind == "parameter" else [])
        else:
            operands = detail if kind == "where" else detail[1:]
            scopes.append([*{component for n in operands for component in scopes[n]}][:2])
    size = sum(choices[scope[0]] if len(scope) == 1 else 1 for scope in scopes)
    if size > FORMULA_EXPANSION:
        raise ProblemError(
            f"worked out for each technology, it has {size:,} steps, but the most is "
            f"{FORMULA_EXPANSION:,}. Shorten it, or remove technologies that cannot win.",
            *("model", "objective"),
        )


def _check_limits(problem: Problem) -> None:
    for component, limited in problem.limits.items():
        checks.choice(component, "component", problem.technologies, "limits")
        technologies = problem.technologies[component]
        known = {parameter for parameters in technologies.values() for parameter in parameters}
        for parameter, limits in limited.items():
            checks.choice(parameter, "parameter", sorted(known), "limits", component)
            low, high = limits.get("low", -math.inf), limits.get("high", math.inf)
            for name, parameters in technologies.items():
                if (
                    isinstance(today := parameters.get(parameter), float)
                    and not low <= today <= high
                ):
                    reason = f"{today:g} is outside its limits, {low:g} to {high:g}"
                    raise ProblemError(reason, "technologies", component, name, parameter)
