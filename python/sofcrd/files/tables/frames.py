"""A pandas DataFrame as a sheet."""

from __future__ import annotations

import numbers
from decimal import Decimal
from typing import Any

from ... import checks, limits
from ...distributions import Distribution
from .sheet import Cell, Sheet, Unusable, too_large


def read_frame(frame: Any) -> Sheet:
    if frame.size > limits.CELLS:
        raise too_large(f"{limits.CELLS:,} cells")
    header = [str(name) for name in frame.columns]
    columns = [_cells(frame.iloc[:, position]) for position in range(len(header))]
    for level, name in enumerate(frame.index.names):
        if name is not None and str(name) not in header:
            header.append(str(name))
            columns.append(_cells(frame.index.get_level_values(level)))
    sheet = Sheet(is_frame=True)
    sheet.append("of names", [name.strip() for name in header])
    for label, *row in zip(frame.index, *columns, strict=True):
        sheet.append(label if isinstance(label, int) else str(label), row)
    return sheet


def _cells(column: Any) -> list[Cell]:
    # By way of text, so that a 32-bit 0.1 stays 0.1.
    narrow = str(column.dtype).lower() in ("float16", "float32")
    values = [float(str(v)) for v in column.fillna(0).to_numpy()] if narrow else column.tolist()
    blanks = column.isna().tolist()
    return ["" if blank else _cell(value) for value, blank in zip(values, blanks, strict=True)]


def _cell(value: object) -> Cell:
    if isinstance(value, str | Distribution):
        return str(value).strip()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return Unusable(f"holds {checks.shown(value)}, which is neither a number nor text")
    if isinstance(value, numbers.Integral):
        return int(value)
    return value if isinstance(value, Decimal) else float(value)
