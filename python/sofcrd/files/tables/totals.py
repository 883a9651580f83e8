"""Tells the rows that head, sum up or annotate a table of projects from the projects themselves."""

from __future__ import annotations

import math
import re
import statistics
from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate

from ..cells.sheet import Cell
from .contents import TOLERANCE, cell_kind
from .numerals import is_call
from .remarks import GIVE_RULES, names_a_state, says_something_of_funding
from .reserves import could_be_reserve, reserve_rows
from .series import could_be_part, part_rows
from .subtotals import QUOTE_IT, row_costs, subtotal_rows, sums_own_column, worth_column
from .table import Table

_WORDS = (
    "(?:sub|grand|overall)?[ -]?total[es]?|totaal|totalt|totaux|sum|summe|summa|suma|somme|soma"
    "|gesamt(?:summe|ergebnis)?|zwischensumme|insgesamt|razem|celkem|yhteensä|toplam|average|mean"
    "|ogółem|łącznie|(?:mezi)?součet|összesen|sous-total"
    "|итого|всего|合计|总计|小计|合計|總計|総計|小計|합계|총계"
)
_TOTAL = re.compile(
    rf"\W*(?:{_WORDS})(?: (?:costs?|budget|général|general|projects|all))?(?: ?\(.*\))?\W*",
    re.IGNORECASE,
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_WORDS}|totals|subtotals)\b", re.IGNORECASE)
_ANY_TOTAL = r"(?i)grand total\b.*|.*\btotals?\W*|totals? (?:for|of) .*"
_WORD = re.compile(r"[^\W\d_]+")
_FOOTNOTE = re.compile(
    r"# |[*†‡⁰¹²³⁴-⁹]|```|(?:notes?|sources?) ?:|page \d+ of \d+$"
    r"|(?:all )?(?:figures|amounts|values|costs|prices) (?:are )?in "
    r"|(?:prepared|printed|exported|generated|updated) (?:by|on|from) ",
    re.IGNORECASE,
)
_BUDGET_LINE = re.compile(
    r"(?i)\b(?:budget|available|remaining|shortfall|surplus|balance|contingency|reserve|gap"
    r"|selected|funded|allocated|spent|unspent|used|headroom)\b"
)
_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "max|maximum|highest|largest": max,
    "min|minimum|lowest|smallest": min,
    "average|avg|mean|mittelwert|durchschnitt|průměr|moyenne|promedio": statistics.fmean,
    "median": statistics.median,
    r"count|n|(?:number|no\.?|#) of \w+|anzahl|počet": len,
    r"(?:st(?:andar)?d?\.? ?dev(?:iation)?|sd)": lambda all: (
        statistics.stdev(all) if all[1:] else 0
    ),
}
_STATISTIC = "|".join(_STATISTICS)


def could_be_no_project(name: str) -> bool:
    is_telling = _MENTIONS_TOTAL.search(name) or _FOOTNOTE.match(name)
    return bool(is_telling) or could_be_reserve(name) or could_be_part(name)


def drop_other_rows(table: Table) -> None:
    """Leaves out totals, headings and notes. A row that may be a total is an error."""
    rows = _Rows(table)
    if not rows.is_parametric:
        rows.kinds |= dict.fromkeys(part_rows(table, rows.names, rows.words), "note")
    suspects = [row for row in rows.suspects() if not rows.names[row].startswith('"')]
    rows.find_remarks([row for row in suspects if row not in rows.kinds])
    rows.find_statistics()
    suspects = [row for row in suspects if row not in rows.kinds and rows.may_be_total(row)]
    if not rows.is_parametric:
        declared, groups = subtotal_rows(table, rows.names, {*rows.kinds, *suspects})
        rows.kinds |= dict.fromkeys(declared, "subtotal")
        rows.leave_out(groups, "subtotal", "sums up other rows, so it was left out")
    rows.find_totals(suspects)
    if not rows.is_parametric:
        reserves = reserve_rows(table, rows.names, rows.words, {*rows.kinds})
        rows.kinds |= dict.fromkeys(reserves, "unread")
        rows.doubt_the_foot()
    table.drop(rows.kinds)


