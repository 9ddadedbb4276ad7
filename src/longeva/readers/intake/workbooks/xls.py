"""Sheets of an xls workbook, whose records Microsoft describes in [MS-XLS] and [MS-CFB].

Calamine reads the values. Errors, percentages and merged ranges come from the records.
"""

import struct
from collections.abc import Iterator

import numpy as np

from longeva.errors import InputError
from longeva.readers.intake.workbooks.package import Values
from longeva.readers.intake.workbooks.sheet import (
    BUILT_IN_PERCENT_FORMATS,
    UNCALCULATED,
    Merge,
    SheetCells,
    extent,
    shows_percent,
)

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BEGIN, _END, _PASSWORD, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_FORMULA, _ERROR_OR_FLAG, _NUMBERS, _MERGES, _CALCULATED_BY = 0x06, 0x205, 0xBD, 0xE5, 0x1C1
_ONE_CELL = (_FORMULA, _ERROR_OR_FLAG, 0x203, 0x27E, 0xFD, 0x204, 0xD6)
_NOT_A_NUMBER, _EMPTY_TEXT = b"\xff\xff", b"\x03\0\0\0\0\0\xff\xff"


class XlsWorkbook:
    format = "xls"

    def __init__(self, content: bytes, source: str) -> None:
        self.source, self.stream = source, _workbook_stream(content)
        records = list(_records(self.stream, 0))
        kinds = {kind for kind, _ in records}
        if not records or _PASSWORD in kinds:
            raise InputError(
                f"{source} has a password, or is not a workbook. Save it as xlsx without one."
            )
        self.was_calculated = _CALCULATED_BY in kinds
        self.values = Values(content)
        names, bodies = self.values.workbook.sheet_names, [b for k, b in records if k == _SHEET]
        sheets = {name: body for name, body in zip(names, bodies, strict=True) if body[5] == 0}
        self.starts = {name: struct.unpack_from("<I", body)[0] for name, body in sheets.items()}
        self.is_visible = {name: body[4] & 3 == 0 for name, body in sheets.items()}
        formats = BUILT_IN_PERCENT_FORMATS | {
            struct.unpack_from("<H", body)[0]
            for kind, body in records
            if kind == _FORMAT and shows_percent(body[3:].replace(b"\0", b"").decode("latin-1"))
        }
        styles = [struct.unpack_from("<H", body, 2)[0] for kind, body in records if kind == _STYLE]
        self.percent_styles = [at for at, number in enumerate(styles) if number in formats]

    def read(self, name: str) -> SheetCells:
        records = list(_records(self.stream, self.starts[name]))
        cells = np.array(list(_cells(records)), dtype=np.int64).reshape(-1, 3)
        height, width, far = extent(f'{self.source}, sheet "{name}"', cells[:, 0], cells[:, 1])
        found = self.values.rows(name)
        sheet = SheetCells.of(found, height, width)
        strays = (found[row][at] if row < len(found) else "" for row, at, _ in cells[far].tolist())
        sheet.note_strays(cells[far, 0], cells[far, 1], strays)
        self._mark_errors(sheet, records)
        for row, column, _ in cells[np.isin(cells[:, 2], self.percent_styles)].tolist():
            sheet.show_percent(row, column)
        sheet.merge(_merges(records))
        return sheet

    def _mark_errors(self, sheet: SheetCells, records: list[tuple[int, bytes]]) -> None:
        results = {body[6:14] for kind, body in records if kind == _FORMULA}
        placeholders = not self.was_calculated and results <= {_EMPTY_TEXT, bytes(8)}
        for kind, body in records:
            if kind == _ERROR_OR_FLAG and body[7]:
                text = ERRORS.get(body[6], "#VALUE!")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == _NOT_A_NUMBER:
                text = ERRORS.get(body[8], "#VALUE!")
            elif kind == _FORMULA and placeholders:
                text = UNCALCULATED
            else:
                continue
            row, column = struct.unpack_from("<HH", body)
            sheet.mark(row, column, text)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of the section that starts at `at`, without its charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _cells(records: list[tuple[int, bytes]]) -> Iterator[tuple[int, ...]]:
    """The row, column and style of each cell that holds a value."""
    for kind, body in records:
        if kind in _ONE_CELL:
            yield struct.unpack_from("<3H", body)
        elif kind == _NUMBERS:
            row, first = struct.unpack_from("<HH", body)
            for column, (style, _) in enumerate(struct.iter_unpack("<HI", body[4:-2]), first):
                yield row, column, style


def _merges(records: list[tuple[int, bytes]]) -> Iterator[Merge]:
    for kind, body in records:
        if kind == _MERGES:
            for top, bottom, left, right in struct.iter_unpack("<4H", body[2:]):
                yield top, left, bottom, right


def _workbook_stream(content: bytes) -> bytes:
    """The records, out of the small file system that an xls file is. Empty if it has none."""
    size = 1 << content[30]
    sectors = [content[at : at + size] for at in range(size, len(content), size)]
    directory_start, _, small_below, small_start, _, more, count = struct.unpack_from(
        "<7I", content, 48
    )
    listed = content[76:512]
    for _ in range(min(count, len(sectors))):
        listed += sectors[more][:-4]
        (more,) = struct.unpack("<I", sectors[more][-4:])
    in_table = dict.fromkeys(at for (at,) in struct.iter_unpack("<I", listed) if at < len(sectors))
    table = b"".join(sectors[at] for at in in_table)
    directory = _chain(sectors, table, directory_start)
    for at in range(0, len(directory), 128):
        name = directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.casefold() in ("workbook", "book"):
            start, length = struct.unpack_from("<II", directory, at + 116)
            if length >= small_below:
                return _chain(sectors, table, start)[:length]
            store = _chain(sectors, table, struct.unpack_from("<I", directory, 116)[0])
            pieces = [store[piece : piece + 64] for piece in range(0, len(store), 64)]
            return _chain(pieces, _chain(sectors, table, small_start), start)[:length]
    return b""


def _chain(sectors: list[bytes], table: bytes, at: int) -> bytes:
    """The sectors from `at` on, where `table` gives each one's successor."""
    seen: dict[int, bytes] = {}
    while at < len(sectors) and at not in seen:
        seen[at] = sectors[at]
        (at,) = struct.unpack_from("<I", table, 4 * at)
    return b"".join(seen.values())
