"""The columns that are still without a role, and the choice among rivals for one."""

from __future__ import annotations

from functools import cache

from .... import checks
from ....errors import ProblemError, placed
from ..contents import FIGURES, content_kind, is_result_of
from ..declared import declared_columns
from ..headings import Heading, read_heading
from ..numerals import currency_in
from ..table import Table
from ..vocabulary import (
    CURRENCIES,
    DECLARED,
    DIVERTING,
    EXACT,
    GUESS,
    HEADS,
    LIKELY,
    MEANS,
    REQUESTS,
    RISKS,
    TOTALS,
)

ESTIMATES = ("low", "likely", "high", "p10", "p50", "p90", "sd")
# Totals are still among the rows, and need not follow the columns' arithmetic.
_MOST_ROWS = 0.75
_GUESSED = {
    "project": "the projects' names",
    "cost": "the cost",
    "value": "the value",
    "likely": "the value",
    "p50": "the value",
    "success": "the chance of success",
    "failure": "the chance of failure",
}


class Roles:
    """`free` has the columns that have no role yet, and what their headings suggest."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.headings = [*map(read_heading, table.header)]
        self.free: dict[int, Heading] = dict(enumerate(self.headings))
        self.kind = cache(lambda column: content_kind(row[column] for row in table.rows))
        self.declared = declared_columns(table)
        for column, role in self.declared.items():
            if role is None:
                self.leave(column, "ignored, as asked")
            else:
                estimate = role if role in ESTIMATES else ""
                self.free[column] = self.headings[column]._replace(
                    role="value" if estimate else role,
                    rank=DECLARED,
                    estimate=estimate,
                    period="",
                    is_bare=False,
                )

    def candidates(self, role: str) -> list[int]:
        return [column for column, heading in self.free.items() if heading.role == role]

    def take(self, role: str | tuple[str, str], column: int) -> None:
        self.table.claim(role, column)
        heading = self.free.pop(column)
        if role == "cost" and "annual" in heading.words and heading.rank < DECLARED:
            heading = heading._replace(rank=GUESS)
        is_plain = heading.is_narrowed or heading.is_own_measure
        is_only = is_plain and not self.with_figures(heading.role)
        if heading.rank <= GUESS and not is_only and isinstance(role, str) and role in _GUESSED:
            advice = f"To confirm it: {self.table.flag(column, role)}"
            self.table.notice((), column, f"was taken for {_GUESSED[role]}. {advice}")

    def leave(self, column: int, why: str) -> None:
        self.table.pass_over(column, why)
        del self.free[column]

    def refusal(self, column: int | None, reason: str) -> ProblemError:
        return placed(ProblemError(reason), self.table.place(None, column))

    def by_elimination(self, role: str) -> list[int]:
        """Failing any heading that names the role, the one unknown column that is plainly money."""
        found = [
            column
            for column, heading in self.free.items()
            if not (heading.role or heading.period or heading.estimate or column in self.declared)
            and not heading.has(DIVERTING | HEADS.keys() | RISKS | TOTALS)
            and self.kind(column) == "numbers"
            and self._is_money(column, role)
        ]
        if len(found) != 1 or any(heading.role == role for heading in self.headings):
            return []
        self.free[found[0]] = self.free[found[0]]._replace(role=role, rank=GUESS)
        return found

    def _is_money(self, column: int, role: str) -> bool:
        heading, texts = (
            self.free[column],
            [self.table.header[column], *self.table.texts(column)[:5]],
        )
        is_estimate = role == "cost" and "estimate" in heading.words
        return is_estimate or heading.has(CURRENCIES) or any(map(currency_in, texts))

    def missing(self, role: str) -> ProblemError:
        reason = f"there is no column for {role!r}. Add one"
        kinds = ("text",) if role == "project" else FIGURES
        free = [c for c in self.free if self.kind(c) in kinds and c not in self.declared]
        # Not those that plainly are something else, if any could be this.
        free = [c for c in free if self.free[c].role in ("", role)] or free
        if not free:
            return self.refusal(None, f"{reason}.")
        # Codes stand before the name and the cost, and amounts after them.
        first = min(self.table.roles, default=0)
        free.sort(key=lambda column: (role not in self.free[column].words, column < first))
        found = checks.listing((repr(self.table.key(column)) for column in free), "or")
        flag = self.table.flag(free[0], role)
        return self.refusal(None, f"{reason}, or say that {found} is it, as in {flag}.")

    def with_figures(self, role: str) -> list[int]:
        """A heading such as `Benefits` may stand over prose."""
        found = self.candidates(role)
        sure = [c for c in found if self.free[c].rank >= EXACT or self.kind(c) in FIGURES]
        return (
            [c for c in sure if self.free[c].rank > LIKELY or self.kind(c) == "numbers"]
            if (role in ("cost", "value"))
            else sure
        )

    def bare(self) -> list[int]:
        return [
            c for c, heading in self.free.items() if heading.is_bare and self.kind(c) in FIGURES
        ]

    def best(self, role: str, columns: list[int]) -> int:
        """The one that ranks highest. Of equals, their total."""
        if columns[1:]:
            # Figures beside the table may stand under a word such as Budget.
            filled = {c: len(self.table.rows) - self.table.cells(c).count("") for c in columns}
            columns = [
                c
                for c in columns
                if self.free[c].rank >= EXACT
                or 2 * filled[c] > max(filled.values())
                or self.free[c].has(TOTALS)
                or self.free[c].period
            ]
            columns = columns or [*filled]
        top = max(self.free[column].rank for column in columns)
        best = [column for column in columns if self.free[column].rank == top]
        totals = [c for c in columns if self.free[c].has(TOTALS | MEANS)]
        asked = [c for c in columns if self.free[c].has(REQUESTS) and not self.free[c].period]
        is_whole = len(totals) == 1 and self.is_sum(totals[0], columns)
        if (
            len(asked) == 1
            and asked[0] not in best
            and top < EXACT
            and self._exceeds(best[0], asked[0])
        ):
            # A funder's budget pays only what is asked of it.
            best, totals = [best[0], *asked], []
        if len(totals) == 1 and top < EXACT and (totals[0] in best or is_whole):
            return totals[0]
        if all(self.table.cells(c) == self.table.cells(best[0]) for c in best[1:]):
            return best[0]
        if (total := self.bare_total(best)) is not None:
            self.free[total] = self.free[total]._replace(rank=LIKELY)
            return total
        first, second = best[:2]
        said = f"repeats the column {checks.shown(self.table.header[first])}"
        advice = f"Say which is the {role}: {self.table.flag(first, role)} or "
        advice += self.table.flag(second, role) + ". Give both to add them" * (role == "cost")
        if top == DECLARED:
            advice = f"Give only one the role {role!r}"
        raise self.refusal(second, f"{said}, as either could be the {role}. {advice}.")

    def _exceeds(self, whole: int, part: int) -> bool:
        rows = zip(self.table.figures(whole), self.table.figures(part), strict=True)
        gaps = [(a or 0) - (b or 0) for a, b in rows]
        return min(gaps) >= 0 and max(gaps) > 0

    def is_sum(self, total: int, columns: list[int]) -> bool:
        parts = [column for column in columns if column != total]
        return len(parts) > 1 and is_result_of(self.table, total, parts, share=_MOST_ROWS)

    def bare_total(self, parts: list[int]) -> int | None:
        totals = (c for c in self.bare() if self.free[c].has(TOTALS))
        return next((column for column in totals if self.is_sum(column, parts)), None)
