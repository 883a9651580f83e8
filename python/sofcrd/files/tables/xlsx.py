"""The cells of an xlsx workbook.

It is read with the standard library's XML parser. The usual readers cannot tell a blank cell from a
formula that was never calculated without a second pass, and some fill a sparse sheet in memory.
"""

from __future__ import annotations

import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeAlias
from xml.parsers import expat

from ... import limits
from ...errors import Place, ProblemError, placed
from .sheet import Cell, Percentage, Sheet, Unusable, too_large

Attributes: TypeAlias = dict[str, str]

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, expat.ExpatError),
    *(EOFError, OSError, LookupError, ValueError, RuntimeError, OverflowError),
)
_CHUNK = 2**20
_MOST_ENTRIES = 200_000
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_PERCENT_FORMATS = {9, 10}
_DATE = Unusable("holds a date or a time. Format the cell as a number or as text, and retype it.")
_UNCALCULATED = Unusable(
    "holds a formula that was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it and save it."
)


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _damage_reported():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
            # zipfile never unpacks more than a part declares.
            size = sum(p.file_size for p in self._zip.infolist() if "/media/" not in p.filename)
            if size > limits.UNPACKED_WORKBOOK_BYTES:
                raise ProblemError(
                    f"unpacks to more than {limits.UNPACKED_WORKBOOK_BYTES >> 20} MB, the most "
                    "that is read. Copy the sheets that are needed to a new workbook."
                )
            self._unread = limits.UNPACKED_WORKBOOK_BYTES
            main = next(p for kind, p in self._links("").values() if kind == "officeDocument")
            links = self._links(main)
            elements = self._elements(main, "sheet", "calcPr")
            self._parts: dict[str, str] = {}
            self.hidden: set[str] = set()
            for sheet in elements["sheet"]:
                kind, part = links[next(v for k, v in sheet.items() if k.endswith(":id"))]
                if kind == "worksheet":
                    self._parts[sheet["name"]] = part
                if sheet.get("state", "visible") != "visible":
                    self.hidden.add(sheet["name"])
            self.names = list(self._parts)
            # Libraries that cannot calculate store 0 for each formula, and set this flag.
            self.stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in elements["calcPr"])
            parts = dict(links.values())
            self.strings: list[str] = []
            if "sharedStrings" in parts:
                self._parse(parts["sharedStrings"], _Reader(self, Sheet()))
            self.formats = self._formats(parts["styles"]) if "styles" in parts else {}

    def sheet(self, name: str) -> Sheet:
        reader = _Reader(self, Sheet(name))
        try:
            with _damage_reported():
                self._parse(self._parts[name], reader)
                reader.fill_merged_cells()
        except ProblemError as error:
            raise placed(error, Place(sheet=name)) from None
        return reader.sheet

    def _parse(self, part: str, handler: _Handler) -> None:
        self._unread -= self._zip.getinfo(part).file_size
        if self._unread < 0:
            raise too_large(f"{limits.UNPACKED_WORKBOOK_BYTES >> 20} MB of cells")
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
        parser.CharacterDataHandler = handler.characters
        with self._zip.open(part) as file:
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
                # The parser holds a whole tag in memory, and every name that it has met.
                if (
                    file.tell() - parser.CurrentByteIndex > 4 * _CHUNK
                    or len(parser.intern) > 10_000
                ):
                    raise ValueError("its XML is not a spreadsheet's")
        parser.Parse(b"", True)

    def _elements(self, part: str, *tags: str) -> dict[str, list[Attributes]]:
        """The attributes of these tags. A tag may be given as PARENT/TAG."""
        lister = _Lister(tags)
        self._parse(part, lister)
        return lister.found

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        listed = self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for link in listed["Relationship"]
        }

    def _formats(self, part: str) -> dict[str, Callable[[float], Cell]]:
        """What a number means in each style that does not show it plainly."""
        elements = self._elements(part, "numFmts/numFmt", "cellXfs/xf")
        dates, percentages = set(_DATE_FORMATS), set(_PERCENT_FORMATS)
        for custom in elements["numFmts/numFmt"]:
            code = re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", custom["formatCode"][:255])
            number = int(custom["numFmtId"])
            dates.discard(number)
            if re.search("[dmyhs]", code, re.IGNORECASE) and not re.search("[0#]", code):
                dates.add(number)
            elif "%" in code:
                percentages.add(number)
        formats: dict[str, Callable[[float], Cell]] = {}
        for position, style in enumerate(elements["cellXfs/xf"]):
            if (number := int(style.get("numFmtId", 0))) in dates:
                formats[str(position)] = lambda _: _DATE
            elif number in percentages:
                formats[str(position)] = Percentage
        return formats


