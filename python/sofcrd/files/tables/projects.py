"""The table of projects: a row for each parameter, or a row for each project and its value."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from ... import checks, limits
from ...errors import ProblemError, placed
from ...problem.definition import check_project_count
from ...problem.models import SOFC_PARAMETERS
from ...problem.projects import EFFECTS
from ...problem.syntax import WORD
from ..draft import STAND_IN, UNREAD, Draft, Path, section
from .header import Columns
from .names import Names, keyword
from .numerals import is_call
from .sheet import Cell, Sheet
from .table import Table
from .totals import drop_other_rows

PROJECTS = Columns(
    known=(
        *("project", "cost", "success", "value"),
        *("component", "technology", "parameter", "today", "add", "multiply", "set"),
    ),
    key="project",
    money=("cost",),
    aliases={
        "project_name": "project",
        "technologies": "technology",
        **dict.fromkeys(["success_probability", "probability_of_success"], "success"),
        **dict.fromkeys(["success_rate", "success_chance", "chance_of_success"], "success"),
    },
    hints={
        **dict.fromkeys(["success", "probability", "prob", "chance", "likelihood"], "success"),
        **dict.fromkeys(["multiplier", "multiply"], "multiply"),
        "add": "add",
        "tech": "technology",
    },
)
_RULE_WORDS = ("mandatory", "excluded", "requires", "at_most_one", "exactly_one")
# What a table of values stands for.
_COMPONENT, _TECHNOLOGY, _PARAMETER = "portfolio", "total", "value"


def read_projects(sheet: Sheet, draft: Draft, file: str = "") -> None:
    """Adds the table's projects and technologies to the draft, and a model if it has none."""
    table = Table(sheet, PROJECTS, draft, file)
    figures = ("success", "value", "today", *EFFECTS)
    table.numeric = table.money_columns("cost")
    table.numeric += [table.columns[key] for key in figures if key in table.columns]
    _check_columns(table)
    drop_other_rows(table)
    if not table.rows and not draft.errors:
        raise placed(
            ProblemError("there are no projects under this header"), table.place(None, None)
        )
    if hidden := [row for row, number in enumerate(table.numbers) if number in sheet.hidden]:
        reason = f"hidden rows are read like the others; there are {len(hidden)}, from this one on"
        draft.warn(reason, table.place(hidden[0], None))
    reader = _Reader(table)
    if "parameter" in table.columns:
        reader.read_parameters()
    else:
        reader.read_values()
    reader.check_costs()


