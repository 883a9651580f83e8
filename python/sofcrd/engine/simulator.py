"""Calls the user's function for the core, here or on workers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import ProblemError
from ..problem.definition import Problem
from ..problem.metrics import OBJECTIVE
from ..problem.models import Function, Simulator
from .compiled import compiled_form
from .executors import Parcel, Workers, WorkersLostError, as_finished

Column: TypeAlias = NDArray[np.float64]
Callback: TypeAlias = Callable[[list[Column]], Column]

# More pieces than workers evens out their speeds.
_PIECES_PER_WORKER = 2


def callback(
    problem: Problem,
    workers: Workers | None,
    check: Callable[[], None],
    outputs: Sequence[str] = (),
) -> Callback | None:
    """It returns the model's value for every row, and then each of the further `outputs`."""
    if not isinstance(model := problem.model, Simulator):
        return None
    layout = compiled_form(problem).layout
    names = [f"{component}.{parameter}" for component in layout for parameter in layout[component]]
    function = Parcel(model.function)

    def simulate(columns: list[Column]) -> Column:
        if workers is None:
            return _call(function, dict(zip(names, columns, strict=True)), outputs).ravel()
        count = min(_PIECES_PER_WORKER * workers.size, len(columns[0]))
        pieces = zip(*(np.array_split(column, count) for column in columns), strict=True)
        tasks = ((function, dict(zip(names, piece, strict=True)), outputs) for piece in pieces)
        try:
            values = {} if workers.failure else dict(as_finished(workers, _call, tasks, check))
        except WorkersLostError as failure:
            workers.failure = failure
        if workers.failure:
            # The search then stops as it does on Ctrl-C, and keeps its best portfolio.
            raise KeyboardInterrupt
        return np.concatenate([values[position] for position in range(count)], axis=1).ravel()

    return simulate


def _call(function: Parcel[Function], design: dict[str, Column], outputs: Sequence[str]) -> Column:
    rows = len(next(iter(design.values())))
    # Arrays that came over a network may be read-only, and those made here are not.
    returned: Any = function.contents(
        {k: np.require(v, requirements="W") for k, v in design.items()}
    )
    named = returned if isinstance(returned, Mapping) else {OBJECTIVE: returned}
    if missing := [name for name in (OBJECTIVE, *outputs) if name not in named]:
        keys = checks.listing(map(repr, (OBJECTIVE, *outputs)))
        reason = (
            f"must return a dict with an array for each of {keys}, but {missing[0]!r} is missing"
        )
        raise ProblemError(reason, "model", "function")
    return np.stack([_checked(named[name], rows) for name in (OBJECTIVE, *outputs)])


def _checked(returned: Any, rows: int) -> Column:
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.shape != (rows,) or values.dtype.kind not in "biuf":
        found = f"{values.dtype} of shape {values.shape}" if values.ndim else checks.shown(returned)
        reason = f"must return an array of {rows} real numbers, one for each row, not {found}"
        raise ProblemError(reason, "model", "function")
    # A masked value is a missing one, and must not pass as whatever lies under the mask.
    return np.where(np.ma.getmask(returned), np.nan, values.astype(np.float64))
