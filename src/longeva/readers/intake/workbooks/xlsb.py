"""Sheets of an xlsb workbook, whose records Microsoft describes in [MS-XLSB].

Calamine reads the values. Errors, percentages and merged ranges come from the records.
"""

import struct
from array import array
from collections.abc import Iterator

import numpy as np

from longeva.arrays import Ints
from longeva.readers.intake.workbooks.package import Package, Values
from longeva.readers.intake.workbooks.sheet import (
    BUILT_IN_PERCENT_FORMATS,
    Merge,
    SheetCells,
    extent,
    shows_percent,
)
from longeva.readers.intake.workbooks.xls import ERRORS

_ROW, _FORMAT, _STYLE, _END_OF_CELLS, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 146, 156, 176, 617
_VALUES, _ERROR_VALUES = range(2, 12), (3, 11)


class XlsbWorkbook:
    format = "xlsb"

    def __init__(self, content: bytes, source: str) -> None:
        self.source, self.package = source, Package(content)
        parts = self.package.worksheet_parts("xl/_rels/workbook.bin.rels")
        self.parts: dict[str, str] = {}
        self.is_visible: dict[str, bool] = {}
        for kind, body, _, _ in _records(self.package.read("xl/workbook.bin")):
            if kind == _SHEET and (link := _text(body, 8)) in parts:
                name = _text(body, 12 + 2 * len(link))
                self.parts[name], self.is_visible[name] = parts[link], body[0] == 0
        self.percent_styles = self._percent_styles()
        self.values = Values(content)

    def read(self, name: str) -> SheetCells:
        content, values = self.package.archive.read(self.parts[name]), self.values
        scan = _Scan(content, self.percent_styles)
        rows, columns, places = scan.cells[:, 0], scan.cells[:, 1], scan.cells[:, 2:]
        height, width, far = extent(f'{self.source}, sheet "{name}"', rows, columns)
        if far.any():
            near = _with_strays_below(content, places[far], scan.end_of_cells, height)
            values = Values(self.package.with_part(self.parts[name], near))
        found = values.rows(name)
        sheet = SheetCells.of(found, height, width)
        sheet.note_strays(rows[far], columns[far], (row[0] for row in found[height:]))
        for error in scan.errors:
            sheet.mark(*error)
        for address in scan.percents:
            sheet.show_percent(*address)
        sheet.merge(scan.merges)
        return sheet

    def _percent_styles(self) -> set[int]:
        formats, styles = set(BUILT_IN_PERCENT_FORMATS), list[int]()
        for kind, body, _, _ in _records(self.package.read("xl/styles.bin")):
            if kind == _FORMAT and shows_percent(_text(body, 2)):
                formats.add(struct.unpack_from("<H", body)[0])
            elif kind == _CELL_STYLES:
                styles = []
            elif kind == _STYLE:
                styles.append(struct.unpack_from("<H", body, 2)[0])
        return {at for at, number in enumerate(styles) if number in formats}


class _Scan:
    """Each cell's row and column, and where its record starts, has its body and ends."""

    def __init__(self, content: bytes, percent_styles: set[int]) -> None:
        self.errors: list[tuple[int, int, str]] = []
        self.percents: list[tuple[int, int]] = []
        self.merges: list[Merge] = []
        cells, row, self.end_of_cells = array("q"), 0, len(content)
        for kind, body, start, end in _records(content):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _VALUES:
                column, style = struct.unpack_from("<II", body)
                cells.extend((row, column, start, end - len(body), end))
                if kind in _ERROR_VALUES:
                    self.errors.append((row, column, ERRORS.get(body[8], "#VALUE!")))
                elif style & 0xFFFFFF in percent_styles:
                    self.percents.append((row, column))
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                self.merges.append((top, left, bottom, right))
            elif kind == _END_OF_CELLS:
                self.end_of_cells = start
        self.cells = np.array(cells, dtype=np.int64).reshape(-1, 5)


def _records(content: bytes) -> Iterator[tuple[int, bytes, int, int]]:
    """Each record's kind and body, and where it starts and ends."""
    end = 0
    while end < len(content):
        start = end
        kind, at = _seven_bit_number(content, start)
        size, at = _seven_bit_number(content, at)
        end = at + size
        yield kind, content[at:end], start, end


def _seven_bit_number(content: bytes, start: int) -> tuple[int, int]:
    number = 0
    for at in range(start, start + 4):
        number |= (content[at] & 0x7F) << 7 * (at - start)
        if content[at] < 0x80:
            break
    return number, at + 1


def _text(body: bytes, start: int) -> str:
    (length,) = struct.unpack_from("<i", body, start)
    return body[start + 4 : start + 4 + 2 * max(length, 0)].decode("utf-16-le")


def _with_strays_below(content: bytes, strays: Ints, last: int, height: int) -> bytes:
    """The sheet with its far cells moved to the first column, just under the table."""
    kept, moved, done = [], [], 0
    for row, (start, body, end) in enumerate(strays.tolist(), start=height):
        moved.append(struct.pack("<BBI21x", _ROW, 25, row))
        moved.append(content[start:body] + bytes(4) + content[body + 4 : end])
        kept.append(content[done:start])
        done = end
    return b"".join([*kept, content[done:last], *moved, content[last:]])
