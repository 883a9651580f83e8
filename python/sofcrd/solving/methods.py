"""The search methods and their settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from .. import checks
from ..errors import ProblemError


@dataclass(frozen=True, kw_only=True)
class Auto:
    """The default search, which has no settings."""


@dataclass(frozen=True, kw_only=True)
class SGPO:
    """Stochastic Gradient Portfolio Optimization, Algorithm 1 of the paper.

    The first `warmup` iterations use random portfolios. Iteration n, counted from zero, has the
    step size `step / (step + n)`. With `spend_all`, no project that still fits is left out, as
    Theorem 1 assumes. With `iterations=None` it runs until `evaluations` or `time_limit` ends it.
    """

    iterations: int | None = 1000
    warmup: int = 10
    step: float = 5.0
    spend_all: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.spend_all, bool):
            raise ProblemError(
                f"must be true or false, not {checks.shown(self.spend_all)}", "spend_all"
            )
        checks.settle(
            self,
            iterations=_iterations(self.iterations),
            warmup=checks.whole(self.warmup, "warmup"),
            step=checks.positive(self.step, "step"),
        )


@dataclass(frozen=True, kw_only=True)
class Exact:
    """Solves an additive problem outright, and scores every portfolio of any other on `samples`."""

    samples: int = 8192

    def __post_init__(self) -> None:
        checks.settle(self, samples=checks.whole(self.samples, "samples", low=1, high=10**7))


Settings: TypeAlias = Auto | SGPO | Exact

METHODS: dict[str, type[Settings]] = {"auto": Auto, "sgpo": SGPO, "exact": Exact}


def _iterations(value: object) -> int | None:
    return None if value is None else checks.whole(value, "iterations", low=1)


def settings_for(method: object) -> Settings:
    if isinstance(method, Settings):
        return method
    if not isinstance(method, str):
        reason = f"must be a name or settings such as SGPO(), not {checks.shown(method)}"
        raise ProblemError(reason, "method")
    return METHODS[checks.choice(method.lower(), "method", METHODS, "method")]()


def name_of(settings: Settings) -> str:
    return next(name for name, kind in METHODS.items() if isinstance(settings, kind))


def core_settings(settings: Settings) -> dict[str, Any]:
    return {name_of(settings): vars(settings)}
