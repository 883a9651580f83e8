"""Projects that set the same parameter, and so cannot be funded together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from ..errors import ProblemError
from .constraints import Constraint
from .definition import Problem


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


def check_setters(
    problem: Problem, numbers: Mapping[str, int], constraints: Sequence[Constraint]
) -> None:
    if not any(project.set for project in problem.projects.values()):
        return
    groups: dict[int, set[int]] = defaultdict(set)
    for position, constraint in enumerate(constraints):
        for project in constraint.weights if constraint.is_exclusive else ():
            groups[project].add(position)
    excluded = set(problem.rules.excluded)
    for one, other, parameter in rival_setters(problem, [n for n in numbers if n not in excluded]):
        if not groups[numbers[one]] & groups[numbers[other]]:
            raise ProblemError(
                f"{one} and {other} both set {parameter}, and could be funded together. Put "
                "them in one at_most_one rule, or use add or multiply.",
                *("projects", other, "set"),
            )
