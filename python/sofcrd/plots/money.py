"""The figures for uncertain costs, and for a budget that is not yet known."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import checks
from ..errors import ProblemError
from ..results import Estimate, Priorities, Result
from .canvas import BLUE, ORANGE, SEGMENTS, axes_for, labelled, name_rows, tick_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PROJECTS = 30


def spending(result: Result | Estimate, *, ax: Axes | None = None) -> Axes:
    """The spread of spending against each limit, where costs are uncertain."""
    estimate = result.estimate if isinstance(result, Result) else result
    if not getattr(estimate, "spending", ()):
        raise ProblemError("must be a result or an estimate whose costs are uncertain", "result")
    axes, is_sole = axes_for(ax), len(estimate.spending) == 1
    for row, each in enumerate(estimate.spending):
        # Limits may be in different units, so several are drawn as shares.
        scale = 1 if is_sole else 100 / (each.budget or each.percentiles[95] or 1)
        at = {percent: scale * amount for percent, amount in each.percentiles.items()}
        for low, color, label in [
            (5, SEGMENTS[2], "9 outcomes in 10"),
            (25, SEGMENTS[1], "half"),
        ]:
            style = {"height": 0.5, "color": color, "label": None if row else label}
            axes.barh(row, at[100 - low] - at[low], left=at[low], **style)
        mean = {"color": BLUE, "label": None if row else "mean"}
        axes.plot([scale * each.mean] * 2, [row - 0.25, row + 0.25], **mean)
    budget = estimate.spending[0].budget if is_sole else 100
    axes.axvline(budget, color=ORANGE, linestyle="--", label="budget")
    name_rows(axes, [each.limit for each in estimate.spending])
    axes.use_sticky_edges = False
    axes.margins(x=0.08)
    axes.xaxis.set_major_formatter(tick_label)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return labelled(axes, "spending" if is_sole else "spending (% of each limit)", "")


def priorities(found: Priorities, *, ax: Axes | None = None) -> Axes:
    """Each listed project's chance of being funded. Of a long list, the sure ones are left out first."""
    if not isinstance(found, Priorities):
        raise ProblemError(f"must be what prioritize returns, not {checks.shown(found)}", "found")
    sure = sum(found.chances[name] == 1 for name in found.order)
    first = max(min(sure - 1, len(found.order) - MOST_PROJECTS), 0)
    step = -(-(len(found.order) - first) // MOST_PROJECTS) or 1
    axes, ranks = axes_for(ax), range(first, len(found.order), step)
    axes.barh(range(len(ranks)), [100 * found.chances[found.order[n]] for n in ranks], color=BLUE)
    name_rows(axes, [f"{n + 1}. {found.order[n]}" for n in ranks])
    axes.set_xlim(0, 100)
    return labelled(axes, "chance of being funded (%)", "")
