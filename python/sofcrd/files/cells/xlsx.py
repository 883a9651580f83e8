"""The survey of an xlsx workbook."""

from __future__ import annotations

import re

from ... import limits
from .archive import TOO_DEEP, TRUE, Archive, Attributes, Handler
from .look import PLAIN, Address, Style, areas, column_position, format_code, format_kind, raised
from .sheet import UNCALCULATED, error_cell, too_large
from .survey import Survey, Tab

# Rows of nothing but numbers and shared strings, with no formula, style or outline.
_PLAIN_ROWS = re.compile(
    rb'(?:<row r="([1-9][0-9]{0,6})"(?: (?:spans|ht|customHeight|x14ac:dyDescent)="[0-9:.]*")*>'
    rb'(?:<c r="[A-Z]{1,3}\1"(?:| t="s"| t="n")><v>[-+.0-9eE]{1,40}</v></c>){1,200}</row>){1,200}'
)
_PLAIN_STRING = re.compile(rb'<si><t(?: xml:space="preserve")?>([^<]*)</t></si>')


class Xlsx:
    def __init__(self, archive: Archive, main: str) -> None:
        self.archive = archive
        links = archive.links(main)
        elements = archive.elements(main, "sheets/sheet", "workbook/calcPr")
        self.tabs: dict[str, Tab] = {}
        self._parts: dict[str, str] = {}
        for sheet in elements["sheets/sheet"]:
            kind, part = links[next(v for k, v in sheet.items() if k.endswith(":id"))]
            if kind == "worksheet":
                is_hidden = sheet.get("state", "visible") != "visible"
                self.tabs[sheet["name"]] = Tab(is_hidden, archive.parts.get(part, 0))
                self._parts[sheet["name"]] = part
        # Libraries that cannot calculate store 0 for each formula, and set this flag.
        self.is_stale = any(c.get("fullCalcOnLoad") in TRUE for c in elements["workbook/calcPr"])
        parts = dict(links.values())
        self.strings = _Strings()
        if "sharedStrings" in parts:
            archive.parse(parts["sharedStrings"], self.strings)
        self.styles = self._styles(parts["styles"]) if "styles" in parts else {}

    def survey(self, name: str) -> Survey:
        cells = _Cells(self)
        self.archive.parse(self._parts[name], cells)
        return cells.survey

    def _styles(self, part: str) -> dict[str, Style]:
        found = self.archive.elements(part, "numFmts/numFmt", "fonts/font", "cellXfs/xf")
        custom = {int(each["numFmtId"]): each["formatCode"] for each in found["numFmts/numFmt"]}
        fonts, styles = dict(enumerate(found["fonts/font"])), {}
        for position, entry in enumerate(found["cellXfs/xf"]):
            font = fonts.get(int(entry.get("fontId", 0)), {})
            style = Style(
                format_code(int(entry.get("numFmtId", 0)), custom),
                is_struck=font.get("strike/val") in TRUE,
                is_bold=font.get("b/val") in TRUE,
                indent=int(entry.get("alignment/indent", 0)),
            )
            if style != PLAIN:
                styles[str(position)] = style
        return styles


class _RichText(Handler):
    """Gathers a string from its runs, if any of them is raised or struck through."""

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[str] = []
        self.marks: set[str] = set()
        self.is_marked = False

    def start_in_text(self, tag: str, attributes: Attributes) -> None:
        if tag == "r":
            self.marks = set()
        elif (tag == "vertAlign" and attributes.get("val") == "superscript") or (
            tag == "strike" and attributes.get("val", "1") in TRUE
        ):
            self.marks.add(tag)
            self.is_marked = True

    def end_run(self) -> None:
        # rPh holds the reading of Japanese text, which is no part of it.
        if self.open[-1] != "rPh":
            text = "".join(self.pieces)
            if self.marks:
                text = raised(text) if "vertAlign" in self.marks else text
                # An old figure, struck out beside the new one, must not run into it.
                text = f"~{text}~" if "strike" in self.marks and text.strip() else text
                self.marks = set()
            self.runs.append(text)


class _Strings(_RichText):
    def __init__(self) -> None:
        super().__init__()
        self.lengths: list[int] = []
        self.marked: dict[int, str] = {}

    def skim(self, xml: bytes) -> bytes:
        pieces = _PLAIN_STRING.split(xml)
        if b"si" in (rest := b"".join(pieces[::2])).partition(b"sst")[2]:
            return xml
        self.lengths = [*map(len, pieces[1::2])]
        return rest

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = self.enter(tag)
        self.pieces.clear()
        if tag == "si":
            self.runs, self.is_marked = [], False
        elif tag == "sst" and int(attributes.get("uniqueCount") or 0) > limits.CELLS:
            raise too_large(f"{limits.CELLS:,} cells")
        elif tag != "t":
            self.start_in_text(tag, attributes)

    def end(self, tag: str) -> None:
        if (tag := self.open.pop()) == "t":
            self.end_run()
        elif tag == "si":
            if self.is_marked:
                self.marked[len(self.lengths)] = "".join(self.runs).strip()
            self.lengths.append(sum(map(len, self.runs)))
            if len(self.lengths) > limits.CELLS:
                raise too_large(f"{limits.CELLS:,} cells")


