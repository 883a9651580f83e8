"""Projects, and the changes that they make."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, TypeAlias

from .. import checks
from ..distributions import Distribution, _quantity
from ..errors import ProblemError
from . import money

Quantity: TypeAlias = float | Distribution | str
Parameters: TypeAlias = Mapping[str, Quantity]

EFFECTS = ("set", "add", "multiply")
_NO_CHANGES: Mapping[str, Parameters] = checks.FrozenDict()


class Change(NamedTuple):
    effect: str
    technology: str
    parameter: str
    amount: Quantity


def checked_parameters(value: object) -> Parameters:
    return checks.table(value, _parameter)


def _parameter(entry: object) -> Quantity:
    if type(entry) is Distribution:
        return entry
    if type(entry) is not float and isinstance(entry, Mapping):
        raise ProblemError(
            "has a name too many. A change is EFFECT.TECHNOLOGY.PARAMETER, with no component."
        )
    return _quantity(entry)


@dataclass(frozen=True)
class Project:
    """Costs money and, if it is funded and succeeds, changes parameters of technologies.

    Each effect maps a technology's name to its parameters: `add={"A1": {"cost": -5}}`. A parameter
    becomes (its `set` value, else today's, plus every `add`) times every `multiply`.
    """

    cost: money.Money
    _: KW_ONLY
    success: float = 1.0
    add: Mapping[str, Parameters] = field(default_factory=dict)
    multiply: Mapping[str, Parameters] = field(default_factory=dict)
    set: Mapping[str, Parameters] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fields = vars(self)
        # Naming no limit and giving 0 are one thing, so they are kept as one.
        fields["cost"] = money.checked(self.cost, "cost") or 0
        fields["success"] = checks.number(self.success, "success", low=0, high=1)
        for effect in EFFECTS:
            if type(given := fields[effect]) is dict and not given:
                fields[effect] = _NO_CHANGES
            else:
                fields[effect] = checks.table(given, checked_parameters, effect)


def changes(project: Project) -> list[Change]:
    """In an order that does not depend on how they were written."""
    made = []
    for effect in EFFECTS:
        if technologies := getattr(project, effect):
            for technology in sorted(technologies):
                parameters = technologies[technology]
                for parameter in sorted(parameters):
                    made.append(Change(effect, technology, parameter, parameters[parameter]))
    return made
