"""Rules given as columns of the table of projects: Must fund, Exclude, Depends on."""

from __future__ import annotations

import re
from typing import Any

from ... import checks
from ...errors import ProblemError
from ..cells.sheet import Cell
from ..draft import UNREAD, section
from .contents import content_kind
from .headings import Heading, read_heading, simplified
from .names import as_text, folded, unquoted
from .table import DASHES, Table
from .vocabulary import DECLARED, GUESS, NO, YES

FLAGS = ("mandatory", "excluded", "included")
LINKS = ("requires", "at_most_one", "exactly_one")
_NOTHING = ("", "none", "no", "n/a", "na", "nil", "keine", *DASHES)


class References:
    """Finds the projects that a cell names, by their names or by their codes."""

    def __init__(self, table: Table, names: list[Any]) -> None:
        self.known: dict[str, str] = {}
        rows = [(row, name) for row, name in enumerate(names) if name and name is not UNREAD]
        for column, text in enumerate(table.header):
            heading = read_heading(text)
            if heading.role in ("project", "identifier") and heading.rank:
                codes = {
                    folded(table.sheet.shown(table.numbers[row], column, cell)): name
                    for row, name in rows
                    if (cell := table.rows[row][column]) != ""
                }
                if len(codes) == len({*codes.values()}) == len({name for _, name in rows}):
                    self.known = codes | self.known
        for name in (*table.draft.data["projects"], *(name for _, name in rows)):
            self.known[folded(name)] = name

    def parts(self, cell: Cell) -> list[str]:
        text = as_text(cell)
        if self.find(text):
            return [text]
        items = [item.strip() for item in re.split(r"[,;\n|]", text)]
        joined = ([i] if self.find(i) else re.split(r" and | und | ?[&+] ?", i) for i in items)
        return [part for parts in joined for part in parts if part.lower() not in _NOTHING]

    def find(self, text: str) -> str | None:
        return self.known.get(folded(unquoted(text) or text))

    def named_in(self, cell: Cell) -> list[str]:
        if isinstance(cell, str) and not self.find(cell) and cell.lower() in _NOTHING:
            return []
        found = []
        for part in self.parts(cell):
            if (name := self.find(part)) is None:
                raise checks.unknown("project", part, self.known.values())
            found.append(name)
        return found

    def are_in(self, cells: list[Cell], own: list[Any]) -> bool:
        """Whether any cell names a project other than its own row's."""
        given = [
            (c, n)
            for c, n in zip(cells, own, strict=True)
            if c != "" and isinstance(c, str | int | float)
        ]
        return any(
            self.find(part) not in (None, name)
            for cell, name in given[:200]
            for part in self.parts(cell)
        )


def claim_rule_columns(table: Table, free: dict[int, Heading]) -> None:
    """`Required` may head yes and no, names or money, so what a column holds decides too."""
    for column, heading in [*free.items()]:
        if heading.role not in (*FLAGS, *LINKS):
            continue
        cells = [cell for cell in table.cells(column) if cell != ""]
        flags = sum(_flag(cell, heading.role) is not None for cell in cells)
        is_flags = flags == len(cells) or (heading.rank > GUESS and 2 * flags > len(cells))
        if heading.rank == DECLARED or heading.role in LINKS or is_flags:
            table.claim(heading.role, column)
            del free[column]


def read_rule_columns(table: Table, names: list[Any], declared: dict[int, str | None]) -> None:
    """`names` has each row's project. A column of links that names none is given up."""
    references = None
    for column, role in [*table.roles.items()]:
        if role in FLAGS:
            _read_flags(table, column, str(role), names, column in declared)
        elif role in LINKS:
            references = references or References(table, names)
            cells = table.cells(column)
            if references.are_in(cells, names) and role != "exactly_one":
                _read_links(table, column, str(role), names, references)
            elif role != "requires" and content_kind(cells) != "flags":
                _read_labels(table, column, str(role), names)
            elif column in declared:
                _read_links(table, column, str(role), names, references)
            elif any(str(cell).lower() not in _NOTHING for cell in cells):
                table.pass_over(column, "not read")
                reason = "names no project of this table, so it was not read. To leave it out: "
                table.notice((), column, reason + table.flag(column, "ignore"))


