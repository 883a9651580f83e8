"""The JSON file that holds a result whole."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np

from ..version import __version__

FORMAT = 1


def plain(result: Any) -> dict[str, Any]:
    def without_history(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: value for name, value in fields if name != "history"}

    return dataclasses.asdict(result, dict_factory=without_history)


def json_text(kind: str, result: Any) -> str:
    def encoded(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        # JSON has no infinity, so it is written as text.
        endless = {n: str(v) for n, v in fields if isinstance(v, float) and math.isinf(v)}
        return dict(fields) | endless

    content = {
        "format": FORMAT,
        "kind": kind,
        "written_by": f"sofcrd {__version__}",
        "data": dataclasses.asdict(result, dict_factory=encoded),
    }
    return (
        json.dumps(content, ensure_ascii=False, allow_nan=False, default=np.ndarray.tolist) + "\n"
    )
