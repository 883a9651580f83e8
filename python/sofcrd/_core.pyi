from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from .engine.run import CoreOptions

__all__ = ["Core", "Failure", "__version__", "describe", "knapsack"]

__version__: str

_Outcomes: TypeAlias = tuple[int, bool, int, int]

class Failure(ValueError): ...

@final
class Core:
    def __new__(cls, problem: str, model: str) -> Self: ...
    def ranges(self, tail: float, fundable: Sequence[bool]) -> list[tuple[float, float]]: ...
    def tries_every_design(self) -> bool: ...
    def gaps(
        self,
        formula: str,
        reference: Sequence[int],
        seed: int,
        seconds: float,
        options: CoreOptions,
    ) -> str: ...
    def additive_savings(self) -> list[float] | None: ...
    def estimate(
        self, funded: Sequence[int], objective: str, samples: int, seed: int, options: CoreOptions
    ) -> str | None: ...
    def costs(
        self,
        funded: NDArray[np.bool_],
        outcomes: _Outcomes,
        options: CoreOptions,
        objective: str | None = None,
    ) -> NDArray[np.float64]: ...
    def draws(self, names: Sequence[str], outcomes: _Outcomes) -> NDArray[np.float64]: ...
    def usage(
        self, formula: str | None, funded: Sequence[int], outcomes: _Outcomes, options: CoreOptions
    ) -> list[int]: ...
    def reversals(
        self, funded: Sequence[int], objective: str, seed: int, samples: int, options: CoreOptions
    ) -> list[list[int] | None]: ...
    def search(self, request: str, options: CoreOptions) -> dict[str, Any]: ...

def knapsack(rules: str, values: Sequence[float]) -> tuple[list[int] | None, bool]: ...
def describe(distribution: str, probabilities: Sequence[float]) -> tuple[list[float], float]: ...
