"""Projects, and the changes that they make."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, TypeAlias

from .. import checks
from ..distributions import Distribution, _quantity
from ..errors import ProblemError
from . import money

Quantity: TypeAlias = float | Distribution | str
Parameters: TypeAlias = Mapping[str, Quantity]

EFFECTS = ("set", "add", "multiply")


class Change(NamedTuple):
    effect: str
    technology: str
    parameter: str
    amount: Quantity


def checked_parameters(value: object) -> Parameters:
    def parameter(entry: object) -> Quantity:
        if isinstance(entry, Mapping):
            raise ProblemError(
                "has a name too many. A change is EFFECT.TECHNOLOGY.PARAMETER, with no component."
            )
        return _quantity(entry)

    return checks.table(value, parameter)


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
        checks.settle(
            self,
            # Naming no limit and giving 0 are one thing, so they are kept as one.
            cost=money.checked(self.cost, "cost") or 0,
            success=checks.number(self.success, "success", low=0, high=1),
            **{e: checks.table(getattr(self, e), checked_parameters, e) for e in EFFECTS},
        )


def changes(project: Project) -> Iterator[Change]:
    for effect in EFFECTS:
        for technology, parameters in sorted(getattr(project, effect).items()):
            for parameter, amount in sorted(parameters.items()):
                yield Change(effect, technology, parameter, amount)
