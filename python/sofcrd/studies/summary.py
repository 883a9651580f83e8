"""The statistics of one method's runs."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

from ..results.comparison import Record
from ..solving.intervals import mean_interval, sd_interval


def summary(records: Sequence[Record], samples: int) -> dict[str, float]:
    values = [record["value"] for record in records]
    mean, sd = statistics.mean(values), statistics.stdev(values)
    found = {
        "mean": (mean, *mean_interval(mean, sd / len(values) ** 0.5, len(values))),
        "sd": (sd, *sd_interval(values)),
    }
    for key, pick in [("min", min), ("max", max)]:
        # These belong to one portfolio each, so their error is that of its score.
        record = pick(records, key=lambda record: record["value"])
        found[key] = (record["value"], *mean_interval(record["value"], record["stderr"], samples))
    row = {"runs": len(values), "evaluations": statistics.fmean(r["evaluations"] for r in records)}
    for key, numbers in found.items():
        row |= dict(zip([key, f"{key}_low", f"{key}_high"], numbers, strict=True))
    return row
