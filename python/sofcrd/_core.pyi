from collections.abc import Callable, Sequence
from typing import Literal, Protocol, Self, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Core",
    "Estimate",
    "Failure",
    "Found",
    "Gaps",
    "History",
    "NoBound",
    "Objective",
    "Prover",
    "Settings",
    "Statistic",
    "Status",
    "Summary",
    "__version__",
    "describe",
]

__version__: str

class Failure(ValueError): ...
class NoBound(ValueError): ...

@type_check_only
class _CallOptions(Protocol):
    @property
    def threads(self) -> int: ...
    @property
    def time_limit(self) -> float | None: ...
    @property
    def progress(self) -> Callable[[float, list[int] | None], None] | None: ...
    @property
    def simulator(self) -> Callable[[list[NDArray[np.float64]]], NDArray[np.float64]] | None: ...

@type_check_only
class _Outcomes(Protocol):
    @property
    def seed(self) -> int: ...
    @property
    def searching(self) -> bool: ...
    @property
    def first(self) -> int: ...
    @property
    def samples(self) -> int: ...

@final
class Objective:
    @staticmethod
    def mean() -> Objective: ...
    @staticmethod
    def quantile(level: float) -> Objective: ...
    @staticmethod
    def tail(tail: float, weight: float) -> Objective: ...
    @staticmethod
    def miss(target: float) -> Objective: ...

@final
class Settings:
    @staticmethod
    def auto() -> Settings: ...
    @staticmethod
    def follow(hints: Sequence[Sequence[int]]) -> Settings: ...
    @staticmethod
    def sgpo(iterations: int | None, warmup: int, step: float, spend_all: bool) -> Settings: ...
    @staticmethod
    def epi(
        iterations: int | None, challengers: int, locality: float, exponent: float
    ) -> Settings: ...
    @staticmethod
    def annealing(iterations: int | None, temperature: float, exponent: float) -> Settings: ...
    @staticmethod
    def exact(samples: int) -> Settings: ...

@final
class Statistic:
    @property
    def value(self) -> float: ...
    @property
    def stderr(self) -> float: ...
    @property
    def skewness(self) -> float: ...

@final
class Summary:
    @property
    def mean(self) -> Statistic: ...
    @property
    def sd(self) -> float: ...
    @property
    def objective(self) -> Statistic: ...

@final
class Estimate:
    @property
    def samples(self) -> int: ...
    @property
    def certain(self) -> bool: ...
    @property
    def rarity(self) -> float: ...
    @property
    def funded(self) -> Summary: ...
    @property
    def baseline(self) -> Summary: ...
    @property
    def gain_stderr(self) -> float: ...
    @property
    def percentiles(self) -> list[tuple[int, float]]: ...

@final
class Gaps:
    @property
    def outcomes(self) -> int: ...
    @property
    def reference_means(self) -> list[float]: ...
    @property
    def gaps(self) -> list[float]: ...
    @property
    def solved(self) -> list[bool]: ...

@final
class Status:
    @property
    def name(
        self,
    ) -> Literal[
        "optimal",
        "sample_optimal",
        "converged",
        "iterations",
        "evaluations",
        "time_limit",
        "interrupted",
    ]: ...

@final
class History:
    @property
    def iteration(self) -> NDArray[np.int64]: ...
    @property
    def evaluations(self) -> NDArray[np.int64]: ...
    @property
    def value(self) -> NDArray[np.float64]: ...
    @property
    def funded(self) -> NDArray[np.bool_]: ...
    @property
    def marginal_values(self) -> NDArray[np.float64]: ...
    @property
    def final_marginal_values(self) -> list[float]: ...

@final
class Found:
    @property
    def funded(self) -> list[int]: ...
    @property
    def status(self) -> Status: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def history(self) -> History | None: ...

@final
class Core:
    def __new__(cls, problem: bytes, model: bytes) -> Self: ...
    def with_rules(self, rules: bytes) -> Core: ...
    def ranges(self, tail: float, fundable: Sequence[bool]) -> list[tuple[float, float]]: ...
    def tries_every_design(self) -> bool: ...
    def gaps(
        self,
        formula: bytes,
        reference: Sequence[int],
        seed: int,
        seconds: float,
        options: _CallOptions,
    ) -> Gaps: ...
    def tail_allowance(
        self, formula: bytes, funded: Sequence[int] | None, centre: float, chance: float
    ) -> tuple[float, float]: ...
    def additive_baseline(self, formula: bytes) -> float | None: ...
    def additive_savings(self) -> list[float] | None: ...
    def estimate(
        self,
        funded: Sequence[int],
        objective: Objective,
        samples: int,
        seed: int,
        options: _CallOptions,
    ) -> Estimate | None: ...
    def costs(
        self,
        funded: NDArray[np.bool_],
        outcomes: _Outcomes,
        options: _CallOptions,
        objective: Objective | None = None,
    ) -> NDArray[np.float64]: ...
    def draws(self, names: Sequence[str], outcomes: _Outcomes) -> NDArray[np.float64]: ...
    def usage(
        self,
        formula: bytes | None,
        funded: Sequence[int],
        outcomes: _Outcomes,
        options: _CallOptions,
    ) -> list[int]: ...
    def reversals(
        self,
        funded: Sequence[int],
        objective: Objective,
        seed: int,
        samples: int,
        options: _CallOptions,
    ) -> list[list[int] | None]: ...
    def search(
        self,
        settings: Settings,
        objective: Objective,
        seed: int,
        evaluations: int | None,
        start: Sequence[int],
        keeps_history: bool,
        options: _CallOptions,
    ) -> Found: ...

@final
class Prover:
    def __new__(cls, rules: bytes, values: Sequence[float]) -> Self: ...
    @property
    def funded(self) -> list[int] | None: ...
    @property
    def shortfall(self) -> float: ...
    def offer(self, funded: Sequence[int]) -> bool: ...
    def remainder(
        self,
    ) -> tuple[list[int], list[int], list[tuple[int, list[tuple[int, int]], int]]]: ...
    def accept_bound(self, funded: Sequence[int], ceiling: float) -> None: ...
    def set_prices(self, prices: Sequence[tuple[int, float]]) -> None: ...
    def search(self, steps: int, watcher: Callable[[int], bool]) -> int: ...

def describe(distribution: str, probabilities: Sequence[float]) -> tuple[list[float], float]: ...
