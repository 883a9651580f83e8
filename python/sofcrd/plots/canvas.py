"""What all plots share: their axes, and labels that stay text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    return axes
