"""Sheets of an xlsx workbook as grids.

Calamine reads the values. It gives an error cell as a blank and hides that a number shows as a
percentage, so those two facts come from the sheet's XML.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import numpy as np

from longeva.errors import InputError, suggest
from longeva.readers.intake import limits
from longeva.readers.intake.grid import TEXT, Grid, Texts, number_text
from longeva.readers.intake.options import ReadOptions
from longeva.readers.provenance import fingerprint

UNCALCULATED = "#UNCALCULATED!"
_CELL = rb"<(?:\w+:)?c(?=\s)"
_ADDRESS = rb"""(?=[^>]*?\sr=["']([A-Za-z]+)(\d+)["'])"""
_REST = rb"[^>]*(?<!/)>"  # a cell that closes at once is only formatting
_FORMULA = rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
_NO_VALUE = rb"\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


def workbook_grid(
    content: bytes, source: str, options: ReadOptions, suits: Callable[[Grid], bool] | None
) -> Grid:
    with _refusing_damage(source):
        workbook = _Workbook(content, source, options)
    options.refuse("encoding", "delimiter", because=f"{source} is a workbook")
    if options.sheet is not None:
        wanted = options.sheet.strip().casefold()
        for name in workbook.parts:
            if name.strip().casefold() == wanted:
                return workbook.grid(name)
        hint = suggest(options.sheet, workbook.parts)
        raise InputError(f'{source} has no sheet "{options.sheet}". {hint}', "sheet")
    grids = [grid for grid in map(workbook.grid, workbook.visible) if (grid.cells != "").any()]
    if not grids:
        raise InputError(f"{source} is empty: no visible sheet has anything in it.")
    tables = [str(grid.sheet) for grid in grids if _holds_a_table(grid)]
    if suits and len(grids) > 1:
        grids = [grid for grid in grids if suits(grid)] or grids
    if len(grids) > 1:
        names = ", ".join(f'"{grid.sheet}"' for grid in grids)
        raise InputError(f"{source} has several sheets: {names}. Set `sheet` to the one to read.")
    return replace(grids[0], unread_sheets=tuple(n for n in tables if n != grids[0].sheet))


def _holds_a_table(grid: Grid) -> bool:
    assert grid.stored is not None
    return bool((grid.stored.any(axis=1) & ((grid.cells != "").sum(axis=1) > 2)).any())


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Calamine is not an Exception
        raise InputError(
            f"{source} is a damaged workbook ({error}). Open it in Excel and save it again."
        ) from None


class _Workbook:
    def __init__(self, content: bytes, source: str, options: ReadOptions) -> None:
        from python_calamine import CalamineWorkbook

        self.source, self.options, self.sha256 = source, options, fingerprint(content)
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" not in self.archive.namelist():
            raise InputError(
                f"{source} is an archive, or a workbook that is not xlsx. Unpack it, or save it "
                "as xlsx or CSV."
            )
        limits.check_expansion(source, sum(part.file_size for part in self.archive.infolist()))
        targets = {
            link["Id"]: link["Target"]
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
            if link["Type"].endswith("/worksheet")
        }
        sheets = [s for s in self._elements("xl/workbook.xml", "sheet") if s["id"] in targets]
        self.parts = {
            sheet["name"]: "xl/" + targets[sheet["id"]].removeprefix("/").removeprefix("xl/")
            for sheet in sheets
        }
        self.visible = [s["name"] for s in sheets if s.get("state", "visible") == "visible"]
        self.percent_styles = self._percent_styles()
        self.values = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def grid(self, sheet: str) -> Grid:
        with _refusing_damage(self.source):
            xml = self.archive.read(self.parts[sheet])
            height, width = _extent(xml)
            limits.check_shape(self.source, height, width)
            values_of = self.values.get_sheet_by_name(sheet)
            rows = values_of.to_python(skip_empty_area=False)
            shape = max(height, len(rows)), max([width, *map(len, rows[:1])])
            cells, stored = np.zeros(shape, dtype=TEXT), np.zeros(shape, dtype=bool)
            for position in range(len(rows[0]) if rows else 0):
                values = [row[position] for row in rows]
                stored[: len(rows), position] = [type(value) in (float, int) for value in values]
                cells[: len(rows), position] = [
                    number_text(value) if type(value) is float else str(value).strip()
                    for value in values
                ]
            _mark_errors(cells, xml)
            if self.percent_styles:
                for row, column, _ in _cells_with(xml, b"s", b"|".join(self.percent_styles)):
                    if stored[row, column]:
                        cells[row, column] = f"{Decimal(cells[row, column]).scaleb(2):f}%"
        details = {"format": "xlsx", "sheet": sheet}
        return Grid(
            self.source,
            self.sha256,
            cells,
            details,
            self.options,
            sheet,
            stored=stored,
            sheets=tuple(self.visible),
            merged=tuple(
                (top, left, min(bottom, shape[0] - 1), min(right, shape[1] - 1))
                for (top, left), (bottom, right) in values_of.merged_cell_ranges or ()
                if top < shape[0] and left < shape[1]
            ),
        )

    def _elements(self, part: str, tag: str, inside: str = "") -> list[dict[str, str]]:
        """The attributes of each such element, without their namespaces."""
        from defusedxml.ElementTree import fromstring

        path = f".//{{*}}{inside}/{{*}}{tag}" if inside else f".//{{*}}{tag}"
        return [
            {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
            for element in fromstring(self.archive.read(part)).iterfind(path)
        ]

    def _percent_styles(self) -> list[bytes]:
        if "xl/styles.xml" not in self.archive.namelist():
            return []
        formats = _BUILT_IN_PERCENT_FORMATS | {
            custom["numFmtId"]
            for custom in self._elements("xl/styles.xml", "numFmt", "numFmts")
            if "%" in re.sub(r'"[^"]*"|[\\_].', "", custom["formatCode"])  # not a literal sign
        }
        styles = self._elements("xl/styles.xml", "xf", "cellXfs")
        return [b"%d" % at for at, style in enumerate(styles) if style.get("numFmtId") in formats]


def _extent(xml: bytes) -> tuple[int, int]:
    """The rows and columns that hold values, found before Calamine sets aside room for them."""
    height, letters = 0, set()
    for cell in re.finditer(_CELL + _ADDRESS + _REST, xml):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    return height, max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _cells_with(xml: bytes, attribute: bytes, values: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The row, column and content of the cells whose attribute has one of the values."""
    marked = rb"""\s%s=["'](?:%s)["']""" % (attribute, values)
    if re.search(marked, xml):
        pattern = _CELL + rb"(?=[^>]*?%s)" % marked + _ADDRESS + _REST + rb"(.*?)</(?:\w+:)?c>"
        for cell in re.finditer(pattern, xml, re.DOTALL):
            yield int(cell[2]) - 1, _column_number(cell[1]) - 1, cell[3]


def _mark_errors(cells: Texts, xml: bytes) -> None:
    errors = list(_cells_with(xml, b"t", b"e"))
    if len(errors) < len(re.findall(rb""" t=["']e["'][^<>]*(?<!/)>""", xml)):
        raise ValueError("a cell with an error has no address")
    for row, column, content in errors:
        error = re.search(rb">(#[^<]+)<", content)
        cells[row, column] = error[1].decode() if error else "#VALUE!"
    if re.search(_FORMULA + _NO_VALUE, xml):
        not_text = rb"""(?![^>]*\st=["']str["'])"""  # a formula may give empty text
        pattern = _CELL + not_text + _ADDRESS + _REST + rb"\s*" + _FORMULA + _NO_VALUE
        for cell in re.finditer(pattern, xml):
            cells[int(cell[2]) - 1, _column_number(cell[1]) - 1] = UNCALCULATED
