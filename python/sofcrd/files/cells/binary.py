"""The surveys of Excel's two binary formats, xls and xlsb."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from typing import Any

from ... import limits
from ...errors import ProblemError
from .archive import Archive
from .look import PLAIN, Address, Area, Look, Style, format_code, raised
from .sheet import Cell, date_cell, error_cell, too_large
from .survey import Survey, Tab
from .tokens import is_shared, outline

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}

# The kinds of record in xlsb.
_ROW, _ERROR, _SHARED_TEXT, _NUMBER_FORMULA, _ERROR_FORMULA = 0, 3, 7, 9, 11
_STRING, _FONT, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGE = 19, 43, 44, 47, 60, 156, 176
_CELL_STYLES, _RICH_TEXT = 617, 62
# Array and shared formulas, with where their tokens start.
_SHARED_FORMULAS = {426: 17, 427: 16}
# And in xls.
_XLS_FORMULA, _XLS_END = 6, 10
_XLS_SHARED_FORMULAS = {0x221: 12, 0x4BC: 8}


class _Formulas:
    """Notes each cell's formula. One that cells share comes after the first of them."""

    def __init__(self, look: Look, *, is_xlsb: bool) -> None:
        self.look, self.is_xlsb = look, is_xlsb
        self.latest: Address = (1, 0)
        self.shared: dict[bytes, tuple[str, Address]] = {}
        self.pointer = b""

    def note(self, address: Address, tokens: bytes) -> None:
        """`tokens` includes the column of a shared formula's first cell."""
        self.latest, self.pointer = address, tokens
        if is_shared(tokens):
            self.look.formulas[address] = self.shared.get(tokens, ("", address))
        else:
            self.look.formulas[address] = outline(tokens, address, is_xlsb=self.is_xlsb), address

    def share(self, tokens: bytes) -> None:
        formula = outline(tokens, self.latest, is_xlsb=self.is_xlsb), self.latest
        self.shared[self.pointer] = self.look.formulas[self.latest] = formula


def _counted(record: bytes, at: int, width: int) -> bytes:
    """The bytes that follow their own count."""
    start = at + width
    return record[start : start + int.from_bytes(record[at:start], "little")]


def _with_raised_runs(text: str, runs: list[tuple[int, bool]]) -> str:
    """`runs` gives where each starts, and whether it is raised."""
    starts = [(0, False), *runs, (len(text), False)]
    pieces = ((text[a:b], up) for (a, up), (b, _) in zip(starts, starts[1:], strict=False))  # noqa: RUF007
    return "".join(raised(piece) if up else piece for piece, up in pieces).strip()


class Xlsb:
    def __init__(self, archive: Archive, main: str) -> None:
        self.archive, links = archive, archive.links(main)
        self.tabs: dict[str, Tab] = {}
        self._parts: dict[str, str] = {}
        for kind, record in self._records(main):
            if kind == _SHEET:
                link, end = _wide_text(record, 8)
                name, (role, part) = _wide_text(record, end)[0], links[link]
                if role == "worksheet":
                    self.tabs[name] = Tab(bool(record[0]), archive.parts.get(part, 0))
                    self._parts[name] = part
        parts = dict(links.values())
        self._styles: dict[int, Style] = {}
        self._fonts: list[bytes] = []
        if "styles" in parts:
            self._read_styles(parts["styles"])
        self._lengths: list[int] = []
        self._marked: dict[int, str] = {}
        if "sharedStrings" in parts:
            self._read_strings(parts["sharedStrings"])

    def survey(self, name: str) -> Survey:
        survey, number = Survey(), 0
        formulas = _Formulas(survey.look, is_xlsb=True)
        for kind, record in self._records(self._parts[name]):
            if kind == _ROW:
                number = _whole(record, 0) + 1
                survey.note_row(number, bool(record[11] & 16), record[11] & 7)
            elif 1 < kind <= _ERROR_FORMULA or kind == _RICH_TEXT:
                survey.reach(*(address := (number, _whole(record, 0))))
                self._note_cell(survey, address, kind, record)
                if kind in (_NUMBER_FORMULA, _ERROR_FORMULA):
                    tokens = _counted(record, start := 18 if kind == _NUMBER_FORMULA else 11, 4)
                    formulas.note(address, record[start + 4 :] if is_shared(tokens) else tokens)
            elif kind in _SHARED_FORMULAS:
                formulas.share(_counted(record, _SHARED_FORMULAS[kind], 4))
            elif kind == _COLUMNS and record[16] & 1:
                survey.hide_columns(_whole(record, 0), _whole(record, 4))
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", record)
                survey.merge(Area(top + 1, left, bottom + 1, right))
        return survey

    def _note_cell(self, survey: Survey, address: Address, kind: int, record: bytes) -> None:
        if style := self._styles.get(_whole(record, 4) & 0xFFFFFF):
            survey.look.styles[address] = style
        if kind in (_ERROR, _ERROR_FORMULA):
            survey.cells[address] = error_cell(_ERRORS.get(record[8], "#N/A"))
        elif kind == _RICH_TEXT:
            survey.cells[address] = self._rich_text(record, 8)
        elif kind == _SHARED_TEXT:
            survey.count_text(self._lengths[position := _whole(record, 8)])
            if position in self._marked:
                survey.cells[address] = self._marked[position]

    def _read_styles(self, part: str) -> None:
        custom: dict[int, str] = {}
        position = None
        for kind, record in self._records(part):
            if kind == _FORMAT:
                custom[struct.unpack_from("<H", record)[0]] = _wide_text(record, 2)[0]
            elif kind == _FONT:
                self._fonts.append(record)
            elif kind == _CELL_STYLES:
                position = 0
            elif kind == _STYLE and position is not None:
                _, number, font = struct.unpack_from("<3H", record)
                _, flags, weight = struct.unpack_from("<3H", self._fonts[font])
                style = Style(
                    format_code(number, custom), bool(flags & 8), weight > 500, record[11]
                )
                if style != PLAIN:
                    self._styles[position] = style
                position += 1

    def _read_strings(self, part: str) -> None:
        for kind, record in self._records(part):
            if kind == _STRING:
                if record[0] & 1:
                    self._marked[len(self._lengths)] = self._rich_text(record, 0)
                self._lengths.append(_whole(record, 1))

    def _rich_text(self, record: bytes, start: int) -> str:
        text, end = _wide_text(record, start + 1)
        count = _whole(record, end) if record[start] & 1 else 0
        runs = struct.iter_unpack("<2H", record[end + 4 : end + 4 + 4 * count])
        return _with_raised_runs(text, [(at, self._fonts[font][6] == 1) for at, font in runs])

    def _records(self, part: str) -> Iterator[tuple[int, bytes]]:
        data, at, count = self.archive.read(part), 0, 0
        while at < len(data):
            kind, at = _varying(data, at)
            size, at = _varying(data, at)
            if at + size > len(data):
                raise ValueError("a record is cut short")
            if (count := count + 1) > limits.CELLS:
                raise too_large(f"{limits.CELLS:,} cells")
            yield kind, data[at : at + size]
            at += size


