"""Tells the rows that sum up or annotate a table of projects from the projects themselves."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from itertools import accumulate

from ...errors import ProblemError
from .sheet import Cell
from .table import Table

_WORDS = (
    "(?:sub|grand|overall)?[ -]?total[es]?|totaal|totalt|totaux|sum|summe|summa|suma|somme|soma"
    "|gesamt(?:summe|ergebnis)?|zwischensumme|insgesamt|razem|celkem|yhteensä|toplam|average|mean"
    "|итого|всего|合计|总计|小计|合計|總計|総計|小計|합계|총계"
)
_TOTAL = re.compile(
    rf"\W*(?:{_WORDS})(?: (?:costs?|budget|général|general|projects|all))?(?: ?\(.*\))?\W*",
    re.IGNORECASE,
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_WORDS})\b", re.IGNORECASE)
_NO_DIGITS = str.maketrans("0123456789", " " * 10)
_WORD = re.compile(r"[^\W\d_]+")
_FOOTNOTE = re.compile(r"# |\*|```|(?:notes?|sources?) ?:", re.IGNORECASE)
# A total of rounded figures is seldom exact.
_TOLERANCE = 0.005
# Fewer rows add up to the next by chance.
_FEWEST_SUMMED = 3


def could_be_no_project(name: str) -> bool:
    return bool(_MENTIONS_TOTAL.search(name) or _FOOTNOTE.match(name))


def drop_other_rows(table: Table) -> None:
    """Leaves out totals, footnotes and a row of units. A row that may be a total is an error."""
    named, parameter = table.columns["project"], table.columns.get("parameter")
    sums = _Sums(table)
    last = len(table.rows) - 1
    for position in _suspects(table):
        row = table.rows[position]
        name = str(row[named])[:200]
        if name.startswith('"'):
            continue
        if _is_remark(table, row, position, name):
            sums.skipped.add(position)
        elif (
            parameter is not None
            and row[parameter] != ""
            and not _TOTAL.fullmatch(str(row[parameter]))
        ):
            continue
        elif not name or _MENTIONS_TOTAL.search(name):
            _judge(table, position, name, sums)
        elif position == last and parameter is None and sums.is_sum_of_all(position):
            _doubt(table, position, "its figures are the sums of those above", sums)
    table.drop(sums.skipped)


def _suspects(table: Table) -> list[int]:
    """The rows worth a closer look: those at the ends, and those with no name or a telling one."""
    names = [str(row[table.columns["project"]]) for row in table.rows]
    telling = {"", *names[:1], *names[-1:]}
    # Without their digits, thousands of names come down to a few words.
    text = " ".join(set(" ".join(names).translate(_NO_DIGITS).split()))
    if any(map(_MENTIONS_TOTAL.fullmatch, set(_WORD.findall(text)))):
        telling.update(filter(_MENTIONS_TOTAL.search, names))
    if any(sign in text for sign in "#*`:"):
        telling.update(filter(_FOOTNOTE.match, names))
    return [position for position, name in enumerate(names) if name in telling]


def _is_remark(table: Table, row: list[Cell], position: int, name: str) -> bool:
    if _FOOTNOTE.match(name) and row.count("") == len(row) - 1:
        return True
    if position:
        return False
    figures = [row[column] for column in table.numeric if row[column] != ""]
    are_units = all(isinstance(f, str) and not re.search(r"(?<![\w^])\d", f) for f in figures)
    is_unnamed = (
        not name or name.lower() in ("-", "name", "text", "unit", "units") or name[0] in "(["
    )
    has_technology = "technology" in table.columns and row[table.columns["technology"]] != ""
    return bool(figures) and are_units and is_unnamed and not has_technology


def _judge(table: Table, position: int, name: str, sums: _Sums) -> None:
    row, has_parameters = table.rows[position], "parameter" in table.columns
    technology = str(row[table.columns["technology"]]) if "technology" in table.columns else ""
    is_worded = technology or (has_parameters and row[table.columns["parameter"]] != "")
    if not name and is_worded and not sums.adds_up(position):
        return
    labelled = any(
        isinstance(c, str) and _TOTAL.fullmatch(c[:200]) for c in ([name] if name else row)
    )
    adds_up = sums.adds_up(position)
    # Where projects change parameters, a row without one could not matter as a project.
    if labelled and (adds_up or has_parameters or not sums.costs(position)):
        _skip(table, position, sums)
    elif labelled:
        _doubt(table, position, "it is named like one, yet its cost is not the sum above", sums)
    elif adds_up and position != 1:
        if has_parameters or row[table.columns["value"]] == "" or sums.adds_up(position, "value"):
            _skip(table, position, sums)
        else:
            _doubt(table, position, "its cost is the sum of the others", sums)


def _skip(table: Table, position: int, sums: _Sums) -> None:
    table.draft.warn("taken for a totals row, and left out", table.place(position, None))
    sums.close_section(position)


def _doubt(table: Table, position: int, why: str, sums: _Sums) -> None:
    table.fail(
        position,
        table.columns["project"],
        f"this may be a totals row: {why}. Delete the row or, if it is a project, put its name "
        "in double quotes.",
    )
    sums.close_section(position)


class _Sums:
    """Running totals of the columns, worked out only if a row is in doubt."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.skipped: set[int] = set()
        # The first row after the latest total.
        self.section = 0
        self._running: dict[int, list[float]] = {}
        self._in_totals: dict[int, float] = {}

    def close_section(self, position: int) -> None:
        self.skipped.add(position)
        self.section = position + 1
        for column in self.table.numeric:
            figure = self._figure(position, column) or 0
            self._in_totals[column] = self._in_totals.get(column, 0) + figure

    def costs(self, position: int) -> bool:
        columns = self.table.money_columns("cost")
        return any(self._figure(position, column) is not None for column in columns)

    def adds_up(self, position: int, key: str = "cost", tolerance: float = _TOLERANCE) -> bool:
        """Whether the row's figures are the sums of its section, of all above, or of all below."""
        verdicts = []
        for column in self.table.money_columns(key):
            if figure := self._figure(position, column):
                running = self._running_total(column)
                above = running[position] - self._in_totals.get(column, 0)
                sums = [above, running[position] - running[self.section]]
                sums += [running[-1] - running[1]] * (position == 0)
                verdicts.append(any(math.isclose(figure, s, rel_tol=tolerance) for s in sums))
        return bool(verdicts) and all(verdicts)

    def is_sum_of_all(self, position: int) -> bool:
        if position < _FEWEST_SUMMED:
            return False
        # A sum is no smaller than its last term, which spares most tables the adding.
        for column in self.table.money_columns("cost"):
            if (self._figure(position, column) or 0) < (self._figure(position - 1, column) or 0):
                return False
        return all(self.adds_up(position, key, 1e-9) for key in ("cost", "value"))

    def _running_total(self, column: int) -> list[float]:
        if column not in self._running:
            figures = (self._figure(n, column) or 0.0 for n in range(len(self.table.rows)))
            self._running[column] = [*accumulate(figures, initial=0.0)]
        return self._running[column]

    def _figure(self, position: int, column: int) -> float | None:
        with suppress(ProblemError):
            return self.table.number(column, self.table.rows[position][column])
        return None
