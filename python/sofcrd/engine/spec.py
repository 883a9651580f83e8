"""A problem in the shape that the core reads. These mirror src/problem/spec.rs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias, TypedDict


class Constant(TypedDict):
    constant: float


class DrawSpec(TypedDict):
    # Picks the random numbers.
    name: str
    distribution: dict[str, dict[str, Any]]
    loadings: Sequence[tuple[str, float]]


class Uncertain(TypedDict):
    uncertain: DrawSpec


QuantitySpec: TypeAlias = Constant | Uncertain


class ParameterSpec(TypedDict):
    name: str
    low: float | None
    high: float | None


class TechnologySpec(TypedDict):
    name: str
    today: list[QuantitySpec]


class ComponentSpec(TypedDict):
    name: str
    parameters: list[ParameterSpec]
    technologies: list[TechnologySpec]


class ChangeSpec(TypedDict):
    effect: str
    amount: QuantitySpec
    technology: int
    parameter: int


class ProjectSpec(TypedDict):
    name: str
    success: QuantitySpec
    changes: list[ChangeSpec]


class ProblemSpec(TypedDict):
    components: list[ComponentSpec]
    projects: list[ProjectSpec]
    rules: dict[str, list[Any]]


class StepSpec(TypedDict):
    # One entry, which names the kind of operation.
    operation: dict[str, Any]
    place: str
    text: str


class FormulaSpec(TypedDict):
    steps: list[StepSpec]
    sense: str


def encode(value: object) -> bytes:
    from msgspec import json

    return json.encode(value)