def _varying(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    number = 0
    for shift in (0, 7, 14, 21):
        number, at = number | (data[at] & 127) << shift, at + 1
        if data[at - 1] < 128:
            break
    return number, at


def _whole(record: bytes, at: int) -> int:
    return int(struct.unpack_from("<I", record, at)[0])


def _wide_text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * _whole(record, at)
    return record[at + 4 : end].decode("utf-16-le"), end


class Xls:
    """xlrd gives the formats as well as the values, so its survey holds every cell."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._xlrd = xlrd
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ProblemError("has a password. Save a copy without one.")
        try:
            self._book = xlrd.open_workbook(
                file_contents=data,
                logfile=io.StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
            )
        except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
            if "encrypted" in str(error):
                raise ProblemError("has a password. Save a copy without one.") from None
            raise ValueError(str(error)) from None
        states = zip(self._book.sheet_names(), self._book._sheet_visibility, strict=True)
        self.tabs = {name: Tab(bool(state), 0) for name, state in states}

    def survey(self, name: str) -> Survey:
        book, survey = self._book, Survey()
        try:
            sheet = book.sheet_by_name(name)
        except self._xlrd.XLRDError as error:
            raise ValueError(str(error)) from None
        custom = {key: each.format_str for key, each in book.format_map.items() if key > 163}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.value != "":
                    survey.reach(row + 1, column)
                    runs = sheet.rich_text_runlist_map.get((row, column), ())
                    survey.cells[row + 1, column] = self._value(cell, runs, survey)
                    if (style := self._style(cell.xf_index, custom)) != PLAIN:
                        survey.look.styles[row + 1, column] = style
        for row, info in sheet.rowinfo_map.items():
            survey.note_row(row + 1, bool(info.hidden), info.outline_level)
        survey.look.hidden_columns = {c for c, info in sheet.colinfo_map.items() if info.hidden}
        for top, below, left, beyond in sheet.merged_cells:
            survey.merge(Area(top + 1, left, below, beyond - 1))
        self._note_formulas(book._sh_abs_posn[sheet.number], survey)
        return survey

    def _style(self, position: int, custom: dict[int, str]) -> Style:
        entry = self._book.xf_list[position]
        font = self._book.font_list[entry.font_index]
        code = format_code(entry.format_key, custom)
        return Style(code, bool(font.struck_out), font.weight > 500, entry.alignment.indent_level)

    def _value(self, cell: Any, runs: list[tuple[int, int]], survey: Survey) -> Cell:
        xlrd, fonts = self._xlrd, self._book.font_list
        if cell.ctype == xlrd.XL_CELL_TEXT:
            survey.count_text(len(cell.value))
            return _with_raised_runs(cell.value, [(at, fonts[f].escapement == 1) for at, f in runs])
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(_ERRORS.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2e6:
            return date_cell(str(xlrd.xldate_as_datetime(cell.value, self._book.datemode)))
        return int(cell.value) if cell.value.is_integer() else float(cell.value)

    def _note_formulas(self, at: int, survey: Survey) -> None:
        """xlrd gives only their results."""
        stream, kind, formulas = self._book.mem, 0, _Formulas(survey.look, is_xlsb=False)
        while kind != _XLS_END:
            kind, size = struct.unpack_from("<2H", stream, at)
            record = stream[at + 4 : at + 4 + size]
            if kind == _XLS_FORMULA:
                row, column = struct.unpack_from("<2H", record)
                formulas.note((row + 1, column), _counted(record, 20, 2))
            elif kind in _XLS_SHARED_FORMULAS:
                formulas.share(_counted(record, _XLS_SHARED_FORMULAS[kind], 2))
            at += 4 + size
