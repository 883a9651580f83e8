"""A problem as the JSON that the core reads.

Projects are written straight as text: building them as dicts first took a third of a table's
loading time.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from json.encoder import encode_basestring_ascii as _string
from typing import TYPE_CHECKING, Any

from ..distributions import Distribution
from ..problem.constraints import core_rules
from ..problem.correlation import Draw, Loadings, draw_name, loadings
from ..problem.projects import Change, Quantity

if TYPE_CHECKING:
    from ..problem.definition import Problem
    from .compiled import Compiled

_encoded: Callable[[Any], str] = json.JSONEncoder(check_circular=False).encode


def problem_json(compiled: Compiled, problem: Problem, changes: Mapping[str, list[Change]]) -> str:
    weights = {}
    if problem.correlations:
        weights = loadings(problem.correlations, dict(_draws(problem, changes)))
    components = []
    places: dict[tuple[str, str], str] = {}
    number = 0
    for component, parameters in compiled.layout.items():
        technologies = []
        for name in compiled.technologies[component]:
            today, values = problem.technologies[component][name], []
            for position, parameter in enumerate(parameters):
                values.append(_quantity(today[parameter], ("today", name, parameter), weights))
                places[name, parameter] = f'"technology":{number},"parameter":{position}'
            technologies.append(f'{{"name":{_string(name)},"today":[{",".join(values)}]}}')
            number += 1
        limits = problem.limits.get(component, {})
        described = _encoded([{"name": p, **limits.get(p, {})} for p in parameters])
        components.append(
            f'{{"name":{_string(component)},"parameters":{described},'
            f'"technologies":[{",".join(technologies)}]}}'
        )

    projects = []
    for name in compiled.names:
        made = []
        for effect, technology, parameter, amount in changes[name]:
            if place := places.get((technology, parameter)):
                size = _quantity(amount, ("change", name, effect, technology, parameter), weights)
                made.append(f'{{"effect":"{effect}","amount":{size},{place}}}')
        if 0 < (chance := problem.projects[name].success) < 1:
            success = _uncertain(_bernoulli(chance), ("success", name, "success"), weights)
        else:
            success = f'{{"constant":{chance!r}}}'
        projects.append(
            f'{{"name":{_string(name)},"success":{success},"changes":[{",".join(made)}]}}'
        )
    rules = _encoded(core_rules(compiled.constraints))
    return f'{{"components":[{",".join(components)}],"projects":[{",".join(projects)}],"rules":{rules}}}'


@lru_cache(maxsize=1024)
def _bernoulli(chance: float) -> str:
    return f'{{"bernoulli":{{"probability":{chance!r}}}}}'


def _quantity(value: Quantity, draw: Draw, weights: Mapping[Draw, Loadings]) -> str:
    law = value._law if isinstance(value, Distribution) else value
    if isinstance(law, dict):
        # A law holds only lists, finite numbers and plain keys, which Python prints as JSON does.
        return _uncertain(repr(law).replace("'", '"'), draw, weights)
    return f'{{"constant":{law!r}}}'


def _uncertain(law: str, draw: Draw, weights: Mapping[Draw, Loadings]) -> str:
    shares = _encoded(weights[draw]) if weights and draw in weights else "[]"
    name = _string(draw_name(draw))
    return f'{{"uncertain":{{"name":{name},"distribution":{law},"loadings":{shares}}}}}'


def _draws(problem: Problem, changes: Mapping[str, list[Change]]) -> Iterator[tuple[Draw, bool]]:
    """Everything that is written as uncertain, and whether it has any spread."""
    for technologies in problem.technologies.values():
        for technology, parameters in technologies.items():
            for parameter, value in parameters.items():
                if isinstance(value, Distribution):
                    yield ("today", technology, parameter), isinstance(value._law, dict)
    for name, project in problem.projects.items():
        yield ("success", name, "success"), 0 < project.success < 1
        for change in changes[name]:
            if isinstance(change.amount, Distribution):
                yield ("change", name, *change[:3]), isinstance(change.amount._law, dict)