class _Rows:
    def __init__(self, table: Table) -> None:
        self.table, self.named = table, table.columns["project"]
        self.names = table.texts(self.named)
        self.words = {*_WORD.findall(table.name_words)}
        self.is_parametric = "parameter" in table.columns
        self.worth = worth_column(table)
        self.kinds: dict[int, str] = {}

    def leave_out(self, rows: list[int], kind: str, reason: str) -> None:
        self.kinds |= dict.fromkeys(rows, kind)
        if rows:
            self.table.notice(rows, None, f"{self.names[rows[0]][:60]!r} {reason}")

    def suspects(self) -> list[int]:
        """The rows worth a closer look: those with no name or a telling one, or with no cost."""
        names, table = self.names, self.table
        telling = {"", *names[:1]}
        if any(map(_MENTIONS_TOTAL.fullmatch, self.words)):
            telling.update(filter(_MENTIONS_TOTAL.search, names))
        key = table.columns["parameter"] if self.is_parametric else table.money_columns("cost")[0]
        cells = table.cells(key)
        if len(telling) == 2 and "" not in names and "" not in cells:
            return [0]
        return [row for row, cell in enumerate(cells) if cell == "" or names[row] in telling]

    def find_remarks(self, suspects: list[int]) -> None:
        """Rows that hold only words: section headings, footnotes and a row of units."""
        table, unsure, ruling = self.table, [], []
        merged = {area.top for area in table.sheet.look.merges if area.right > area.left}
        ends = [row for row in suspects if _TOTAL.fullmatch(self.names[row][:200])][-1:]
        for row in suspects:
            cells, name, number = table.rows[row], self.names[row], table.numbers[row]
            if row == 0 and self.is_units(cells, name):
                self.kinds[row] = "header"
            elif row == 0 and self.is_guidance(cells):
                self.leave_out([row], "note", "heads a row of words, which was taken for guidance")
            if not name or cells.count("") < len(cells) - 1 - self.has_code(row):
                continue
            is_bold = table.sheet.style(number, self.named).is_bold
            if says_something_of_funding(name):
                ruling.append(row)
            elif _FOOTNOTE.match(name) or (ends and row > ends[0] and not self.has_more(row)):
                self.kinds[row] = "note"
            elif names_a_state(name):
                ruling.append(row)
            elif number in merged or name.endswith(":") or (is_bold and not self.is_bold(row + 1)):
                self.kinds[row] = "section"
            elif not self.is_parametric:
                unsure.append(row)
        reason = "has no figures, so it was taken for a heading or a note"
        self.leave_out(unsure, "section", reason)
        self.leave_out(ruling, "section", f"{reason}, and was not applied. {GIVE_RULES}")

    def has_code(self, row: int) -> bool:
        """Whether a section's number stands before its name."""
        before = self.table.rows[row][self.named - 1] if self.named else ""
        return before != "" and self.named - 1 not in self.table.roles and len(str(before)) < 4

    def has_more(self, row: int) -> bool:
        cost = self.table.money_columns("cost")[0]
        return any(cells[cost] != "" for cells in self.table.rows[row + 1 : row + 50])

    def is_bold(self, row: int) -> bool:
        table = self.table
        return row < len(table.rows) and table.sheet.style(table.numbers[row], self.named).is_bold

    def is_units(self, cells: list[Cell], name: str) -> bool:
        table = self.table
        figures = [cells[column] for column in table.numeric if cells[column] != ""]
        are_units = all(isinstance(f, str) and not re.search(r"(?<![\w^])\d", f) for f in figures)
        is_unnamed = name.lower() in ("", "-", "name", "text", "unit", "units") or name[0] in "(["
        return bool(figures) and are_units and is_unnamed and not self.text(0, "technology")

    def is_guidance(self, cells: list[Cell]) -> bool:
        """A form may say under each heading what to enter. `To be decided` would be said alike."""
        texts = [str(cells[column]) for column in self.table.numeric]
        are_phrases = all(re.search(r"[^\W\d]{2} .*\w", t) and not is_call(t) for t in texts)
        if self.is_parametric or not are_phrases or len({*texts}) < max(2, len(texts)):
            return False
        return all(cell_kind(text) == "text" for text in texts)

    def text(self, row: int, role: str) -> str:
        return (
            str(self.table.rows[row][self.table.columns[role]])
            if role in self.table.columns
            else ""
        )

    def label(self, row: int) -> str:
        """Its name or, if it has none, the first text in it."""
        texts = (c for c in self.table.rows[row] if isinstance(c, str) and c[:1].isalpha())
        return (self.names[row] or next(texts, ""))[:200]

    def find_statistics(self) -> None:
        """Rows at the foot, such as Max or Available budget."""
        table = self.table
        foot: list[int] = []
        for row in range(len(self.names) - 1, 0, -1)[:50] if not self.is_parametric else ():
            label = self.label(row)
            has_value = self.worth is not None and table.rows[row][self.worth] != ""
            has_cost = any(table.rows[row][column] != "" for column in table.money_columns("cost"))
            is_telling = self.statistic(row) or _MENTIONS_TOTAL.search(label) or not self.names[row]
            if label.startswith('"') or (has_value and has_cost and not is_telling):
                break
            foot.insert(0, row)
        if not foot:
            return
        body = [r for r in range(foot[0]) if r not in self.kinds and not self.may_be_total(r)]
        is_under_total, unchecked = False, []
        for row in (row for row in foot if row not in self.kinds):
            label, statistic = self.label(row), self.statistic(row)
            is_partial = self.worth is None or table.rows[row][self.worth] == ""
            if statistic and self.holds(row, statistic, body):
                self.kinds[row] = "statistic"
            elif not statistic and (not self.names[row] or _MENTIONS_TOTAL.search(label)):
                if is_under_total and is_partial and _BUDGET_LINE.search(label):
                    unchecked.append(row)
                is_under_total = True
            elif is_under_total or (is_partial and _BUDGET_LINE.search(label)):
                unchecked.append(row)
        self.leave_out(unchecked, "unread", "stands under the projects, and was not read as one")

    def statistic(self, row: int) -> Callable[[list[float]], float] | None:
        pattern = r"(?i)\W*(?:{})(?: (?:costs?|values?|per project))?\W*"
        if not re.fullmatch(pattern.format(_STATISTIC), label := self.label(row)):
            return None
        return next(
            f for words, f in _STATISTICS.items() if re.fullmatch(pattern.format(words), label)
        )

    def holds(self, row: int, statistic: Callable[[list[float]], float], body: list[int]) -> bool:
        verdicts = []
        for column in (*self.table.money_columns("cost"), *filter(None, [self.worth])):
            figures = self.table.figures(column)
            given = [figure for n in body if (figure := figures[n]) is not None]
            if (own := figures[row]) is not None and given[1:] and max(map(abs, given)) < 1e100:
                rounding = 0.5 * 10 ** -len(f"{own:g}".partition(".")[2])
                is_rounded = (
                    statistic not in (min, max, len) and abs(own - statistic(given)) <= rounding
                )
                verdicts.append(is_rounded or math.isclose(own, statistic(given)))
        return bool(verdicts) and all(verdicts)

    def may_be_total(self, row: int) -> bool:
        name, parameter = self.names[row][:200], self.text(row, "parameter")
        if parameter and not _TOTAL.fullmatch(parameter):
            return False
        return not name or _MENTIONS_TOTAL.search(name) is not None

    def find_totals(self, suspects: list[int]) -> None:
        sums = _Sums(self.table, self.kinds) if suspects else None
        for row in suspects:
            if sums and (verdict := self.judge(row, sums)) is not None:
                self.kinds[row] = "total"
                sums.close_section(row)
                if verdict:
                    reason = f"this may be a totals row: {verdict}. Delete the row or, {QUOTE_IT}."
                    self.table.fail(row, self.named, reason)

    def doubt_the_foot(self) -> None:
        """Rows that were kept, though they are under the last total or named like a statistic."""
        count = len(self.names)
        last = max((row for row, kind in self.kinds.items() if kind == "total"), default=0)
        is_closed = last and re.fullmatch(
            rf"(?i)\W*(?!sub|zwischen|sous|mezi)(?:{_WORDS})\W*", self.label(last)
        )
        rows = range(last + 1, count) if is_closed else range(max(count - 5, 1), count)
        kept = [r for r in rows if r not in self.kinds and not self.names[r].startswith('"')]
        if kept := [row for row in kept if is_closed or self.statistic(row)]:
            why = "stands under the total" if is_closed else "is named like a statistic"
            reason = f"{self.names[kept[0]][:60]!r} {why}, yet was read as a project"
            self.table.notice(kept, None, f"{reason}. If it is none, delete it; {QUOTE_IT}")

    def has_odd_value(self, row: int, column: int, sums: _Sums) -> bool:
        """With chances or distributions, a total's value need not be the plain sum."""
        table = self.table
        is_plain = "success" not in table.columns and table.figures(column).count(None) <= len(
            self.kinds
        )
        is_sum = sums.adds_up(row, [column]) or sums_own_column(table, row, column)
        return is_plain and bool(table.figures(column)[row]) and not is_sum

    def judge(self, row: int, sums: _Sums) -> str | None:
        """None for a project, nothing for a total, and the doubt for what could be either."""
        table, name, cells = self.table, self.names[row], self.table.rows[row]
        costs = table.money_columns("cost")
        has_cost = any(table.figures(column)[row] is not None for column in costs)
        adds_up = has_cost and (sums.adds_up(row, costs) or sums_own_column(table, row, costs[0]))
        if (
            not name
            and (self.text(row, "technology") or self.text(row, "parameter"))
            and not adds_up
        ):
            return None
        texts = [cell[:200] for cell in ([name] if name else cells) if isinstance(cell, str)]
        worth = [] if self.worth is None else [self.worth]
        if any(map(_TOTAL.fullmatch, texts)):
            has_worth = bool(worth) and cells[worth[0]] != ""
            if not adds_up and (has_cost or (has_worth and not sums.adds_up(row, worth))):
                # Where projects change parameters, a row without one could not matter as a project.
                if has_cost and not self.is_parametric:
                    return "it is named like one, yet its cost is not the sum above"
                table.notice([row], None, "was left out as a total, though it does not add up")
            elif worth and self.has_odd_value(row, worth[0], sums):
                table.notice([row], worth[0], "was left out as a total, though it does not add up")
            return ""
        is_sub = any(re.match(r"(?i)sub-? ?total\b", text) for text in texts)
        if adds_up and (row != 1 or is_sub or sums.has_others):
            is_whole = not worth or cells[worth[0]] == "" or sums.adds_up(row, worth)
            return (
                ""
                if is_whole or is_sub or sums_own_column(table, row, worth[0])
                else "its cost is the sum of the others"
            )
        is_named = is_sub or bool(re.fullmatch(_ANY_TOTAL, name))
        # As `Total recall` may be a project, it is doubted only if it is last and the dearest.
        if not is_named and row == len(self.names) - 1 and name.lower().startswith("total"):
            is_named = (cost := row_costs(table))[row] == max(filter(None, cost), default=None)
        if is_named and name and not self.is_parametric:
            reason = (
                f"{name!r} is named like a total but does not add up, so it was read as a project"
            )
            table.notice([row], None, f"{reason}. If it is a total, delete it; {QUOTE_IT}")
        return None


