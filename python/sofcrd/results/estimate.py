"""What `evaluate` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..display import LabelledValues, Scale, number, with_error
from ..export.saved import ONLY_IF_USED
from ..export.tables import Row, Tables
from .layout import Labelled
from .metrics import MISSED, MetricEstimate, Verdict, metric_columns, metric_rows, metric_tables
from .rounds import Outlook, outlook_rows, outlook_tables
from .spending import Spending, spending_rows, spending_tables


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """An objective's value for a portfolio, with its 95% interval, and for funding nothing."""

    name: str
    value: float
    stderr: float
    interval: tuple[float, float]
    baseline: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Labelled):
    """The value of a portfolio's best design, over outcomes that no search has seen.

    `stderr` and the 95% `interval` say how well the mean is known; `sd` and `percentiles` say how
    much outcomes vary. `baseline` is the mean when nothing is funded, and `gain` is how much
    better the portfolio is than that.

    If costs are uncertain, `within_budget` is the chance of staying within every limit, with its
    95% interval, and `spending` has the spread of spending against each.

    `metrics` has the estimate of each of the problem's, and `requirements` a verdict on each.
    """

    mean: float
    stderr: float
    interval: tuple[float, float]
    sd: float
    percentiles: dict[int, float]
    baseline: float
    gain: float
    gain_stderr: float
    objective: Statistic
    samples: int
    sense: str
    unit: str
    warnings: tuple[str, ...]
    within_budget: float | None = field(default=None, metadata=ONLY_IF_USED)
    within_budget_interval: tuple[float, float] | None = field(default=None, metadata=ONLY_IF_USED)
    spending: tuple[Spending, ...] = field(default=(), metadata=ONLY_IF_USED)
    # With two rounds, the estimate is of the first and of what then follows it.
    second_round: Outlook | None = field(default=None, metadata=ONLY_IF_USED)
    metrics: dict[str, MetricEstimate] = field(default_factory=dict, metadata=ONLY_IF_USED)
    requirements: tuple[Verdict, ...] = field(default=(), metadata=ONLY_IF_USED)

    _kind = "estimate"

    def _rows(self) -> LabelledValues:
        return estimate_rows(self)

    def _tables(self) -> Tables:
        return {"summary": [estimate_row(self)], **further_tables(self)}


def further_tables(estimate: Estimate) -> Tables:
    """Those that only some problems have."""
    return (
        spending_tables(estimate.spending)
        | outlook_tables(estimate.second_round)
        | metric_tables(estimate.metrics, estimate.requirements)
    )


def missed_requirements(estimate: Estimate) -> list[str]:
    return [verdict.requirement for verdict in estimate.requirements if verdict.status == MISSED]


def estimate_rows(estimate: Estimate) -> LabelledValues:
    unit = f" {estimate.unit}" if estimate.unit else ""
    mean, stderr, objective = estimate.mean, estimate.stderr, estimate.objective
    rows = outlook_rows(estimate.second_round)
    if objective.name != "mean":
        shown = Scale.of(objective.name, estimate.unit)
        scale, suffix = shown.factor, shown.suffix
        error = scale * objective.stderr
        low, high = (scale * end for end in objective.interval)
        value = with_error(scale * objective.value, error, (low, high), suffix)
        rows.append(("Objective", f"{objective.name} = {value}"))
        rows.append(
            ("", f"{number(scale * objective.baseline, error)}{suffix} if nothing is funded")
        )
    rows.append(("Mean", with_error(mean, stderr, estimate.interval, unit)))

    better = "lower" if (estimate.gain > 0) == (estimate.sense == "minimize") else "higher"
    change = f"the mean is {number(abs(estimate.gain), stderr)} {better} with funding"
    if estimate.gain and estimate.baseline > 0 and mean > 0:
        change += f" ({abs(estimate.gain) / estimate.baseline:.1%})"
    if abs(estimate.gain) <= 2 * estimate.gain_stderr:
        change = "funding makes no clear difference to the mean"
    rows.append(("Fund nothing", f"{number(estimate.baseline, stderr)}{unit}; {change}"))
    if estimate.sd:
        spread = (f"P{p} {number(v, estimate.sd / 100)}" for p, v in estimate.percentiles.items())
        rows.append(("Percentiles", ", ".join(spread)))
        rows.append(("Outcomes", f"{estimate.samples:,}, none of them used in a search"))
    rows += metric_rows(estimate.metrics, estimate.requirements)
    rows += spending_rows(
        estimate.within_budget, estimate.within_budget_interval, estimate.spending
    )
    return rows + [("Warning", warning) for warning in estimate.warnings]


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
        **({"within_budget": estimate.within_budget} if estimate.spending else {}),
        **metric_columns(estimate.metrics),
        "unit": estimate.unit,
        "samples": estimate.samples,
        "warnings": " ".join(estimate.warnings),
    }
