"""The figures behind a funding decision."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..display import Scale
from ..engine.run import Run, checked_seed, checked_threads
from ..files import Source, as_problem
from ..problem import money
from ..results import Difference, Explanation, Frontier, Result
from ..solving import simulation
from .canvas import axes_for, labelled, plain, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#1f5f99", "#c8641b", "#8a8f98"
_SEGMENTS = [BLUE, "#4f8fc4", "#9cc3e4"]
_BINS = 60
_MOST_BARS = 15
_MOST_DRIVERS = 10
_LONGEST_LABEL = 36
_MOST_TICKS = 6
# About this many characters fit across a figure.
_LINE = 70
# The histogram leaves out this percentage at each end, or a long tail would flatten it.
_TAIL = 0.25


def outcomes(
    problem: Source,
    funded: Iterable[str],
    *,
    samples: int = 20_000,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """How the best design's value is spread with these projects funded, and with none."""
    problem, table = simulation.with_table(as_problem(problem), [funded, []])
    run, samples = (
        Run(problem, checked_seed(seed), checked_threads(None)),
        checks.whole(samples, "samples", low=1),
    )
    rows = simulation.values(run, table, 0, samples, searching=False)
    axes, means, colors = axes_for(ax), rows.mean(axis=1), [BLUE, GREY]
    handles = [axes.axvline(m, color=c, linestyle="--") for m, c in zip(means, colors, strict=True)]
    # A baseline far from the funded values would squeeze their histogram into a sliver.
    wide = rows.min() > 0 and means.max() > 5 * means.min()
    for values, color in zip(np.log(rows) if wide else rows, colors, strict=True):
        low, high = np.percentile(values, [_TAIL, 100 - _TAIL])
        if high - low > 1e-9 * abs(high):
            heights, edges = np.histogram(values, _BINS, (low, high), density=True)
            axes.stairs(
                heights, np.exp(edges) if wide else edges, fill=True, color=color, alpha=0.45
            )
    if wide:
        axes.set_xscale("log")
        axes.set_xticks(_round_numbers(*axes.get_xlim()))
        axes.set_xticks([], minor=True)
    else:
        _space_ticks(axes)
    axes.xaxis.set_major_formatter(_tick)
    axes.set_yticks([])
    _legend_above(axes, handles, ["with funding, and its mean", "with nothing funded"])
    return labelled(axes, with_unit("value of the best design", problem.model.unit), "likelihood")


def frontier(frontier: Frontier, *, mark: Result | None = None, ax: Axes | None = None) -> Axes:
    """The objective against the budget, with its 95% interval. `mark` adds one result as a point."""
    first = frontier.points[0].estimate
    scale, axes = Scale.of(first.objective.name, first.unit), axes_for(ax)

    def place(result: Result) -> tuple[float, float]:
        budget = money.by_budget(result.budget)[frontier.limit]
        return float(budget), scale.factor * result.estimate.objective.value

    budgets, values = zip(*map(place, frontier.points), strict=True)
    ends = scale.factor * np.array([p.estimate.objective.interval for p in frontier.points])
    axes.fill_between(budgets, *ends.T, color=BLUE, alpha=0.2, linewidth=0)
    handles = {"best found": axes.plot(budgets, values, color=BLUE, marker=".")[0]}
    if mark is not None:
        handles["recommended"] = axes.plot(*place(mark), "o", color=ORANGE, markersize=8)[0]
    if frontier.target is not None:
        handles["target"] = axes.axhline(scale.factor * frontier.target, color=GREY, linestyle="--")
    if frontier.cheapest is not None:
        handles["least budget"] = axes.plot(*place(frontier.cheapest), "D", color="black")[0]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_tick)
    _space_ticks(axes)
    _legend_above(axes, [*handles.values()], [*handles])
    return labelled(
        axes, with_unit("budget", frontier.limit), plain(scale.titled(first.objective.name))
    )


