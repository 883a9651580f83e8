"""What a second round is likely to fund."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from ..display import share
from ..errors import ProblemError
from ..results import Estimate, Result
from .canvas import axes_for, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PROJECTS, MOST_RESULTS = 10, 12
_LONGEST_NAME, _RESULT_WIDTH = 24, 34


def second_round(result: Result | Estimate, *, ax: Axes | None = None) -> Axes:
    """The chance that each project is funded next: overall, and after each result that matters."""
    outlook = (result.estimate if isinstance(result, Result) else result).second_round
    if outlook is None:
        raise ProblemError("is of a problem that has no second round", "result")
    names = [*outlook.chances][:_MOST_PROJECTS]
    rows = {"Overall": outlook.chances}
    rows |= {f"If {text}": own for text, own in [*outlook.after.items()][:MOST_RESULTS]}
    grid = [[chances[name] for name in names] for chances in rows.values()]

    axes: Axes = axes_for(ax)
    if names:
        axes.pcolormesh(grid, cmap="Blues", vmin=0, vmax=1.15, edgecolors="white")
    for y, chances in enumerate(grid):
        for x, chance in enumerate(chances):
            colour = "white" if chance > 0.7 else "black"
            axes.text(
                x + 0.5, y + 0.5, share(chance), ha="center", va="center", color=colour, size=8
            )
    for y in range(1, len(rows), 2):
        axes.axhline(y, color="white", linewidth=5)
    short = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names
    ]
    axes.set_xticks(
        [x + 0.5 for x in range(len(names))],
        map(plain, short),
        rotation=40,
        ha="right",
        rotation_mode="anchor",
    )
    axes.set_yticks(
        [y + 0.5 for y in range(len(rows))],
        ["\n".join(map(plain, lines)) for lines in map(_two_lines, rows)],
        size=8,
    )
    axes.set_ylim(len(rows), 0)
    axes.set_xlabel("Chance of being funded in the second round")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return axes


def _two_lines(result: str) -> list[str]:
    """A long one loses its middle, since only its end tells it from the opposite result."""
    lines = textwrap.wrap(result, _RESULT_WIDTH)
    if len(lines) <= 2:
        return lines
    cut = result.rfind(".", 0, _RESULT_WIDTH) + 1 or _RESULT_WIDTH
    rest = result[cut:]
    end = rest if len(rest) <= _RESULT_WIDTH else f"…{rest[1 - _RESULT_WIDTH :]}"
    return [result[:cut], end]
