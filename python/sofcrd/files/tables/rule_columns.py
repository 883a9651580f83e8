"""Rules given as columns of the table of projects: Must fund, Exclude, Depends on."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from ... import checks
from ...errors import ProblemError
from ..cells.sheet import Cell
from ..draft import UNREAD, section
from .contents import content_kind
from .headings import Heading, read_heading, simplified
from .names import all_folded, as_text, folded, unquoted
from .remarks import funding_remarks, stated_rule, unapplied, unknown_states
from .table import DASHES, Table
from .vocabulary import CLASSES, DECLARED, GUESS, HEADS, NEUTRAL, NO, STATUSES, THINGS, YES

FLAGS = ("mandatory", "excluded", "included")
LINKS = ("requires", "required_by", "at_most_one", "exactly_one")
_OF_THE_PROJECT = CLASSES.union(
    NEUTRAL, THINGS, ["gate"], (w for w in HEADS if HEADS[w][0] == "cost")
)
# A scheduler's link: an ID, which ends are tied, and a lag.
_SCHEDULED = re.compile(r"([0-9]+)[FS]{2}(?: ?[-+] ?[0-9.]+ ?[a-z%]*)?")
_NOTHING = ("", "none", "no", "n/a", "na", "nil", "keine", *DASHES)


class References:
    """Finds the projects that a cell names, by their names or by their codes."""

    def __init__(self, table: Table, names: list[Any]) -> None:
        self.known: dict[str, str] = {}
        for column, heading in enumerate(map(read_heading, table.header)):
            is_code = heading.role in ("project", "identifier") and heading.rank
            if is_code and table.cells(column) != names:
                rows = [(row, n) for row, n in enumerate(names) if n and n is not UNREAD]
                codes = {
                    folded(table.sheet.shown(table.numbers[row], column, cell)): name
                    for row, name in rows
                    if (cell := table.rows[row][column]) != ""
                }
                if len(codes) == len({*codes.values()}) == len({name for _, name in rows}):
                    self.known = codes | self.known
        # By now the table's own are in the draft, after any that a TOML file gave.
        projects = [*table.draft.data["projects"]]
        self.known.update(zip(all_folded(projects), projects, strict=True))

    def parts(self, cell: Cell) -> list[str]:
        text = as_text(cell)
        if self.find(text):
            return [text]
        items = [item.strip() for item in re.split(r"[,;\n|]", text)]
        joined = ([i] if self.find(i) else re.split(r" and | und | ?[&+] ?", i) for i in items)
        return [part for parts in joined for part in parts if part.lower() not in _NOTHING]

    def find(self, text: str) -> str | None:
        found = self.known.get(folded(unquoted(text) or text))
        return found or (self.known.get(link[1]) if (link := _SCHEDULED.fullmatch(text)) else None)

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
        rows = zip(cells, own, strict=True)
        given = ((c, n) for c, n in rows if c != "" and isinstance(c, str | int | float))
        return any(
            self.find(part) not in (None, name)
            for cell, name in islice(given, 200)
            for part in self.parts(cell)
        )


def claim_rule_columns(table: Table, free: dict[int, Heading]) -> None:
    """`Required` may head yes and no, names or money, so what a column holds decides too."""
    for column, heading in [*free.items()]:
        if heading.role not in (*FLAGS, *LINKS):
            if heading.has(CLASSES) and (rules := _stated_rules(table, column, heading)):
                table.claim("mandatory" if "mandatory" in rules else "excluded", column)
                del free[column]
            continue
        if heading.role == "required_by" and content_kind(table.cells(column)) == "dates":
            continue
        cells = [cell for cell in table.cells(column) if cell != ""]
        flags = sum(_flag(cell, heading.role) is not None for cell in cells)
        is_flags = flags == len(cells) or (heading.rank > GUESS and 2 * flags > len(cells))
        if heading.rank == DECLARED or heading.role in LINKS or (is_flags and _is_own(heading)):
            table.claim(heading.role, column)
            del free[column]


def _is_own(heading: Heading) -> bool:
    """Whether it is said of the project, as `Training mandatory` is not."""
    return heading.rank > GUESS or all(
        word in HEADS or word in NEUTRAL or word in THINGS or word == "already"
        for word in heading.words
    )


def _stated_rules(table: Table, column: int, heading: Heading) -> set[str]:
    """Under `Category`, Mandatory is said of the project. Under `Permit type`, it is not."""
    if heading.rank == DECLARED or not heading.words <= _OF_THE_PROJECT:
        return set()
    stated = map(stated_rule, funding_remarks(table.cells(column)))
    return {rule.role for rule in stated if rule}


def read_rule_columns(table: Table, names: list[Any], declared: dict[int, str | None]) -> None:
    """`names` has each row's project. A column of links that names none is given up."""
    references = None
    for column, role in [*table.roles.items()]:
        if role in FLAGS and _is_categories(table, column, str(role)):
            _read_categories(table, column, names, column in declared)
        elif role in FLAGS:
            _read_flags(table, column, str(role), names, column in declared)
        elif role in LINKS:
            references = references or References(table, names)
            cells = table.cells(column)
            if references.are_in(cells, names) and role != "exactly_one":
                _read_links(table, column, str(role), names, references)
            elif role not in ("requires", "required_by") and content_kind(cells) != "flags":
                _read_labels(table, column, str(role), names, column in declared)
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


