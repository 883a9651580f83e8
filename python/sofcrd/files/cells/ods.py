"""The survey of an OpenDocument spreadsheet."""

from __future__ import annotations

import re

from ... import limits
from .archive import MOST_ENTRIES, Archive, Attributes, Handler
from .look import PLAIN, Area, Style, raised
from .sheet import UNCALCULATED, Cell, error_cell, too_large
from .survey import MOST_AREA, Survey, Tab

_CELLS = ("table-cell", "covered-table-cell")


class Ods(Handler):
    """All its sheets are in one part, which calamine reads whole, so the limits hold for all."""

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self.tabs: dict[str, Tab] = {}
        self.surveys: dict[str, Survey] = {}
        # Each style's attributes, with those of its children.
        self.styles: dict[str, Attributes] = {}
        self.style: Attributes = {}
        self.current = Survey()
        self.number = self.column = self.cells = self.earlier_area = self.repeats = 0
        self.column_styles: list[str] = []
        self.cell: Attributes = {}
        self.text: list[str] = []
        self.spans: list[str] = []
        self.is_raised = False
        archive.parse("content.xml", self)

    def survey(self, name: str) -> Survey:
        return self.surveys[name]

    def start(self, tag: str, attributes: Attributes) -> None:
        self.take_text()
        tag = self.enter(tag)
        own = {self.local[name]: value for name, value in attributes.items()}
        if tag in _CELLS:
            self.cell, self.text, self.is_raised = own, [], False
        elif tag == "table-row":
            self.number, self.column = self.number + self.repeats, 0
            self.repeats = _count(own, "number-rows-repeated")
            is_hidden = own.get("visibility", "visible") != "visible"
            level = self.open.count("table-row-group")
            for number in range(self.number, self.number + min(self.repeats, 100)):
                self.current.note_row(number, is_hidden, level)
        elif tag == "table-column":
            first, count = len(self.column_styles), _count(own, "number-columns-repeated")
            count = min(count, limits.COLUMNS - first)
            self.column_styles += [own.get("default-cell-style-name", "")] * count
            if own.get("visibility", "visible") != "visible":
                self.current.hide_columns(first, first + count - 1)
        elif tag == "table":
            self.start_table(own)
        elif tag == "span":
            self.spans.append(own.get("style-name", ""))
        elif tag in ("s", "p") and "annotation" not in self.open:
            self.current.count_text(_count(own, "c"))
            self.text.append(" ")
        elif tag == "style":
            self.style = self.styles[own.get("name", "")] = {}
        elif tag.endswith("-properties"):
            self.style |= own
        if max(len(self.styles), len(self.tabs)) > MOST_ENTRIES:
            raise too_large(f"{MOST_ENTRIES:,} sheets or styles")

    def start_table(self, own: Attributes) -> None:
        is_hidden = self.styles.get(own.get("style-name", ""), {}).get("display") == "false"
        self.earlier_area += self.current.bottom * (self.current.right + 1)
        self.current = Survey(characters=self.current.characters)
        self.tabs[own["name"]], self.surveys[own["name"]] = Tab(is_hidden, 0), self.current
        self.number, self.repeats, self.column_styles = 1, 0, []

    def end(self, tag: str) -> None:
        self.take_text()
        if (tag := self.open.pop()) == "span":
            self.spans.pop()
        elif tag in _CELLS:
            self.end_cell()

    def take_text(self) -> None:
        if self.pieces and self.open[-1] in ("p", "span", "a") and "annotation" not in self.open:
            text = "".join(self.pieces)
            style = self.styles.get(self.spans[-1], {}) if self.spans else {}
            if re.match("super|[1-9]", style.get("text-position", "")):
                text, self.is_raised = raised(text), True
            self.text.append(text)
        self.pieces.clear()

    def end_cell(self) -> None:
        cell, survey, text = self.cell, self.current, "".join(self.text).strip()
        first, self.column = self.column, self.column + _count(cell, "number-columns-repeated")
        if not (text or any("value" in key for key in cell) or "formula" in cell):
            return
        survey.reach(self.number + self.repeats - 1, self.column - 1)
        count = self.repeats * (self.column - first)
        self.cells += count
        area = self.earlier_area + survey.bottom * (survey.right + 1)
        if self.cells > limits.CELLS or area > MOST_AREA or self.repeats > limits.ROWS:
            raise too_large(f"{limits.CELLS:,} cells or {limits.ROWS:,} rows")
        survey.count_text(count * (len(text) + len(cell.get("formula", ""))))
        rows, columns = (_count(cell, f"number-{way}-spanned") for way in ("rows", "columns"))
        if rows * columns > 1:
            survey.merge(Area(self.number, first, self.number + rows - 1, first + columns - 1))
        # [.B2:.B3] is B2:B3.
        formula = re.sub(r"\[\.|(?<=:)\.|]", "", cell.get("formula", "").partition("=")[2])
        own = self.own_value(text)
        for column in range(first, self.column):
            style = self.style_of(column)
            for number in range(self.number, self.number + self.repeats):
                address = number, column
                if style != PLAIN:
                    survey.look.styles[address] = style
                if formula:
                    survey.look.formulas[address] = formula.replace(";", ","), address
                if own is not None:
                    survey.cells[address] = own
                elif "value" in cell and text != cell["value"]:
                    survey.look.texts[address] = text

    def own_value(self, text: str) -> Cell | None:
        kind = self.cell.get("value-type")
        if "formula" in self.cell:
            if kind == "error" or re.fullmatch(r"#[A-Z/0]+[!?]?|Err:[0-9]+", text):
                return error_cell(text)
            return UNCALCULATED if kind is None and not self.text else None
        return text if self.is_raised or (kind is None and "value" not in self.cell) else None

    def style_of(self, column: int) -> Style:
        inherited = self.column_styles[column] if column < len(self.column_styles) else ""
        style = self.styles.get(self.cell.get("style-name", inherited), {})
        code = "0%" if self.cell.get("value-type") == "percentage" else ""
        return Style(
            f"[${self.cell['currency']}]0" if "currency" in self.cell else code,
            is_struck=style.get("text-line-through-style", "none") != "none",
            is_bold=style.get("font-weight") == "bold",
            indent=int(bool(re.search("[1-9]", style.get("margin-left", "")))),
        )


def _count(attributes: Attributes, key: str) -> int:
    if (count := int(attributes.get(key, 1))) < 1:
        raise ValueError("a count is below 1")
    return count
