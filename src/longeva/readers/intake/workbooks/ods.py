"""Sheets of an OpenDocument workbook.

These are read from the XML directly. A few bytes can repeat a cell a million times, and Calamine
would set aside room for all of them as it opens the file.
"""

import io
import zipfile
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from longeva.errors import InputError
from longeva.readers.intake.grid import number_text
from longeva.readers.intake.workbooks.sheet import (
    COMMENTED_ROWS,
    UNCALCULATED,
    Merge,
    SheetCells,
    extent,
)

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_NUMBERS = ("float", "currency", "percentage")
_MOST_REPEATS = 2_000_000


@dataclass
class _Filled:
    """The cells of one sheet that hold something."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    height: int = 0
    repeats: int = 0

    def add_row(self, row: "Element") -> None:
        down, column = int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            across = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            text, kind = _content(cell) if cell.tag == f"{_TABLE}table-cell" else ("", "")
            self.repeats += (down * across - 1) * bool(text)
            if text and self.repeats <= _MOST_REPEATS:
                self.rows += [*range(self.height, self.height + down)] * across
                self.columns += [at for at in range(column, column + across) for _ in range(down)]
                self.texts += [text] * (down * across)
                self.kinds += [kind] * (down * across)
                high = int(cell.get(f"{_TABLE}number-rows-spanned", 1)) - 1
                wide = int(cell.get(f"{_TABLE}number-columns-spanned", 1)) - 1
                if high or wide:
                    self.merges.append((self.height, column, self.height + high, column + wide))
            if self.height < COMMENTED_ROWS:
                for words in cell.iterfind(f"{_OFFICE}annotation/{_TEXT}p"):
                    self.notes.append((f"a comment in row {self.height + 1}", _words(words)))
            column += across
        self.height += down


class OdsWorkbook:
    format = "ods"

    def __init__(self, content: bytes, source: str) -> None:
        from defusedxml.ElementTree import iterparse

        self.source, self.sheets = source, dict[str, _Filled]()
        self.is_visible: dict[str, bool] = {}
        hidden_styles, filled = set(), _Filled()
        archive = zipfile.ZipFile(io.BytesIO(content))
        with archive.open("content.xml") as xml:
            for _, element in iterparse(xml):
                if element.tag == f"{_TABLE}table-row":
                    filled.add_row(element)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    self.sheets[name], filled = filled, _Filled()
                    self.is_visible[name] = element.get(f"{_TABLE}style-name") not in hidden_styles
                elif element.tag == f"{_STYLE}style" and any(
                    part.get(f"{_TABLE}display") == "false" for part in element
                ):
                    hidden_styles.add(element.get(f"{_STYLE}name"))

    def read(self, name: str) -> SheetCells:
        filled, place = self.sheets[name], f'{self.source}, sheet "{name}"'
        if filled.repeats > _MOST_REPEATS:
            raise InputError(
                f"{place} repeats values over more than {_MOST_REPEATS:,} cells. Delete any that "
                "fill whole rows or columns, or save the table as CSV."
            )
        rows, columns = np.array([filled.rows, filled.columns], dtype=np.int64)
        height, width, far = extent(place, rows, columns)
        sheet = SheetCells.of([], height, width)
        texts, kinds = np.array(filled.texts, dtype=sheet.cells.dtype), np.array(filled.kinds, str)
        sheet.cells[rows[~far], columns[~far]] = texts[~far]
        sheet.stored[rows[~far], columns[~far]] = np.isin(kinds[~far], _NUMBERS)
        for at in np.flatnonzero(kinds == "percentage").tolist():
            sheet.show_percent(filled.rows[at], filled.columns[at])
        sheet.note_strays(rows[far], columns[far], texts[far].tolist())
        sheet.merge(filled.merges)
        sheet.notes = filled.notes
        return sheet


def _content(cell: "Element") -> tuple[str, str]:
    """A cell's value as text, and its type."""
    kind, is_formula = cell.get(f"{_OFFICE}value-type", ""), f"{_TABLE}formula" in cell.attrib
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_words, paragraphs)).strip()
    if cell.get(f"{_CALC}value-type") == "error" or (is_formula and shown.startswith("#")):
        return shown if shown.startswith("#") else "#VALUE!", ""
    if kind in _NUMBERS and (value := cell.get(f"{_OFFICE}value")):
        # A spreadsheet that has worked out a formula also saves the text that it shows.
        is_placeholder = is_formula and float(value) == 0 and not paragraphs
        return (UNCALCULATED, "") if is_placeholder else (number_text(float(value)), kind)
    for name in ("date", "boolean", "string"):
        if value := cell.get(f"{_OFFICE}{name}-value"):
            return value.strip().removesuffix("T00:00:00" * (name == "date")), kind
    return UNCALCULATED if is_formula and not paragraphs and kind != "string" else shown, ""


def _words(element: "Element") -> str:
    gap = " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else ""
    return gap + (element.text or "") + "".join(_words(one) + (one.tail or "") for one in element)
