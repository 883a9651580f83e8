"""Results as rows of plain values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from ..results import Certificate, Estimate, Result

Row: TypeAlias = dict[str, Any]
# The first is the main one.
Tables: TypeAlias = dict[str, list[Row]]


def listed(names: Iterable[str]) -> str:
    return ", ".join(names)


def by_limit(column: str, amount: float | Mapping[str, float]) -> Row:
    if isinstance(amount, Mapping):
        return {f"{column}_{limit}": value for limit, value in amount.items()}
    return {column: amount}


def estimate_row(estimate: Estimate) -> Row:
    objective = estimate.objective
    return {
        "objective": objective.name,
        "value": objective.value,
        "value_low": objective.interval[0],
        "value_high": objective.interval[1],
        "mean": estimate.mean,
        "stderr": estimate.stderr,
        "sd": estimate.sd,
        **{f"p{percent}": value for percent, value in estimate.percentiles.items()},
        "baseline": estimate.baseline,
        "gain": estimate.gain,
        "gain_stderr": estimate.gain_stderr,
        "unit": estimate.unit,
        "samples": estimate.samples,
        "warnings": " ".join(estimate.warnings),
    }


def estimate_tables(estimate: Estimate) -> Tables:
    return {"summary": [estimate_row(estimate)]}


def result_tables(result: Result) -> Tables:
    summary = {"name": result.name, "funded": listed(result.funded)}
    how = {"status": result.status, "method": result.method, "seed": result.seed}
    money = by_limit("spent", result.spent) | by_limit("budget", result.budget)
    return {
        "summary": [summary | money | estimate_row(result.estimate) | how],
        "funded": [{"project": name} for name in result.funded],
    }


def certificate_tables(certificate: Certificate) -> Tables:
    return {"summary": [certificate.to_dict()]}
