"""Sheets of an xlsx workbook.

Calamine reads the values. It gives an error cell as a blank, trusts a formula's placeholder and
hides that a number shows as a percentage, so those facts come from the sheet's XML.
"""

import re
from array import array
from collections.abc import Iterator
from functools import cache

import numpy as np

from longeva.arrays import Bools, Ints
from longeva.readers.intake.workbooks.floating import floating_notes, format_notes
from longeva.readers.intake.workbooks.package import Package, Values
from longeva.readers.intake.workbooks.sheet import (
    BUILT_IN_PERCENT_FORMATS,
    UNCALCULATED,
    SheetCells,
    extent,
    shows_percent,
)

_CELL = rb"<(?:\w+:)?c(?=\s)"
_ADDRESS = rb"""(?=[^>]*?\sr=["']([A-Za-z]+)(\d+)["'])"""
_REST = rb"[^>]*(?<!/)>"  # a cell that closes at once is only formatting
_END = rb"</(?:\w+:)?c>"
_FORMULA = rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
_VALUE = rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?\s*"
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ZERO = re.compile(rb"0(?:\.0*)?")


class XlsxWorkbook:
    format = "xlsx"

    def __init__(self, content: bytes, source: str) -> None:
        self.source, self.package = source, Package(content)
        parts = self.package.worksheet_parts("xl/_rels/workbook.xml.rels")
        sheets = [s for s in self.package.elements("xl/workbook.xml", "sheet") if s["id"] in parts]
        self.parts = {sheet["name"]: parts[sheet["id"]] for sheet in sheets}
        self.is_visible = {s["name"]: s.get("state", "visible") == "visible" for s in sheets}
        self.percent_styles = self._percent_styles()
        self.values = Values(content)

    def read(self, name: str) -> SheetCells:
        xml, values = self.package.archive.read(self.parts[name]), self.values
        rows, columns, starts = _addresses(xml)
        height, width, far = extent(f'{self.source}, sheet "{name}"', rows, columns)
        if far.any():
            near = _with_strays_below(xml, starts, far, height)
            values = Values(self.package.with_part(self.parts[name], near))
        found = values.rows(name)
        if not far.any():  # cells need not state their addresses
            height, width = max(height, len(found)), max([width, *map(len, found[:1])])
        sheet = SheetCells.of(found, height, width)
        sheet.note_strays(rows[far], columns[far], (row[0] for row in found[height:]))
        _mark_errors(sheet, xml)
        self._mark_uncalculated(sheet, xml)
        if self.percent_styles:
            for row, column, _ in _cells_with(xml, b"s", b"|".join(self.percent_styles)):
                sheet.show_percent(row, column)
        merges = _MERGE.findall(xml, max(xml.rfind(b"sheetData"), 0))
        sheet.merge((int(m[1]) - 1, _column(m[0]), int(m[3]) - 1, _column(m[2])) for m in merges)
        sheet.notes = floating_notes(self.package, self.parts[name])
        sheet.notes += format_notes(self.package, xml)
        return sheet

    def _percent_styles(self) -> list[bytes]:
        formats = BUILT_IN_PERCENT_FORMATS | {
            int(custom["numFmtId"])
            for custom in self.package.elements("xl/styles.xml", "numFmt", "numFmts")
            if shows_percent(custom["formatCode"])
        }
        styles = enumerate(self.package.elements("xl/styles.xml", "xf", "cellXfs"))
        return [b"%d" % at for at, style in styles if int(style.get("numFmtId", 0)) in formats]

    def _mark_uncalculated(self, sheet: SheetCells, xml: bytes) -> None:
        """A program that writes formulas without working them out leaves no value, or 0."""
        if not re.search(rb"<(?:\w+:)?f\b", xml):
            return
        pattern = _CELL + _ADDRESS + rb"(%s)\s*" % _REST + _FORMULA + _VALUE + _END
        formulas = re.findall(pattern, xml)
        all_zero = all(not value or _ZERO.fullmatch(value) for *_, value in formulas)
        placeholders = self._awaits_calculation() or (all_zero and not self._was_calculated())
        for letters, row, attributes, value in formulas:
            may_be_empty = not placeholders and re.search(rb"""\st=["']str["']""", attributes)
            if (placeholders and _ZERO.fullmatch(value)) or not (value or may_be_empty):
                sheet.mark(int(row) - 1, _column(letters), UNCALCULATED)

    def _awaits_calculation(self) -> bool:
        return any(
            calculation.get("fullCalcOnLoad") in ("1", "true")
            or calculation.get("calcCompleted") in ("0", "false")
            for calculation in self.package.elements("xl/workbook.xml", "calcPr")
        )

    def _was_calculated(self) -> bool:
        """Excel leaves the order of its calculations, and LibreOffice its name."""
        return "xl/calcChain.xml" in self.package.archive.namelist() or (
            b"LibreOffice" in self.package.read("docProps/app.xml")
        )


def _addresses(xml: bytes) -> tuple[Ints, Ints, Ints]:
    """The row, the column and the place in the XML of each cell that holds a value."""
    found = array("q")
    for cell in re.finditer(_CELL + _ADDRESS + _REST, xml):
        found.extend((int(cell[2]) - 1, _column(cell[1]), cell.start()))
    rows, columns, starts = np.array(found, dtype=np.int64).reshape(-1, 3).T
    return rows, columns, starts


def _with_strays_below(xml: bytes, starts: Ints, far: Bools, height: int) -> bytes:
    """The sheet with its far cells moved to the first column, just under the table."""
    closing = re.search(rb"</(\w+:|)sheetData>", xml)
    assert closing is not None
    kept, moved, done, row = [], [], 0, closing[1] + b"row"
    for number, start in enumerate(starts[far].tolist(), start=height + 1):
        end = re.compile(_END).search(xml, start)
        assert end is not None
        cell = re.sub(rb"""\sr=["']\w+["']""", b' r="A%d"' % number, xml[start : end.end()])
        moved.append(b'<%s r="%d">%s</%s>' % (row, number, cell, row))
        kept.append(xml[done:start])
        done = end.end()
    return b"".join([*kept, xml[done : closing.start()], *moved, xml[closing.start() :]])


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(letters.upper()[::-1])) - 1


def _cells_with(xml: bytes, attribute: bytes, values: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The row, column and content of the cells whose attribute has one of the values."""
    marked = rb"""\s%s=["'](?:%s)["']""" % (attribute, values)
    if re.search(marked, xml):
        pattern = _CELL + rb"(?=[^>]*?%s)" % marked + _ADDRESS + _REST + rb"(.*?)" + _END
        for cell in re.finditer(pattern, xml, re.DOTALL):
            yield int(cell[2]) - 1, _column(cell[1]), cell[3]


def _mark_errors(sheet: SheetCells, xml: bytes) -> None:
    errors = list(_cells_with(xml, b"t", b"e"))
    if len(errors) < len(re.findall(rb""" t=["']e["'][^<>]*(?<!/)>""", xml)):
        raise ValueError("a cell with an error has no address")
    for row, column, content in errors:
        error = re.search(rb">(#[^<]+)<", content)
        sheet.mark(row, column, error[1].decode() if error else "#VALUE!")
