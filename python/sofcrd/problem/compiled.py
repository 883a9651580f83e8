"""Numbers a problem's parts, hands it to the core, and makes the checks that span its parts."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

from .. import _core, checks
from ..distributions import Distribution
from ..errors import ProblemError
from ..limits import DESIGNS
from .constraints import constraints, core_rules
from .correlation import Draw, draw_name, loadings
from .feasibility import feasible_portfolio
from .formula import core_steps, link
from .layout import check_changes, checked_layout
from .models import SOFC, Formula, as_formula, sign
from .projects import Quantity, changes

if TYPE_CHECKING:
    from .definition import Problem

# An unbounded distribution is taken to reach this far: six standard deviations of a normal.
PLAUSIBLE_TAIL = 1e-9
_SOFC_UNSIGNED = ("temperature_stability", "design")


def in_name_order(names: Iterable[str]) -> list[str]:
    """A2 before A10. Numbering by name makes the order of a file irrelevant."""

    def key(name: str) -> tuple[str, str]:
        return re.sub(r"[0-9]+", lambda digits: digits.group().zfill(20), name).casefold(), name

    return sorted(names, key=key)


class Compiled:
    def __init__(self, problem: Problem) -> None:
        self.layout = checked_layout(problem.model, problem.technologies)
        check_changes(problem.projects, problem.technologies)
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
        self.core = _core.Core(json.dumps(self._problem(problem)), json.dumps(self._model(problem)))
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
            return {
                "formula": dict(zip(["steps", "sense"], self.formula_steps(problem), strict=True))
            }
        return {"simulator": {"sense": model.sense}}

    def _problem(self, problem: Problem) -> dict[str, Any]:
        laws = dict(_laws(problem))
        weights = loadings(
            problem.correlations, {d: isinstance(law, dict) for d, law in laws.items()}
        )

        def quantity(value: Quantity, *draw: str) -> dict[str, Any]:
            if not isinstance(law := laws.get(draw, value), dict):
                return {"constant": law}
            uncertain = {
                "name": draw_name(draw),
                "distribution": law,
                "loadings": weights.get(draw, []),
            }
            return {"uncertain": uncertain}

        components = []
        places: dict[tuple[str, str], dict[str, int]] = {}
        number = 0
        for component, parameters in self.layout.items():
            technologies = []
            for name in self.technologies[component]:
                today = problem.technologies[component][name]
                values = [quantity(today[p], "today", name, p) for p in parameters]
                technologies.append({"name": name, "today": values})
                places |= {
                    (name, p): {"technology": number, "parameter": n}
                    for n, p in enumerate(parameters)
                }
                number += 1
            limits = problem.limits.get(component, {})
            described = [{"name": p, **limits.get(p, {})} for p in parameters]
            components.append(
                {"name": component, "parameters": described, "technologies": technologies}
            )

        projects = []
        for name in self.names:
            project = problem.projects[name]
            made = [
                {"effect": c.effect, "amount": quantity(c.amount, "change", name, *c[:3]), **place}
                for c in changes(project)
                if (place := places.get((c.technology, c.parameter)))
            ]
            success = quantity(project.success, "success", name, "success")
            projects.append({"name": name, "success": success, "changes": made})
        return {
            "components": components,
            "projects": projects,
            "rules": core_rules(self.constraints),
        }

    def _check_setters(self, problem: Problem) -> None:
        groups: list[set[int]] = [set() for _ in self.names]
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


def _laws(problem: Problem) -> Iterator[tuple[Draw, Any]]:
    """Everything that is written as uncertain, with what the core samples for it."""
    for technologies in problem.technologies.values():
        for technology, parameters in technologies.items():
            for parameter, value in parameters.items():
                if isinstance(value, Distribution):
                    yield ("today", technology, parameter), value._law
    for name, project in problem.projects.items():
        chance = project.success
        law = {"bernoulli": {"probability": chance}} if 0 < chance < 1 else chance
        yield ("success", name, "success"), law
        for change in changes(project):
            if isinstance(change.amount, Distribution):
                yield ("change", name, *change[:3]), change.amount._law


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
