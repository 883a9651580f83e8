"""A pandas DataFrame as a sheet."""

from __future__ import annotations

import datetime
import numbers
import re
from decimal import Decimal
from typing import Any

from ... import checks, limits
from ...distributions import Distribution
from .sheet import Cell, Sheet, Unusable, date_cell, too_large


def read_frame(frame: Any) -> Sheet:
    if frame.size > limits.CELLS:
        raise too_large(f"{limits.CELLS:,} cells")
    header = [*map(_heading, frame.columns)]
    columns = [_cells(frame.iloc[:, position]) for position in range(len(header))]
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if labels.inferred_type == "string" if name is None else str(name) not in header:
            header.append("" if name is None else str(name))
            columns.append(_cells(labels))
    sheet = Sheet(is_frame=True)
    sheet.append("of names", [name.strip() for name in header])
    for label, *row in zip(frame.index, *columns, strict=True):
        sheet.append(label if isinstance(label, int) else str(label), row)
    return sheet


def _heading(name: object) -> str:
    """Of one level or several. pandas makes up a name for a blank one."""
    levels = map(str, name if isinstance(name, tuple) else [name])
    return " ".join(level for level in levels if not re.match("Unnamed: [0-9]", level))


def _cells(column: Any) -> list[Cell]:
    # By way of text, so that a 32-bit 0.1 stays 0.1.
    narrow = str(column.dtype).lower() in ("float16", "float32")
    values = [float(str(v)) for v in column.fillna(0).to_numpy()] if narrow else column.tolist()
    blanks = column.isna().tolist()
    return ["" if blank else _cell(value) for value, blank in zip(values, blanks, strict=True)]


def _cell(value: object) -> Cell:
    if isinstance(value, str | Distribution):
        return str(value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date):
        return date_cell(str(value))
    if not isinstance(value, numbers.Real | Decimal):
        shown = checks.shown(value)
        return Unusable(f"holds {shown}, which is neither a number nor text", shown)
    if isinstance(value, numbers.Integral):
        return int(value)
    return value if isinstance(value, Decimal) else float(value)