def _is_categories(table: Table, column: int, role: str) -> bool:
    """Such as Mandatory, Growth and Upkeep, and not yes and no."""
    if read_heading(table.header[column]).role in FLAGS:
        return False
    cells = {*table.cells(column)}
    rules = {rule.role for rule in map(stated_rule, cells) if rule}
    return role in rules and not any(simplified(str(cell)) in YES for cell in cells)


def _read_categories(table: Table, column: int, names: list[Any], is_declared: bool) -> None:
    cells = table.cells(column)
    rules = {cell: rule for cell in {*cells} if (rule := stated_rule(cell))}
    guessed = []
    for kind in ("mandatory", "excluded"):
        rows = [row for row, cell in enumerate(cells) if cell in rules and rules[cell].role == kind]
        chosen = _apply(table, column, kind, rows, names)
        if unsure := [name for name, row in chosen.items() if rules[cells[row]].rank == GUESS]:
            said = checks.listing(dict.fromkeys(repr(cells[chosen[name]]) for name in unsure))
            guessed.append(f"{said} was taken to make {checks.listing(unsure)} {kind}")
    if guessed and not is_declared:
        advice = _confirmation(table, column, str(table.roles[column]))
        table.notice((), column, f"{'; '.join(guessed)}. {advice}")
    remarks = funding_remarks(cells)
    if read_heading(table.header[column]).has(STATUSES):
        remarks |= unknown_states(cells)
    rest = {text: rows for text, rows in remarks.items() if text not in rules}
    if rest and not is_declared:
        table.notice((), column, unapplied(table, column, rest, names))


def _read_flags(table: Table, column: int, role: str, names: list[Any], is_declared: bool) -> None:
    # Beside the role's own word, such as Required, any other means no.
    cells = {*table.cells(column)}
    is_categories = is_declared and any(read_heading(str(cell)).role == role for cell in cells)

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
    chosen = _apply(table, column, kind, rows, names)
    if chosen and not is_declared and read_heading(table.header[column]).rank == GUESS:
        advice = _confirmation(table, column, role)
        table.notice((), column, f"was taken to make {checks.listing(chosen)} {kind}. {advice}")


def _confirmation(table: Table, column: int, role: str) -> str:
    return f"To confirm it: {table.flag(column, role)}; if not, {table.flag(column, 'ignore')}"


def _apply(
    table: Table, column: int, kind: str, rows: list[int], names: list[Any]
) -> dict[str, int]:
    """Makes these rows' projects mandatory or excluded, and returns each with its row."""
    chosen = {names[row]: row for row in rows if names[row] and names[row] is not UNREAD}
    if chosen:
        _add(_list(table, section(table.draft.data, "rules"), kind), chosen)
    for name, row in chosen.items():
        table.draft.places.setdefault(("rules", kind), (table, row, column))
        table.draft.places.setdefault(("rules", kind, name), (table, row, column))
    return chosen


def _read_links(table: Table, column: int, role: str, names: list[Any], known: References) -> None:
    pairs: set[frozenset[str]] = set()
    needs: dict[str, list[str]] = {}
    for row, others in enumerate(table.read(column, known.named_in)):
        if not others or others is UNREAD or not (name := names[row]) or name is UNREAD:
            continue
        table.sheet.count(len(others), 0)
        rules = section(table.draft.data, "rules")
        for other in others:
            if role in ("requires", "required_by"):
                needy, needed = (name, other) if role == "requires" else (other, name)
                needs.setdefault(needy, []).append(needed)
                table.draft.places.setdefault(("rules", "requires", needy), (table, row, column))
            elif other != name and (pair := frozenset((name, other))) not in pairs:
                pairs.add(pair)
                _list(table, rules, role).append([name, other])
    for name, others in needs.items():
        _add(_list(table, section(table.draft.data["rules"], "requires"), name), others)


def _read_labels(table: Table, column: int, role: str, names: list[Any], is_declared: bool) -> None:
    groups: dict[str, dict[str, int]] = {}
    for row, label in enumerate(table.read(column, lambda cell: folded(as_text(cell)))):
        if isinstance(label, str) and label not in _NOTHING and isinstance(names[row], str):
            groups.setdefault(label, {})[names[row]] = row
    lone = [row for members in groups.values() if len(members) == 1 for row in members.values()]
    if lone and role == "at_most_one":
        table.notice(
            lone, column, "is neither a project nor a label of another row, so it rules out nothing"
        )
    is_guess = not is_declared and read_heading(table.header[column]).rank == GUESS
    if is_guess and len(lone) < len(groups):
        reason = "projects with the same entry were taken for alternatives, of which one at most"
        table.notice((), column, f"{reason} is funded. {_confirmation(table, column, role)}")
    for members in groups.values():
        if len(members) > 1 or role == "exactly_one":
            _list(table, section(table.draft.data, "rules"), role).append([*members])


def _add(listed: list[Any], names: Iterable[str]) -> None:
    """Two columns may state one rule, as Predecessors and Successors do."""
    known = {name for name in listed if isinstance(name, str)}
    listed += [name for name in dict.fromkeys(names) if name not in known]


def _list(table: Table, rules: dict[str, Any], key: str) -> list[Any]:
    """A TOML file that names the table may have begun the list."""
    if not isinstance(found := rules.setdefault(key, []), list):
        raise ProblemError(f"must be a list, not {checks.shown(found)}", "rules", key)
    return found