def contributions(explanation: Explanation, *, ax: Axes | None = None) -> Axes:
    """What dropping each funded project would lose, for the 15 that matter most."""
    scale, axes = Scale.of(explanation.objective, explanation.unit), axes_for(ax)
    funded = [
        (name, d, d.contribution) for name, d in explanation.decisions.items() if d.contribution
    ]
    funded = sorted(funded, key=lambda each: -each[2].value)[:_MOST_BARS]
    series: dict[str, tuple[list[Difference | None], float, str]] = {
        "if dropped": ([loss for _, _, loss in funded], -0.2, BLUE),
        "if replaced": (
            [d.reversal.loss if d.reversal else None for _, d, _ in funded],
            0.2,
            ORANGE,
        ),
    }
    handles = []
    for losses, offset, color in series.values():
        known = [(row + offset, loss) for row, loss in enumerate(losses) if loss]
        values = [scale.factor * loss.value for _, loss in known]
        reach = [scale.factor * (loss.interval[1] - loss.value) for _, loss in known]
        style = {"color": color, "xerr": reach or None, "error_kw": {"linewidth": 0.8}}
        handles.append(axes.barh([row for row, _ in known], values, 0.4, **style))
    _name_rows(axes, [name for name, _, _ in funded])
    axes.xaxis.set_major_formatter(_tick)
    _space_ticks(axes)
    if funded:
        _legend_above(axes, handles, [*series])
    return labelled(axes, with_unit(f"loss in {explanation.objective}", scale.of_differences), "")


def designs(explanation: Explanation, *, ax: Axes | None = None) -> Axes:
    """For each component, the share of outcomes in which each technology is built."""
    axes, components = axes_for(ax), list(explanation.designs.items())[:_MOST_BARS]
    for row, (_, shares) in enumerate(components):
        left = 0.0
        for place, (name, share) in enumerate(shares.items()):
            shade = min(place, len(_SEGMENTS) - 1)
            axes.barh(row, 100 * share, left=left, color=_SEGMENTS[shade], edgecolor="white")
            # About this many characters fit the whole bar.
            if (room := int(45 * share)) >= min(len(name), 6):
                style = {
                    "ha": "center",
                    "va": "center",
                    "color": "black" if shade == 2 else "white",
                }
                axes.text(left + 50 * share, row, _short(name, room), fontsize="small", **style)
            left += 100 * share
    _name_rows(axes, [component for component, _ in components])
    axes.set_xlim(0, 100)
    return labelled(axes, "share of outcomes (%)", "")


def drivers(explanation: Explanation, *, ax: Axes | None = None) -> Axes:
    """The ten uncertainties that explain the most of the variance."""
    axes, largest = axes_for(ax), list(explanation.drivers.items())[:_MOST_DRIVERS]
    axes.barh(range(len(largest)), [100 * share for _, share in largest], color=BLUE)
    _name_rows(axes, [label for label, _ in largest], split=True)
    return labelled(axes, "share of the variance (%)", "")


def _name_rows(axes: Any, names: Sequence[str], *, split: bool = False) -> None:
    """With `split`, a long name goes onto two lines at its colon."""

    def label(name: str) -> str:
        lines = name.split(": ", 1) if split and len(name) > _LONGEST_LABEL else [name]
        return "\n".join(_short(line, _LONGEST_LABEL) for line in lines)

    axes.set_yticks(range(len(names)), list(map(label, names)), linespacing=0.95)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)


def _round_numbers(low: float, high: float) -> list[float]:
    """Ticks for a logarithmic axis, few enough for their labels to stand apart."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for leading in [(1, 2, 5), (1, 3), (1,)]:
        ticks = [t for power in powers for d in leading if low <= (t := d * 10.0**power) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS) or 1]


def _space_ticks(axes: Any) -> None:
    """Fewer ticks where their labels are long, or the rows' names take much of the width."""
    longest = max(len(_tick(tick)) for tick in axes.get_xticks())
    names = max((len(label.get_text()) for label in axes.get_yticklabels()), default=0)
    room = _LINE - min(names, _LONGEST_LABEL)
    axes.locator_params(axis="x", nbins=min(max(room // (longest + 5), 2), _MOST_TICKS))


def _legend_above(axes: Any, handles: Sequence[Any], labels: Sequence[str]) -> None:
    axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2 if len(labels) > 3 else 3,
        frameon=False,
    )


def _short(name: str, most: int) -> str:
    """Cut in the middle, since names often differ only at one end."""
    keep = (most - 1) // 2
    return plain(name if len(name) <= most else f"{name[:keep]}…{name[-keep:]}")


def _tick(value: float, _: object = None) -> str:
    for size, suffix in [(1e9, "bn"), (1e6, "M")]:
        if size <= abs(value) < 1e15:
            return f"{value / size:,.6g}{suffix}"
    return f"{value:z,.7g}"