class _Handler:
    def __init__(self) -> None:
        self.open: list[str] = [""]

    def start(self, tag: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        self.open.pop()

    def characters(self, text: str) -> None:
        pass

    def enter(self, tag: str) -> str:
        """The tag without its namespace."""
        self.open.append(tag := tag.rpartition(":")[2])
        if len(self.open) > limits.NESTING:
            raise ValueError("its XML is nested too deeply")
        return tag


class _Lister(_Handler):
    def __init__(self, tags: tuple[str, ...]) -> None:
        super().__init__()
        self.found: dict[str, list[Attributes]] = {tag: [] for tag in tags}

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = self.enter(tag)
        for key in self.found.keys() & {tag, f"{self.open[-2]}/{tag}"}:
            self.found[key].append(attributes)
            if len(self.found[key]) > _MOST_ENTRIES:
                raise too_large(f"{_MOST_ENTRIES:,} sheets or styles")


class _Reader(_Handler):
    """Reads a worksheet, or the strings that worksheets share."""

    def __init__(self, book: Workbook, sheet: Sheet) -> None:
        super().__init__()
        self.book, self.sheet = book, sheet
        self.number, self.column, self.characters_read = 0, -1, 0
        self.row: list[Cell] = []
        self.cell: Attributes = {}
        self.pieces: list[str] = []
        self.has_formula = self.has_value = False
        self.merged: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = self.enter(tag)
        if tag in ("c", "si"):
            self.cell, self.pieces = attributes, []
            self.has_formula = self.has_value = False
        elif tag == "v":
            self.has_value = True
        elif tag == "f":
            self.has_formula = True
        elif tag == "row":
            self.number = int(attributes.get("r", self.number + 1))
            self.row, self.column = [], -1
            if attributes.get("hidden") in ("1", "true") and len(self.sheet.hidden) < limits.ROWS:
                self.sheet.hidden.add(self.number)
        elif tag == "mergeCell":
            self.sheet.count(1, 0)
            self.merged.append(attributes["ref"])

    def characters(self, text: str) -> None:
        # rPh holds the reading of Japanese text, which is no part of it.
        if self.open[-1] in ("v", "t") and self.open[-2] != "rPh":
            self.pieces.append(text)

    def end(self, tag: str) -> None:
        tag = self.open.pop()
        if tag == "c":
            reference = self.cell.get("r")
            self.column = _column(reference.rstrip("0123456789")) if reference else self.column + 1
            if (self.pieces or self.has_formula) and (value := self.value()) != "":
                if self.column >= limits.COLUMNS:
                    raise too_large(f"{limits.COLUMNS:,} columns (see {reference or 'its end'})")
                _put(self.row, self.column, value)
        elif tag == "row":
            self.sheet.append(self.number, self.row)
        elif tag == "si":
            self.sheet.count(1, 0)
            self.book.strings.append(_unescaped("".join(self.pieces)))

    def value(self) -> Cell:
        kind, text = self.cell.get("t", "n"), "".join(self.pieces)
        if self.has_formula:
            is_blank_text = kind == "str" and self.has_value
            if not (text or is_blank_text) or (self.book.stale and text == "0"):
                return _UNCALCULATED
        if kind == "n":
            number = int(text) if text.isdecimal() else float(text)
            shown_as = self.book.formats.get(self.cell.get("s", "0"))
            return shown_as(number) if shown_as else number
        if kind == "e":
            return Unusable(f"holds the error {text[:20]}. Mend its formula, or type a value.")
        if kind == "b":
            return "FALSE" if text == "0" else "TRUE"
        if kind == "d":
            return _DATE
        text = self.book.strings[int(text)] if kind == "s" else _unescaped(text)
        # One shared string may stand in any number of cells.
        self.characters_read += len(text)
        if self.characters_read > limits.UNPACKED_WORKBOOK_BYTES:
            raise too_large(f"{limits.UNPACKED_WORKBOOK_BYTES >> 20} MB of text")
        return text

    def fill_merged_cells(self) -> None:
        """A cell merged downwards belongs to each of its rows."""
        rows = self.sheet.rows
        positions = {number: position for position, number in enumerate(self.sheet.numbers)}
        for area in self.merged:
            corners = re.findall(r"([A-Za-z]+)\$?([0-9]+)", area)
            column, top = _column(corners[0][0]), positions.get(int(corners[0][1]))
            if top is None or column >= len(rows[top]):
                continue
            for below in range(top + 1, len(rows)):
                if int(self.sheet.numbers[below]) > int(corners[-1][1]):
                    break
                self.sheet.count(max(1, column + 1 - len(rows[below])), 0)
                _put(rows[below], column, rows[top][column])


def _put(row: list[Cell], column: int, value: Cell) -> None:
    if column >= len(row):
        row += [""] * (column + 1 - len(row))
    row[column] = value


@lru_cache(maxsize=limits.COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no proper address")
    return sum(26**n * (ord(c) - ord("@")) for n, c in enumerate(reversed(letters.upper()))) - 1


def _unescaped(text: str) -> str:
    if "_x" in text:
        text = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return text.strip()


def _refuse_entities(*_: object) -> None:
    raise ValueError("its XML declares a document type")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except ProblemError:
        raise
    except (*_DAMAGE, StopIteration) as error:
        raise ProblemError(
            f"is damaged, or is not an xlsx workbook ({str(error)[:100] or 'a part is missing'}). "
            "Open it in a spreadsheet program and save it as .xlsx."
        ) from None
