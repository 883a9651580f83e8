"""What all plots share: their axes, and labels that stay text."""

from __future__ import annotations

import os
import sys
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