def _check_columns(table: Table) -> None:
    budget = table.draft.data.get("budget")
    if isinstance(budget, Mapping):
        if missing := [f"cost.{name}" for name in budget if ("cost", name) not in table.columns]:
            table.require(*missing)
    elif not table.money_columns("cost"):
        table.require("cost")
    if "parameter" not in table.columns:
        has_changes = table.columns.keys() & {"today", *EFFECTS}
        table.require("parameter" if has_changes else "value")
    elif "value" in table.columns:
        reason = "a table has either 'value' or 'parameter'. To have this ignored, start it with #."
        table.fail(None, table.columns["value"], reason)
    for column, heading in enumerate(table.header):
        if keyword(heading[:40]) in _RULE_WORDS:
            reason = "rules go in a workbook's Rules sheet, or in a TOML file that names this table"
            table.fail(None, column, reason)


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, self.draft = table, table.draft
        self.projects = section(self.draft.data, "projects")
        self.technologies = section(self.draft.data, "technologies")
        self.names = table.read("project", Names(self.projects))
        check_project_count(len(set(self.names) - {None}))
        self.costs = table.amounts("cost")
        in_percent = "success" in table.columns and "%" in table.header[table.columns["success"]]
        chance = self._chance_reader(in_percent)
        self.chances = table.read_numbers("success", chance, None if in_percent else (0, 1))
        self.name_column, self.cost_column = (
            table.columns["project"],
            table.money_columns("cost")[0],
        )
        self.first_rows: dict[str, int] = {}

    def read_values(self) -> None:
        table, column = self.table, self.table.columns["value"]
        for row, value in enumerate(table.read_numbers("value", self._value)):
            if not (name := self.names[row]):
                table.fail(row, self.name_column, "is blank. Name the project, or delete the row.")
            elif name in self.first_rows:
                first = table.numbers[self.first_rows[name]]
                table.fail(row, self.name_column, f"{name!r} is in row {first} too. Rename one.")
            elif name is not UNREAD:
                if value is None:
                    table.fail(row, column, f"{name!r} has no value. Give one, or delete the row.")
                amount = STAND_IN if value is None or value is UNREAD else value
                self._project(row, name)["add"] = {_TECHNOLOGY: {_PARAMETER: amount}}
        if self.technologies or "model" in self.draft.data:
            reason = "a table of values maximises their total, so it takes no model or technologies"
            raise placed(ProblemError(reason), table.place(None, column))
        self.technologies[_COMPONENT] = {_TECHNOLOGY: {_PARAMETER: 0}}
        objective = f"{_COMPONENT}.{_PARAMETER}"
        self.draft.data["model"] = {"kind": "formula", "objective": objective, "sense": "maximize"}

    def read_parameters(self) -> None:
        table, used = self.table, [*_names_in_model(self.draft.data.get("model"))]
        homes = {t: c for c, ts in self.technologies.items() if isinstance(ts, dict) for t in ts}
        spell_technology = Names(homes)
        given = table.read("technology", spell_technology)
        components = table.read("component", Names((c for c, _ in used), keywords=True))
        parameters = table.read("parameter", Names((p for _, p in used), keywords=True))
        amounts = {key: table.read_numbers(key, table.quantity) for key in ("today", *EFFECTS)}
        amounts = {key: values for key, values in amounts.items() if key in table.columns}

        owners = self._owners(given, spell_technology)
        for row, (_, technology) in enumerate(owners):
            component = components[row]
            if technology and component and component is not UNREAD:
                if (home := homes.setdefault(technology, component)) != component:
                    reason = f"{technology!r} is a technology of {home!r} already. Rename one."
                    table.fail(row, table.columns["component"], reason)
                elif parameters[row] is None:
                    self._technology(row, component, technology)
        for row, (name, technology) in enumerate(owners):
            if name:
                self._project(row, name)
            elif name is None and (self.costs[row] is not None or self.chances[row] is not None):
                table.fail(
                    row, self.name_column, "is blank. Name the project that this row is for."
                )
                continue
            if UNREAD in (name, technology, parameters[row]):
                continue
            for key, values in amounts.items():
                if values[row] is not None:
                    self._amount(row, key, values[row], name, technology, parameters[row], homes)
            if parameters[row] and technology in homes:
                self.draft.places.setdefault(
                    ("technologies", homes[technology], technology, parameters[row]),
                    (table, row, table.columns.get("today")),
                )
        self._choose_model()

    def check_costs(self) -> None:
        for name, row in self.first_rows.items():
            if "cost" not in self.projects[name]:
                self.projects[name]["cost"] = UNREAD
                reason = f"{name!r} has no cost. Give one, even if it is 0, or delete the row."
                self.table.fail(row, self.cost_column, reason)
            if (project := self.projects[name])["cost"] is UNREAD:
                project["cost"] = 0
            if project.get("success") is UNREAD:
                project["success"] = 0.5

    def _owners(self, given: list[Any], spell: Names) -> list[tuple[Any, Any]]:
        """Each row's project and technology. Where both are blank, as under a merged cell that was
        saved as CSV, they are those of the row above."""
        owners: list[tuple[Any, Any]] = []
        own: dict[Any, Any] = {UNREAD: UNREAD}
        for row, (name, technology) in enumerate(zip(self.names, given, strict=True)):
            if name and not technology:
                if name not in own:
                    own[name] = spell.of_project(name, str(self.table.rows[row][self.name_column]))
                technology = own[name]
            elif not name and not technology and owners and self.costs[row] is None:
                name, technology = owners[-1]
            owners.append((name or None, technology or None))
        return owners

    def _project(self, row: int, name: str) -> dict[str, Any]:
        if name is UNREAD:
            return {}
        if name not in self.first_rows:
            if name in self.projects:
                self.table.fail(row, self.name_column, f"{name!r} is in the TOML file too")
            self.first_rows[name], self.projects[name] = row, {}
            self.draft.places["projects", name] = (self.table, row, self.name_column)
        project: dict[str, Any] = self.projects[name]
        if isinstance(cost := self.costs[row], dict):
            for budget, part in cost.items():
                if isinstance(project.setdefault("cost", {}), dict):
                    path = ("projects", name, "cost", budget)
                    self._once(project["cost"], part, row, self.table.columns["cost", budget], path)
        elif cost is not None:
            self._once(project, cost, row, self.cost_column, ("projects", name, "cost"))
        if (chance := self.chances[row]) is not None:
            column = self.table.columns["success"]
            self._once(project, chance, row, column, ("projects", name, "success"))
        return project

    def _technology(self, row: int, component: str, name: str) -> dict[str, Any]:
        places, columns = self.draft.places, self.table.columns
        if (path := ("technologies", component, name)) not in places:
            places[path] = (self.table, row, columns.get("technology", self.name_column))
            places.setdefault(path[:2], (self.table, row, columns.get("component")))
        return section(section(self.technologies, component), name)

    def _amount(
        self,
        row: int,
        key: str,
        amount: object,
        name: str | None,
        technology: str | None,
        parameter: str | None,
        homes: Mapping[str, str],
    ) -> None:
        table, column = self.table, self.table.columns[key]
        if not parameter:
            table.fail(row, table.columns["parameter"], f"is blank, but the row gives {key!r}")
        elif not technology or (key != "today" and not name):
            table.fail(
                row, self.name_column, f"is blank, but the row gives {key!r}. Name the project."
            )
        elif key != "today":
            assert name is not None
            path = ("projects", name, key, technology, parameter)
            changes = self.projects[name].setdefault(key, {}).setdefault(technology, {})
            if parameter in changes:
                first = table.numbers[self.draft.places[path][1]]
                table.fail(
                    row, column, f"row {first} has this change too. Combine them in one row."
                )
            changes[parameter] = STAND_IN if amount is UNREAD else amount
            self.draft.places.setdefault(path, (table, row, column))
            where = table.columns.get("technology", self.name_column)
            self.draft.places.setdefault(path[:4], (table, row, where))
        elif technology not in homes:
            where = table.columns.get("component", column)
            table.fail(row, where, f"{technology!r} needs a component in one of its rows")
        else:
            values = self._technology(row, homes[technology], technology)
            place = ("technologies", homes[technology], technology, parameter)
            self._once(values, amount, row, column, place)
            if values[parameter] is UNREAD:
                values[parameter] = STAND_IN
                self.draft.stood_in.add(place)

    def _once(self, into: dict[Any, Any], value: object, row: int, column: int, path: Path) -> None:
        """Stores a value that may be repeated, but only alike."""
        if path[-1] not in into:
            into[path[-1]] = value
            self.draft.places[path] = (self.table, row, column)
        elif (
            (old := into[path[-1]]) != value
            and UNREAD not in (old, value)
            and path not in self.draft.stood_in
        ):
            first = self.draft.places.get(path)
            where = f"row {self.table.numbers[first[1]]}" if first else "another place"
            self.table.fail(
                row,
                column,
                f"is {checks.shown(value)}, but {where} has {checks.shown(old)}. Give it once, "
                "or the same each time.",
            )

    def _value(self, column: int, cell: Cell) -> object:
        if isinstance(cell, str) and is_call(cell):
            return self.table.quantity(column, cell)
        numeral = self.table.in_one_currency(column, self.table.numeral(column, cell))
        return checks.number(numeral.value)

    def _chance_reader(self, in_percent: bool) -> Callable[[int, Cell], float]:
        table = self.table

        def exceeds_one(row: list[Cell]) -> bool:
            try:
                return table.number(table.columns["success"], row[table.columns["success"]]) > 1
            except ProblemError:
                return False

        is_certain = in_percent and any(map(exceeds_one, table.rows))

        def chance(column: int, cell: Cell) -> float:
            numeral = table.numeral(column, cell)
            value = checks.number(numeral.value)
            if in_percent and value and not numeral.is_percentage:
                if not is_certain:
                    raise ProblemError(
                        f"could be {value:g}% or {100 * value:g}%, since the heading has a % sign. "
                        "Write the sign in the cell, or take it out of the heading."
                    )
                value = float(Decimal(repr(value)) / 100)
            elif 1 < value <= 100 and not numeral.is_percentage:
                raise ProblemError(f"must be from 0 to 1, not {value:g}. Did you mean {value:g}%?")
            return checks.number(value, low=0, high=1)

        return chance

    def _choose_model(self) -> None:
        if "model" in self.draft.data:
            return
        others = [component for component in self.technologies if component not in SOFC_PARAMETERS]
        if 2 * len(others) > len(self.technologies):
            reason = (
                f"the components ({checks.listing(others)}) are not a fuel cell's, so a model is "
                "needed. Give one in a workbook's Settings sheet, or in a TOML file that names "
                "this table."
            )
            raise placed(ProblemError(reason), self.table.place(None, None))
        self.draft.data["model"] = {"kind": "sofc"}


def _names_in_model(model: object) -> Iterator[tuple[str, str]]:
    """Components and parameters as the model spells them."""
    if not isinstance(model, Mapping) or model.get("kind") == "sofc":
        yield from ((c, p) for c, parameters in SOFC_PARAMETERS.items() for p in parameters)
        return
    parts = define.values() if isinstance(define := model.get("define"), Mapping) else ()
    text = " ".join(part for part in (model.get("objective"), *parts) if isinstance(part, str))
    pairs = re.findall(rf"((?>{WORD}))(?:\.({WORD}))?", text[: limits.FORMULA_CHARACTERS])
    yield from ((component, parameter) for component, parameter in pairs if parameter)