def _flag(cell: Cell, role: str) -> bool | None:
    if not isinstance(cell, str):
        return bool(cell) if cell in (0, 1) else None
    word = simplified(cell[:40]).rstrip(".!\ufe0f")
    if word in YES or word in NO or word in ("optional", "discretionary"):
        return word in YES
    return True if read_heading(word).role == role and "?" not in word else None


def _read_flags(table: Table, column: int, role: str, names: list[Any], is_declared: bool) -> None:
    cells = table.cells(column)
    # In a column of categories, such as Mandatory, Growth and Upkeep, the others mean no.
    is_categories = is_declared and any(read_heading(str(cell)).role == role for cell in {*cells})

    def flag(cell: Cell) -> bool:
        if (said := _flag(cell, role)) is None and not is_categories:
            advice = f"To leave the column out: {table.flag(column, 'ignore')}"
            raise ProblemError(f"must be yes or no, not {checks.shown(as_text(cell))}. {advice}")
        return bool(said)

    flags = table.read(column, flag)
    rows = [row for row, said in enumerate(flags) if said is True]
    if role == "included":
        # Where only some are ticked, a blank means no.
        kept = {names[row] for row in rows}
        rows = [row for row, said in enumerate(flags) if said is False]
        rows = rows or [row for row, name in enumerate(names) if kept and name not in kept]
    kind = "mandatory" if role == "mandatory" else "excluded"
    chosen = {names[row]: row for row in rows if names[row] and names[row] is not UNREAD}
    for name, row in chosen.items():
        _list(table, section(table.draft.data, "rules"), kind).append(name)
        table.draft.places.setdefault(("rules", kind), (table, row, column))
        table.draft.places.setdefault(("rules", kind, name), (table, row, column))
    if chosen and not is_declared and read_heading(table.header[column]).rank == GUESS:
        advice = (
            f"To confirm it: {table.flag(column, role)}; if not, {table.flag(column, 'ignore')}"
        )
        table.notice((), column, f"was taken to make {checks.listing(chosen)} {kind}. {advice}")


def _read_links(table: Table, column: int, role: str, names: list[Any], known: References) -> None:
    pairs: set[frozenset[str]] = set()
    for row, others in enumerate(table.read(column, known.named_in)):
        if not others or others is UNREAD or not (name := names[row]) or name is UNREAD:
            continue
        table.sheet.count(len(others), 0)
        rules = section(table.draft.data, "rules")
        if role == "requires":
            _list(table, section(rules, role), name).extend(others)
            table.draft.places.setdefault(("rules", role, name), (table, row, column))
        for other in others if role != "requires" else ():
            if other != name and (pair := frozenset((name, other))) not in pairs:
                pairs.add(pair)
                _list(table, rules, role).append([name, other])


def _read_labels(table: Table, column: int, role: str, names: list[Any]) -> None:
    groups: dict[str, dict[str, int]] = {}
    for row, label in enumerate(table.read(column, lambda cell: folded(as_text(cell)))):
        if isinstance(label, str) and label not in _NOTHING and isinstance(names[row], str):
            groups.setdefault(label, {})[names[row]] = row
    lone = [row for members in groups.values() if len(members) == 1 for row in members.values()]
    if lone and role == "at_most_one":
        table.notice(
            lone, column, "is neither a project nor a label of another row, so it rules out nothing"
        )
    for members in groups.values():
        if len(members) > 1 or role == "exactly_one":
            _list(table, section(table.draft.data, "rules"), role).append([*members])


def _list(table: Table, rules: dict[str, Any], key: str) -> list[Any]:
    """A TOML file that names the table may have begun the list."""
    if not isinstance(found := rules.setdefault(key, []), list):
        raise ProblemError(f"must be a list, not {checks.shown(found)}", "rules", key)
    return found