class _Sums:
    """Running totals of the columns, worked out only if a row is in doubt."""

    def __init__(self, table: Table, kinds: dict[int, str]) -> None:
        self.table, self.kinds = table, dict(kinds)
        self.headings = sorted(row for row, kind in kinds.items() if kind == "section")
        self.totals: list[int] = []
        self.has_others = False
        self._running: dict[tuple[int, bool], list[float]] = {}
        self._in_totals: dict[int, list[float]] = {}

    def close_section(self, row: int) -> None:
        self.totals.append(row)
        self.has_others = True
        for column in self.table.numeric:
            so_far = self._in_totals.setdefault(column, [0.0])
            so_far.append(so_far[-1] + (self.table.figures(column)[row] or 0))

    def adds_up(self, row: int, columns: list[int]) -> bool:
        """Whether the row's figures are the sums of rows before it, or of the rows after it."""
        verdicts = []
        for column in columns:
            if figure := self.table.figures(column)[row]:
                ways = (False, True) if self.table.sheet.look.hidden_rows else (False,)
                sums = (total for way in ways for total in self._sums(row, column, way))
                verdicts.append(any(math.isclose(figure, s, rel_tol=TOLERANCE) for s in sums))
        return bool(verdicts) and all(verdicts)

    def _sums(self, row: int, column: int, only_shown: bool) -> list[float]:
        running, in_totals = (
            self._running_total(column, only_shown),
            self._in_totals.get(column, [0.0]),
        )
        before = running[row] - in_totals[-1]
        # Since the start, since each of the latest totals, and since the latest heading.
        sums = [before]
        for count in range(max(len(self.totals) - 20, 0), len(self.totals)):
            sums.append(before - (running[self.totals[count] + 1] - in_totals[count + 1]))
        if place := bisect_left(self.headings, row):
            sums.append(running[row] - running[self.headings[place - 1]])
        # A total may stand above its rows, at the top or at the head of each section.
        if row == 0 or (self.totals and self.totals[0] == 0):
            sums += [
                total - running[row + 1] for total in (running[-1], *running[row + 2 : row + 200])
            ]
        return sums

    def _running_total(self, column: int, only_shown: bool) -> list[float]:
        if (column, only_shown) not in self._running:
            table = self.table
            hidden = table.sheet.look.hidden_rows if only_shown else ()
            figures = (
                0.0
                if self.kinds.get(row, "unread") != "unread" or number in hidden
                else figure or 0.0
                for row, (number, figure) in enumerate(
                    zip(table.numbers, table.figures(column), strict=True)
                )
            )
            self._running[column, only_shown] = [*accumulate(figures, initial=0.0)]
        return self._running[column, only_shown]
