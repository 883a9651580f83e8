"""The kinds of figure that the paper has."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..engine.candidates import Candidates
from ..engine.compiled import compiled_form
from ..engine.run import Run, checked_threads
from ..errors import ProblemError
from ..files import Source, as_problem
from ..problem.projects import Project
from ..problem.rules import Rules
from ..results import Comparison, History, Result
from ..solving import simulation
from ..solving.estimation import checked_portfolio
from .canvas import axes_for, labelled, plain, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 41
_SURFACE_SAMPLES = 256
_LINES = 8
_BINS = 60


def cost_surface(
    problem: Source,
    ranges: Mapping[str, tuple[float, float]],
    *,
    funded: Iterable[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """The best design's mean value as two of today's parameters vary, with `funded` funded.

    `ranges` maps two names, each `TECHNOLOGY.PARAMETER`, to their ends. Three-dimensional axes get
    a surface, and others filled contours.
    """
    problem = as_problem(problem)
    places = {
        f"{technology}.{parameter}": (technology, parameter)
        for technologies in problem.technologies.values()
        for technology, parameters in technologies.items()
        for parameter in parameters
    }
    ends = checks.table(ranges, lambda pair: checks.sequence(pair, checks.number), "ranges")
    if [len(set(pair)) for pair in ends.values()] != [2, 2]:
        raise ProblemError("must give two parameters, each with two different ends", "ranges")
    grids = {
        checks.choice(name, "parameter", places, "ranges"): np.linspace(e[0], e[-1], _GRID)
        for name, e in ends.items()
    }

    # A free project for each point of each axis turns the grid into one batch of portfolios.
    settings = [
        {
            f"{name} = {value}": Project(0, set={places[name][0]: {places[name][1]: value}})
            for value in grid
        }
        for name, grid in grids.items()
    ]
    numbers = checked_portfolio(problem, funded)
    kept = compiled_form(problem).named(numbers)
    if problem.scales:
        problem = Candidates(problem, numbers).problem
    excluded = [name for name in problem.projects if name not in kept]
    varied = dataclasses.replace(
        problem,
        projects={**problem.projects, **settings[0], **settings[1]},
        rules=Rules(excluded=excluded, at_most_one=[list(axis) for axis in settings]),
    )
    table = simulation.as_table(varied, [[*kept, *point] for point in product(*settings)])
    run = Run(varied, 0, checked_threads(None))
    values = simulation.values(run, table, 0, _SURFACE_SAMPLES, searching=False)
    surface = (
        *np.meshgrid(*grids.values(), indexing="ij"),
        values.mean(axis=1).reshape(_GRID, _GRID),
    )

    axes, label = axes_for(ax), plain(problem.model.unit or "value")
    if axes.name == "3d":
        axes.plot_surface(*surface, cmap="viridis")
        axes.view_init(elev=25, azim=30)
        axes.set_zlabel(label)
    else:
        axes.figure.colorbar(axes.contourf(*surface, levels=20), ax=axes, label=label)
    return labelled(axes, *map(plain, grids))


def marginal_values(
    result: Result, *, projects: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """SGPO's marginal values by iteration, with a dot wherever the portfolio changed.

    By default it shows the eight projects whose values end highest.
    """
    history = _history(result)
    if history.marginal_values is None:
        raise ProblemError(f"only SGPO has marginal values, not {result.method}", "result")
    if projects is None:
        projects = [history.projects[p] for p in np.argsort(-history.marginal_values[-1])[:_LINES]]
    names = [
        checks.choice(n, "project", history.projects, "projects")
        for n in checks.names(projects, "projects")
    ]
    values = history.marginal_values[:, [history.projects.index(name) for name in names]]
    axes = axes_for(ax)
    lines = axes.plot(history.iteration, values, linewidth=1)
    # The first few values are wild, and would flatten the rest.
    settled = values[len(values) // 20 :]
    low, high = settled.min(initial=0), settled.max(initial=0)
    margin = 0.1 * (high - low) or 1
    axes.set_ylim(low - margin, high + margin)
    changed = history.iteration[1:][(history.funded[1:] != history.funded[:-1]).any(axis=1)]
    lines += axes.plot(
        changed,
        np.full(len(changed), 0.03),
        "k.",
        markersize=3,
        transform=axes.get_xaxis_transform(),
    )
    axes.legend(
        lines, [*map(plain, names), "portfolio changed"], loc="upper left", bbox_to_anchor=(1, 1)
    )
    return labelled(axes, "iteration", with_unit("marginal value", result.estimate.unit))


def sample_paths(results: Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Each method's own running estimate against the evaluations that it has used."""
    histories = checks.table(results, _history, "results")
    axes = axes_for(ax)
    lines = [
        axes.plot(h.evaluations, h.value, linewidth=1, drawstyle="steps-post")[0]
        for h in histories.values()
    ]
    axes.set_xscale("log")
    axes.legend(lines, list(map(plain, histories)))
    unit = next((result.estimate.unit for result in results.values()), "")
    return labelled(axes, "evaluations", with_unit("the method's own estimate", unit))


def densities(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """How the values of each method's portfolios are spread over the runs.

    The density is on a logarithmic scale, since a reliable method puts every run in one bin.
    """
    edges = np.histogram_bin_edges([run["value"] for run in comparison.runs], _BINS)
    axes, shapes = axes_for(ax), []
    for number, method in enumerate(comparison.table):
        values = [run["value"] for run in comparison.runs if run["method"] == method]
        heights, color = np.histogram(values, edges, density=True)[0], f"C{number}"
        axes.stairs(heights, edges, fill=True, alpha=0.2, color=color)
        shapes.append(
            axes.stairs(
                heights, edges, color=color, linewidth=1.5, linestyle=["-", "--"][number // 3 % 2]
            )
        )
    axes.set_yscale("log")
    axes.legend(shapes, list(map(plain, comparison.table)))
    return labelled(
        axes,
        with_unit(f"{comparison.objective} of the chosen portfolio", comparison.unit),
        "density",
    )


def _history(result: Result) -> History:
    if result.history is None or not len(result.history.iteration):
        raise ProblemError(f"this result of {result.method} has no history to plot")
    return result.history
