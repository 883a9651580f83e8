"""The figure of a trade-off."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..display import Scale
from ..results import Result, Tradeoff
from .canvas import (
    BLUE,
    GREY,
    ORANGE,
    axes_for,
    labelled,
    legend_above,
    plain,
    space_ticks,
    tick_label,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tradeoff(tradeoff: Tradeoff, *, mark: Result | None = None, ax: Axes | None = None) -> Axes:
    """The objective against the metric's mean. `mark` adds one result, and its limits on that mean."""
    first, metric = tradeoff.points[0].estimate, tradeoff.metric
    scale, axes = Scale.of(first.objective.name, first.unit), axes_for(ax)

    def place(result: Result) -> tuple[float, float]:
        return result.estimate.metrics[metric].mean, scale.factor * result.estimate.objective.value

    means, values = zip(*map(place, tradeoff.points), strict=True)
    # In steps, since no portfolio lies between two points.
    handles = {
        "best found": axes.plot(
            means, values, "o-", color=BLUE, markersize=4, drawstyle="steps-pre"
        )[0]
    }
    if mark is not None:
        handles["recommended"] = axes.plot(*place(mark), "o", color=ORANGE, markersize=8)[0]
        for verdict in mark.estimate.requirements:
            if (verdict.metric, verdict.statistic) == (metric, "mean"):
                handles["required"] = axes.axvline(verdict.limit, color=GREY, linestyle="--")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(tick_label)
    space_ticks(axes)
    legend_above(axes, [*handles.values()], [*handles])
    label = with_unit(f"mean {metric}", first.metrics[metric].unit)
    return labelled(axes, label, plain(scale.titled(first.objective.name)))
