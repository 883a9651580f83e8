"""The JSON file that holds a result whole."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import typing
from typing import Any

import numpy as np

from .. import checks
from .._core import __version__
from ..analysis.findings import Explanation, Frontier
from ..errors import ProblemError, in_file
from ..files.text import decoded, read_bytes
from ..results import Certificate, Estimate, Result
from ..studies.comparison import Comparison

FORMAT = 1
_KINDS: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (Result, Estimate, Certificate, Frontier, Explanation, Comparison)
}


def plain(result: Any) -> dict[str, Any]:
    def without_history(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: value for name, value in fields if name != "history"}

    return dataclasses.asdict(result, dict_factory=without_history)


def json_text(result: Any) -> str:
    def encoded(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        # JSON has no infinity, so it is written as text.
        endless = {n: str(v) for n, v in fields if isinstance(v, float) and math.isinf(v)}
        return dict(fields) | endless

    content = {
        "format": FORMAT,
        "kind": next(name for name, kind in _KINDS.items() if isinstance(result, kind)),
        "written_by": f"sofcrd {__version__}",
        "data": dataclasses.asdict(result, dict_factory=encoded),
    }
    return (
        json.dumps(content, ensure_ascii=False, allow_nan=False, default=np.ndarray.tolist) + "\n"
    )


def load_result(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote to a .json file: a result, an estimate, a frontier, and so on."""
    import msgspec

    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"must be a file's name, not {checks.shown(path)}", "path")
    with in_file(os.fspath(path)):
        text = decoded(read_bytes(path))[0]
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ProblemError(f"is not JSON: {error}") from None
        if not isinstance(content, dict) or not content.keys() >= {"format", "kind", "data"}:
            raise ProblemError("is not a saved result. Make one with save() or --save FILE.json.")
        if checks.whole(content["format"], "format", low=1) > FORMAT:
            reason = f"this version of sofcrd reads format {FORMAT} at most. Upgrade sofcrd."
            raise ProblemError(reason, "format")
        kind = _KINDS[checks.choice(content["kind"], "kind", _KINDS, "kind")]
        try:
            result = msgspec.convert(
                content["data"], kind, strict=False, str_keys=True, dec_hook=_array
            )
            # Parts that are each of the right type may still not fit together.
            repr(result), result._tables(), json_text(result).encode()
        except (ArithmeticError, LookupError, ValueError) as error:
            raise ProblemError(f"the file is damaged: {error}", "data") from None
    return result


def _array(kind: Any, rows: Any) -> Any:
    # A history's hints are `NDArray[element]`, whose last argument holds the element's type.
    element = typing.get_args(kind)[-1]
    return np.array(rows, dtype=(typing.get_args(element) or [element])[0])
