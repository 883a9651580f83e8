"""What all plots share: their axes, colours and ticks, and labels that stay text."""

from __future__ import annotations

import math
import os
import sys
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f5f99", "#c8641b", "#8a8f98"
SEGMENTS = [BLUE, "#4f8fc4", "#9cc3e4"]
_LONGEST_LABEL = 36
_MOST_TICKS = 6
# About this many characters fit across a figure.
_LINE = 70
# The characters in one line of an axis's label.
_LABEL_WIDTH, _LABEL_HEIGHT = 48, 28
# matplotlib's settings are shared by all threads.
_DRAWING = threading.RLock()


def _import_matplotlib() -> None:
    """Even if MPLBACKEND names a backend that is not installed, as Jupyter's child processes see."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    # For the user's own plots. Files need no backend.
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


@contextmanager
def own_style(settings: Mapping[str, Any]) -> Iterator[None]:
    """For figures that sofcrd writes to files: the same on any machine, whatever its matplotlibrc."""
    with _DRAWING:
        _import_matplotlib()
        from matplotlib import style

        with style.context(["default", dict(settings)]), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )
            yield


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def axes_for(ax: Axes | None) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plain(text: str) -> str:
    """Dollar signs would be read as mathematics."""
    return printable(text).replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return plain(f"{label} ({unit})" if unit else label)


def labelled(axes: Axes, x: str, y: str) -> Axes:
    axes.set_xlabel(textwrap.fill(x, _LABEL_WIDTH, break_long_words=False))
    axes.set_ylabel(textwrap.fill(y, _LABEL_HEIGHT, break_long_words=False))
    return axes


def name_rows(axes: Any, names: Sequence[str], *, split: bool = False) -> None:
    """With `split`, a long name goes onto two lines at its colon."""

    def label(name: str) -> str:
        lines = name.split(": ", 1) if split and len(name) > _LONGEST_LABEL else [name]
        return "\n".join(shortened(line, _LONGEST_LABEL) for line in lines)

    axes.set_yticks(range(len(names)), list(map(label, names)), linespacing=0.95)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)


def round_ticks(low: float, high: float) -> list[float]:
    """Ticks for a logarithmic axis, few enough for their labels to stand apart."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for leading in [(1, 2, 5), (1, 3), (1,)]:
        ticks = [t for power in powers for d in leading if low <= (t := d * 10.0**power) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS) or 1]


def space_ticks(axes: Any) -> None:
    """Fewer ticks where their labels are long, or the rows' names take much of the width."""
    longest = max(len(tick_label(tick)) for tick in axes.get_xticks())
    names = max((len(label.get_text()) for label in axes.get_yticklabels()), default=0)
    room = _LINE - min(names, _LONGEST_LABEL)
    axes.locator_params(axis="x", nbins=min(max(room // (longest + 5), 2), _MOST_TICKS))


def legend_above(axes: Any, handles: Sequence[Any], labels: Sequence[str]) -> None:
    axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2 if len(labels) > 3 else 3,
        frameon=False,
    )


def shortened(name: str, most: int) -> str:
    """Cut in the middle, since names often differ only at one end."""
    keep = (most - 1) // 2
    return plain(name if len(name) <= most else f"{name[:keep]}…{name[-keep:]}")


def tick_label(value: float, _: object = None) -> str:
    for size, suffix in [(1e9, "bn"), (1e6, "M")]:
        if size <= abs(value) < 1e15:
            return f"{value / size:,.6g}{suffix}"
    return f"{value:z,.7g}"
