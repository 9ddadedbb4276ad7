"""The least that makes a workbook in each format, with the kinds of cell that tests need.

A sheet is a dict from (row, column) to a value, counting from 0, and a list of merged ranges.
"""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import xlsxwriter

ERROR = object()


class Percent(float):
    """A number that its cell shows as a percentage."""


def cells_of(rows):
    return {(r, c): v for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in files.items():
            archive.writestr(name, part)
    return content.getvalue()


def xlsx(cells, merges=()):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet, percent = book.add_worksheet("Data"), book.add_format({"num_format": "0.0%"})
        for merge in merges:
            sheet.merge_range(*merge, "")
        for (row, column), value in cells.items():
            if value is ERROR:
                sheet.write_formula(row, column, "=NA()", None, "#N/A")
            else:
                sheet.write(row, column, value, percent if isinstance(value, Percent) else None)
    return content.getvalue()


def ods(cells, merges=()):
    spans = {(top, left): (end - top + 1, right - left + 1) for top, left, end, right in merges}
    body, next_row = "", 0
    for row in sorted({row for row, _ in cells}):
        if row > next_row:
            body += f'<t:table-row t:number-rows-repeated="{row - next_row}"/>'
        body, next_row, next_column = body + "<t:table-row>", row + 1, 0
        for column in sorted(column for at, column in cells if at == row):
            if column > next_column:
                body += f'<t:table-cell t:number-columns-repeated="{column - next_column}"/>'
            down, across = spans.get((row, column), (1, 1))
            body += f'<t:table-cell t:number-rows-spanned="{down}" '
            body += f't:number-columns-spanned="{across}" {_ods_value(cells[row, column])}'
            body, next_column = body + "</t:table-cell>", column + 1
        body += "</t:table-row>"
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    table = f'<o:body><o:spreadsheet><t:table t:name="Data">{body}</t:table></o:spreadsheet>'
    return zipped(
        {"content.xml": f"<o:document-content {spaces}>{table}</o:body></o:document-content>"}
    )


def _ods_value(value):
    if value is ERROR:
        return 't:formula="of:=NA()" o:value-type="float" o:value="0"><x:p>#N/A</x:p>'
    if isinstance(value, str) and value.startswith("="):
        return f't:formula="of:{value}" o:value-type="float" o:value="0">'
    if isinstance(value, str):
        return f'o:value-type="string"><x:p>{escape(value)}</x:p>'
    kind = "percentage" if isinstance(value, Percent) else "float"
    return f'o:value-type="{kind}" o:value="{value}">'


def xls(cells, merges=()):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    sheet = begin(0x10)
    for (row, column), value in sorted(cells.items()):
        place = struct.pack("<3H", row, column, isinstance(value, Percent))
        if value is ERROR:
            sheet += record(0x205, place + b"\x2a\x01")
        elif isinstance(value, str):
            text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
            sheet += record(0x204, place + text)
        else:
            sheet += record(0x203, place + struct.pack("<d", value))
    for top, left, bottom, right in merges:
        sheet += record(0xE5, struct.pack("<5H", 1, top, bottom, left, right))
    head = begin(5) + b"".join(record(0xE0, struct.pack("<HH16x", 0, n)) for n in (0, 10))
    head += record(0x85, struct.pack("<I4B", len(head) + 20, 0, 0, 4, 0) + b"Data") + record(0x0A)
    return _compound_file((head + sheet + record(0x0A)).ljust(4096, b"\0"))


def _compound_file(stream):
    end, free, count = 0xFFFFFFFE, 0xFFFFFFFF, -(-len(stream) // 512)

    def entry(name, kind, child, start, size):
        links = struct.pack("<HBB3I36x", 2 * len(name) + 2, kind, 1, free, free, child)
        return name.encode("utf-16-le").ljust(64, b"\0") + links + struct.pack("<IQ", start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10I", 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    table = struct.pack(f"<{count + 2}I", 0xFFFFFFFD, end, *range(3, count + 2), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, len(stream))
    parts = header.ljust(512, b"\xff"), table.ljust(512, b"\xff"), directory.ljust(512, b"\0")
    return b"".join(parts) + stream.ljust(512 * count, b"\0")


def xlsb(cells, merges=()):
    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet, last = record(129) + record(148, bytes(16)) + record(145), None
    for (row, column), value in sorted(cells.items()):
        sheet += record(0, struct.pack("<I21x", row)) if row != last else b""
        place, last = struct.pack("<II", column, isinstance(value, Percent)), row
        if value is ERROR:
            sheet += record(3, place + b"\x2a")
        elif isinstance(value, str):
            sheet += record(6, place + text(value))
        else:
            sheet += record(5, place + struct.pack("<d", value))
    sheet += record(146)
    for top, left, bottom, right in merges:
        sheet += record(176, struct.pack("<4I", top, bottom, left, right))
    styles = record(617, struct.pack("<I", 2))
    styles += b"".join(record(47, struct.pack("<HH12x", 0, n)) for n in (0, 10)) + record(618)
    book = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    link = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": record(131)
            + book
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": styles,
            "xl/worksheets/sheet1.bin": sheet + record(130),
        }
    )


WRITERS = {"xlsx": xlsx, "xlsb": xlsb, "xls": xls, "ods": ods}
