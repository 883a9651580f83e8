"""Checks that the technologies are those the model needs, and that projects change real ones."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeAlias

from .. import checks
from ..errors import ProblemError
from .formula import link
from .models import SOFC, SOFC_PARAMETERS, Formula, Model
from .projects import Change, Parameters

Technologies: TypeAlias = Mapping[str, Mapping[str, Parameters]]
# The components that the model uses, each with the parameters that it uses.
Layout: TypeAlias = Mapping[str, tuple[str, ...]]


def checked_layout(model: Model, technologies: Technologies) -> Layout:
    if not technologies:
        raise ProblemError("there are none; a system needs at least one", "technologies")
    for component, members in technologies.items():
        if not members:
            raise ProblemError("has no technology", "technologies", component)
    offered = {
        c: sorted({p for t in ts.values() for p in t}) for c, ts in sorted(technologies.items())
    }
    if isinstance(model, SOFC):
        layout = _sofc_layout(technologies)
    elif isinstance(model, Formula):
        layout = _formula_layout(model, offered)
    else:
        layout = {component: tuple(parameters) for component, parameters in offered.items()}

    for component, needed in layout.items():
        if not needed:
            raise ProblemError("its technologies have no parameters", "technologies", component)
        for name, parameters in technologies[component].items():
            if missing := [parameter for parameter in needed if parameter not in parameters]:
                raise ProblemError(
                    f"{checks.listing(missing)} {'is' if len(missing) == 1 else 'are'} missing. "
                    f"Every {component} needs {checks.listing(needed)}.",
                    *("technologies", component, name),
                )
    return layout


def _sofc_layout(technologies: Technologies) -> Layout:
    for component, members in technologies.items():
        known = SOFC_PARAMETERS[
            checks.choice(component, "component", SOFC_PARAMETERS, "technologies")
        ]
        for name, parameters in members.items():
            for parameter in parameters:
                checks.choice(parameter, "parameter", known, "technologies", component, name)
    if missing := [component for component in SOFC_PARAMETERS if component not in technologies]:
        reason = f"a fuel cell also needs a technology for {checks.listing(missing)}"
        raise ProblemError(reason, "technologies")
    return SOFC_PARAMETERS


def _formula_layout(model: Formula, offered: Mapping[str, list[str]]) -> Layout:
    program = link(model.objective, model.define)
    for reference, path in program.references.items():
        component, parameter = reference.split(".")
        known = offered[checks.choice(component, "component", offered, "model", *path)]
        checks.choice(parameter, f"{component} parameter", known, "model", *path)
    used = {step.text for step in program.steps if step.operation == "name"}
    if not used:
        raise ProblemError(
            "uses no COMPONENT.PARAMETER, so no project could change it", "model", "objective"
        )
    layout = {c: tuple(p for p in offered[c] if f"{c}.{p}" in used) for c in offered}
    return {component: parameters for component, parameters in layout.items() if parameters}


def components_by_technology(technologies: Technologies) -> dict[str, str]:
    components: dict[str, str] = {}
    for component, members in technologies.items():
        for name in members:
            if components.setdefault(name, component) != component:
                reason = f"{components[name]} has a technology of this name too; rename one"
                raise ProblemError(reason, "technologies", component, name)
    return components


def check_changes(changes: Mapping[str, list[Change]], technologies: Technologies) -> None:
    """`changes` holds those of each project."""
    components = components_by_technology(technologies)
    known = {name: technologies[component][name] for name, component in components.items()}
    for name, made in changes.items():
        for effect, technology, parameter, _ in made:
            if parameter not in known.get(technology, ()):
                checks.choice(technology, "technology", known, "projects", name, effect)
                path = ("projects", name, effect, technology)
                raise checks.unknown("parameter", parameter, known[technology], *path)


def check_limits(
    all_limits: Mapping[str, Mapping[str, Mapping[str, float]]], components: Technologies
) -> None:
    for component, limited in all_limits.items():
        checks.choice(component, "component", components, "limits")
        technologies = components[component]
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
