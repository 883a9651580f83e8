"""The ways out that every kind of result has."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import ProblemError
from . import sheets
from .tables import Row, Tables

SUFFIXES = (".json", ".xlsx", ".csv")


class Exportable:
    def _tables(self) -> Tables:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `json` can write, without any history."""
        from .saved import plain

        return plain(self)

    def to_dataframe(self, table: str | None = None) -> Any:
        """One of its tables as a pandas DataFrame, by default the main one. It needs pandas."""
        import pandas

        return pandas.DataFrame(self._table(table))

    def to_csv(self, table: str | None = None) -> str:
        """One of its tables as CSV text, by default the main one."""
        return sheets.csv_text(self._table(table))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .json (all of it, for `load_result`), .xlsx (every table) or .csv (the main one)."""
        from .atomic import replace_file
        from .saved import json_text

        path = checked_output(path, SUFFIXES)
        if path.suffix.lower() == ".json":
            content = json_text(self).encode()
        elif path.suffix.lower() == ".csv":
            # Excel needs the byte-order mark to know that it is UTF-8.
            content = self.to_csv().encode("utf-8-sig")
        else:
            content = sheets.workbook(self._tables())
        replace_file(path, content)

    def _table(self, name: str | None) -> list[Row]:
        tables = self._tables()
        return tables[
            next(iter(tables)) if name is None else checks.choice(name, "table", tables, "table")
        ]


def checked_output(path: object, suffixes: tuple[str, ...]) -> Path:
    """Finds a mistake in the name before any long work is done."""
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"must be a file's name, not {checks.shown(path)}", "path")
    if (path := Path(path)).suffix.lower() not in suffixes:
        raise ProblemError(f"{path} must end in {checks.listing(suffixes, 'or')}")
    if not os.path.isdir(path.parent):
        raise ProblemError(f"{path} cannot be written: there is no folder {path.parent}")
    return path
