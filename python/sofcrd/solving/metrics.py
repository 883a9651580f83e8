"""Adds the metrics, and a verdict on each requirement, to an estimate."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ..engine.measuring import Measurement, Measurer, Moments
from ..engine.metrics import TOLERANCE
from ..engine.rounds import Followed
from ..engine.run import Run
from ..problem.metrics import Threshold
from ..results import Estimate, MetricEstimate, Verdict
from ..results.metrics import MET, MISSED, TOO_CLOSE
from .additive import has_rivals
from .intervals import is_too_rare, is_too_skewed, mean_interval, proportion_interval


def with_metrics(
    run: Run,
    funded: Sequence[int],
    estimate: Estimate,
    policy: Followed | None = None,
    *,
    measured: Measurement | None = None,
) -> Estimate:
    """They are worked out on the same outcomes, and after any second round."""
    compiled, count = run.compiled, estimate.samples
    if compiled.metrics is None:
        return estimate
    found = measured or Measurer(run).measure(funded, count, policy)
    skewed = []

    def mean_of(name: str, moments: Moments, *, is_mean: bool = True) -> tuple[float, float]:
        additive = compiled.additive_mean(name)
        if is_mean and additive and not policy and not has_rivals(compiled, funded):
            return additive.of(funded), 0.0
        if moments.sd and is_too_skewed(count, moments.skewness):
            skewed.append(name)
        return moments.mean + 0.0, moments.stderr

    metrics = {}
    for name, moments, percentiles in zip(
        compiled.metrics.names, found.metrics, found.percentiles, strict=True
    ):
        mean, stderr = mean_of(name, moments)
        metrics[name] = MetricEstimate(
            mean=mean,
            stderr=stderr,
            interval=mean_interval(mean, stderr, count),
            sd=moments.sd,
            percentiles=dict(percentiles),
            unit=run.problem.metrics[name].unit,
        )
    verdicts = []
    for threshold, moments in zip(compiled.metrics.thresholds, found.criteria, strict=True):
        kind = threshold.statistic.kind
        value, stderr = moments.mean, moments.stderr
        if kind not in ("chance", "percentile"):
            value, stderr = mean_of(threshold.metric, moments, is_mean=kind == "mean")
        interval = mean_interval(value, stderr, count)
        if kind == "chance" and not found.certain:
            interval = proportion_interval(value, count)
        verdicts.append(_verdict(threshold, value, stderr, interval))

    warnings = [
        f"A requirement is {v.status}: {v.requirement}." for v in verdicts if v.status != MET
    ]
    warnings += [
        f"A few outcomes decide the estimate of {name}, so its interval may be too narrow."
        for name in dict.fromkeys(skewed)
    ]
    if not found.certain and is_too_rare(count, found.rarity):
        warnings.append("Metrics and requirements may leave out a case that is too rare to show.")
    return dataclasses.replace(
        estimate,
        metrics={name: metrics[name] for name in run.problem.metrics},
        requirements=tuple(verdicts),
        warnings=(*estimate.warnings, *warnings),
    )


def _verdict(
    threshold: Threshold, value: float, stderr: float, interval: tuple[float, float]
) -> Verdict:
    passes = [threshold.weight * (end - threshold.limit) <= TOLERANCE for end in interval]
    return Verdict(
        requirement=threshold.text,
        status=MET if all(passes) else TOO_CLOSE if any(passes) else MISSED,
        metric=threshold.metric,
        statistic=threshold.statistic.text,
        limit=threshold.limit,
        value=value,
        stderr=stderr,
        interval=interval,
    )
