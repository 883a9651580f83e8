"""The ways out that every kind of result has."""

from __future__ import annotations

import os
from typing import Any, ClassVar

from .. import checks
from ..export import sheets
from ..export.atomic import replace_file
from ..export.paths import checked_output
from ..export.saved import json_text, plain
from ..export.tables import Row, Tables

SUFFIXES = (".json", ".xlsx", ".csv")


class Exportable:
    """A result says what its tables are, and gets every way out from here."""

    # What a saved file calls it.
    _kind: ClassVar[str]

    __setstate__ = checks.unpickle

    def _tables(self) -> Tables:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `json` can write, without any history."""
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
        path = checked_output(path, SUFFIXES)
        if path.suffix.lower() == ".json":
            content = json_text(self._kind, self).encode()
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
