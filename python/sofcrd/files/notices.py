"""What reading left out, guessed or doubted."""

from __future__ import annotations

import shlex
from collections.abc import Iterable

from .. import checks
from ..errors import Place, ProblemError, placed
from ..problem import money
from ..problem.definition import Problem, has_unknown_budget

_MOST_SENTENCES = 20


class Notices:
    """Each has its own place. Those of a routine kind share a sentence, so that they stay few."""

    def __init__(self) -> None:
        self.listed: list[ProblemError] = []
        self._own: list[str] = []
        self._columns: list[tuple[Place, tuple[str, str]]] = []
        self._held: set[str] = set()
        self._are_rows = False
        self._sheets: list[Place] = []

    def add(self, reason: str, place: Place) -> None:
        self._own.append(str(self._list(reason, place)))

    def add_column(self, place: Place, key: str, role: str, holds: str, *, is_row: bool) -> None:
        """A column of figures or ratings with no role. `key` names it in a flag; `role` may suit it."""
        self._columns.append((place, (key, role)))
        self._held.add(holds)
        self._are_rows = is_row
        self._list(f"its {holds} were not read. {_column_advice([(key, role)])}", place)

    def add_sheet(self, place: Place) -> None:
        self._sheets.append(place)
        self._list("this sheet was not read", place)

    def sentences(self) -> tuple[str, ...]:
        said = [*dict.fromkeys(self._own)]
        if len(said) > _MOST_SENTENCES:
            said[_MOST_SENTENCES:] = [f"`sofcrd check` lists {len(said) - _MOST_SENTENCES} more"]
        if self._columns:
            places, keys = zip(*self._columns, strict=True)
            names = (str(Place(column=p.column, heading=p.heading)) for p in places)
            if self._are_rows:
                names = (f"{p.row} ({p.heading})".removesuffix(" ()") for p in places)
            listed = _joined(name.removeprefix("column ") for name in names)
            held, noun = " and ".join(sorted(self._held)), "row" if self._are_rows else "column"
            reason = f"the {held} in {noun}{'s' * (len(keys) > 1)} {listed} were not read. "
            where = Place(places[0].file, places[0].sheet)
            said.append(str(placed(ProblemError(reason + _column_advice([*keys])), where)))
        if self._sheets:
            listed = _joined(repr(place.sheet) for place in self._sheets)
            verb = "sheets {} were" if len(self._sheets) > 1 else "sheet {} was"
            reason = f"the {verb.format(listed)} not read"
            said.append(str(placed(ProblemError(reason), Place(self._sheets[0].file))))
        return tuple(said)

    def _list(self, reason: str, place: Place) -> ProblemError:
        self.listed.append(notice := placed(ProblemError(reason), place))
        return notice


def column_flag(key: str, role: str) -> str:
    """The flag that gives a column a role, quoted so that a shell leaves it as it is."""
    text = f"{key}={role}"
    return "--column " + (shlex.quote(text) if {*text} & {*'$`"!\\'} else f'"{text}"')


def unaffordable(problem: Problem, scaled_cost: str) -> str | None:
    """A budget that buys nothing is nearly always in another unit than the costs."""
    if has_unknown_budget(problem) or problem.scales:
        return None
    limits = money.by_budget(problem.budget)
    for project in problem.projects.values():
        if money.is_uncertain(project.cost) or all(
            cost <= limits.get(name, 0) for name, cost in money.by_budget(project.cost).items()
        ):
            return None
    budget = checks.listing(f"{n} {money.written(limit)}".strip() for n, limit in limits.items())
    return (
        f"no project can be afforded with a budget of {budget}{scaled_cost}. Give the budget in "
        "the unit that the costs hold."
    )


def _joined(names: Iterable[str]) -> str:
    """Unlike `checks.listing`, it leaves none out."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _column_advice(columns: list[tuple[str, str]]) -> str:
    likely = [column for column in columns if column[1]][:2] or [(columns[0][0], "ROLE")]
    given = " or ".join(column_flag(*column) for column in likely)
    ignored = " ".join(column_flag(key, "ignore") for key, _ in columns[:8])
    return f"If {'one' if columns[1:] else 'it'} matters, say what it is, as in {given}; if not, {ignored}"