class _Cells(_RichText):
    def __init__(self, book: Xlsx) -> None:
        super().__init__()
        self.book, self.survey = book, Survey()
        self.number, self.column, self.count = 0, -1, 0
        self.digits = "0"
        self.cell: Attributes = {}
        self.stored: str | None = None
        self.formula: Attributes | None = None
        self.formula_text = ""
        self.shared: dict[str, tuple[str, Address]] = {}

    def skim(self, xml: bytes) -> bytes:
        return xml if self.book.strings.marked else _PLAIN_ROWS.sub(self.note_plain_rows, xml)

    def note_plain_rows(self, match: re.Match[bytes]) -> bytes:
        """They leave an empty row, from which any that have no number are counted."""
        rows, lengths = match[0], self.book.strings.lengths
        columns = re.findall(rb'<c r="([A-Z]+)', rows)
        self.survey.reach(
            max(map(int, re.findall(rb'<row r="([0-9]+)', rows))),
            max(column_position(letters.decode()) for letters in {*columns}),
        )
        positions = map(int, re.findall(rb't="s"><v>([^<]+)', rows))
        self.survey.count_text(sum(map(lengths.__getitem__, positions)))
        self.count += len(columns)
        return b'<row r="%s"/>' % match[1]

    def start(self, tag: str, attributes: Attributes) -> None:
        self.open.append(tag := self.local[tag])
        self.pieces.clear()
        if len(self.open) > limits.NESTING:
            raise ValueError(TOO_DEEP)
        if tag == "c":
            self.cell, self.stored = attributes, None
        elif tag in ("v", "t", "is"):
            pass
        elif tag == "row":
            self.number, self.column = int(attributes.get("r", self.number + 1)), -1
            self.digits = str(self.number)
            if "hidden" in attributes or "outlineLevel" in attributes:
                level = int(attributes.get("outlineLevel", 0))
                self.survey.note_row(self.number, attributes.get("hidden") in TRUE, level)
        elif tag == "f" and self.open[-2] == "c":
            self.formula = attributes
        elif tag == "mergeCell":
            self.survey.merge(areas(attributes["ref"].upper())[0])
        elif tag == "col" and attributes.get("hidden") in TRUE:
            self.survey.hide_columns(int(attributes["min"]) - 1, int(attributes["max"]) - 1)
        else:
            self.start_in_text(tag, attributes)

    def end(self, tag: str) -> None:
        if (tag := self.open.pop()) == "v":
            self.stored = "".join(self.pieces)
        elif tag == "c":
            self.end_cell()
        elif tag == "t":
            self.end_run()
        elif tag == "f":
            self.formula_text = "".join(self.pieces)

    def end_cell(self) -> None:
        cell, survey, stored, number = self.cell, self.survey, self.stored, self.number
        if reference := cell.get("r"):
            letters = reference.rstrip("0123456789")
            self.column = column_position(letters)
            if reference != letters + self.digits:
                number = int(reference[len(letters) :])
        else:
            self.column += 1
        kind = cell.get("t")
        if stored is None and self.formula is None and kind != "inlineStr":
            return
        address = number, self.column
        if number != survey.bottom or self.column > survey.right or not number:
            survey.reach(number, self.column)
        self.count += 1
        if self.count > limits.CELLS:
            raise too_large(f"{limits.CELLS:,} cells")
        if "s" in cell and (style := self.book.styles.get(cell["s"])):
            survey.look.styles[address] = style
            if stored and kind in (None, "n") and format_kind(style.code) == "lettered":
                survey.cells[address] = float(stored)
        if kind == "s" and stored:
            survey.count_text(self.book.strings.lengths[position := int(stored)])
            if position in self.book.strings.marked:
                survey.cells[address] = self.book.strings.marked[position]
        elif kind == "e":
            survey.cells[address] = error_cell(stored or "")
        elif self.runs:
            if self.is_marked:
                survey.cells[address] = "".join(self.runs).strip()
            self.runs, self.is_marked = [], False
        if self.formula is not None:
            self.end_formula(address, self.formula)

    def end_formula(self, address: Address, attributes: Attributes) -> None:
        formula = self.formula_text, address
        if attributes.get("t") == "shared":
            if self.formula_text:
                self.shared[attributes["si"]] = formula
            formula = self.shared.get(attributes["si"], formula)
        self.survey.count_text(len(formula[0]))
        self.survey.look.formulas[address], self.formula = formula, None
        is_blank_text = self.cell.get("t") == "str" and self.stored is not None
        if not (self.stored or is_blank_text) or (self.book.is_stale and self.stored == "0"):
            self.survey.cells[address] = UNCALCULATED
