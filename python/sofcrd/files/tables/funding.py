"""The columns that every table of projects has: the name, the cost and the chance of success."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from ... import checks
from ...errors import ProblemError
from ...problem.definition import check_project_count
from ..draft import UNREAD, Path, Spot, section
from .names import Names
from .sheet import Cell
from .table import Table


class Funding:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.name_column = table.columns["project"]
        spell = Names(section(table.draft.data, "projects"))
        cells = [row[self.name_column] for row in table.rows]
        self.names: list[Any] = (
            [cell or None for cell in cells]
            if spell.keeps_all(cells)
            else table.read("project", spell)
        )
        check_project_count(len(set(self.names) - {None}))
        self.costs = table.amounts("cost")
        in_percent = "success" in table.columns and "%" in table.header[table.columns["success"]]
        chance = _chance_reader(table, in_percent)
        self.chances = table.read_numbers("success", chance, None if in_percent else (0, 1))
        self._owners: list[Any] = []

    def projects(self, owners: list[Any], *, once_each: bool = False) -> dict[str, dict[str, Any]]:
        """Adds the projects to the draft, without their changes. `owners` names each row's."""
        table, self._owners = self.table, owners
        projects: dict[str, dict[str, Any]] = {}
        first_rows: dict[str, int] = {}
        for row, (name, cost, chance) in enumerate(
            zip(owners, self.costs, self.chances, strict=True)
        ):
            if not name:
                if once_each or cost is not None or chance is not None:
                    table.fail(
                        row, self.name_column, "is blank. Name the project, or delete the row."
                    )
            elif name in projects:
                if once_each:
                    first = table.numbers[first_rows[name]]
                    table.fail(
                        row, self.name_column, f"{name!r} is in row {first} too. Rename one."
                    )
                elif cost != projects[name]["cost"] or chance != projects[name]["success"]:
                    self._merge(projects[name], row)
            elif name is not UNREAD:
                projects[name], first_rows[name] = {"cost": cost, "success": chance}, row

        known = table.draft.data["projects"]
        for name, project in projects.items():
            if name in known:
                table.fail(first_rows[name], self.name_column, f"{name!r} is in the TOML file too")
            if project["cost"] is None:
                reason = f"{name!r} has no cost. Give one, even if it is 0, or delete the row."
                table.fail(first_rows[name], table.money_columns("cost")[0], reason)
            if project["cost"] is None or project["cost"] is UNREAD:
                project["cost"] = 0
            if project["success"] is None or project["success"] is UNREAD:
                project["success"] = 1.0 if project["success"] is None else 0.5
        known.update(projects)
        table.draft.table_projects = [*projects]
        return projects

    def places(self) -> Iterator[tuple[Path, Spot]]:
        table = self.table
        for row, name in enumerate(self._owners):
            yield ("projects", name), (table, row, self.name_column)
            if (cost := self.costs[row]) is not None:
                yield ("projects", name, "cost"), (table, row, table.money_columns("cost")[0])
            for budget in cost if isinstance(cost, dict) else ():
                yield (
                    ("projects", name, "cost", budget),
                    (table, row, table.columns["cost", budget]),
                )

    def _merge(self, project: dict[str, Any], row: int) -> None:
        table, cost = self.table, self.costs[row]
        if isinstance(cost, dict) and isinstance(project["cost"], dict):
            for budget, part in cost.items():
                table.give_once(project["cost"], budget, part, row, table.columns["cost", budget])
        elif cost is not None:
            table.give_once(project, "cost", cost, row, table.money_columns("cost")[0])
        if (chance := self.chances[row]) is not None:
            table.give_once(project, "success", chance, row, table.columns["success"])


def _chance_reader(table: Table, in_percent: bool) -> Callable[[int, Cell], float]:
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
