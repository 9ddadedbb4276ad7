"""The sheet of a workbook that is to be read, and what its other sheets hold."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from longeva.errors import InputError, suggest
from longeva.readers.intake import limits
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.options import ReadOptions
from longeva.readers.intake.workbooks.ods import OdsWorkbook
from longeva.readers.intake.workbooks.sheet import Workbook
from longeva.readers.intake.workbooks.xls import XlsWorkbook
from longeva.readers.intake.workbooks.xlsb import XlsbWorkbook
from longeva.readers.intake.workbooks.xlsx import XlsxWorkbook
from longeva.readers.provenance import fingerprint

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_BY_PART: dict[str, Callable[[bytes, str], Workbook]] = {
    "xl/workbook.xml": XlsxWorkbook,
    "xl/workbook.bin": XlsbWorkbook,
    "content.xml": OdsWorkbook,
}
_FIGURE = re.compile(r"[-+(£$€ ]*\d[\d.,/: '-]*[%)£$€]?")
_COVER = re.compile(r"cover|notes?\b|read ?me|about|info|key\b|guid|hinweis", re.IGNORECASE)


def is_workbook(content: bytes, source: str) -> bool:
    if not content.startswith(ZIP_MARKS):
        return content.startswith(_XLS_MARK)
    with _refusing_damage(source, "workbook or archive"):
        return not _BY_PART.keys().isdisjoint(zipfile.ZipFile(io.BytesIO(content)).namelist())


def workbook_grid(
    content: bytes, source: str, options: ReadOptions, suits: Callable[[Grid], bool] | None
) -> Grid:
    sheets = _Sheets(content, source, options)
    options.refuse("encoding", "delimiter", because=f"{source} is a workbook")
    if options.sheet is not None:
        return sheets.named(options.sheet)
    filled = [grid for grid in map(sheets.grid, sheets.visible) if (grid.cells != "").any()]
    if not filled:
        raise InputError(f"{source} is empty: no visible sheet has anything in it.")
    grids = filled
    if suits and len(grids) > 1:
        grids = [grid for grid in grids if suits(grid)] or grids
    if len(grids) > 1:
        names = ", ".join(f'"{grid.sheet}"' for grid in grids)
        raise InputError(
            f"{source} has several sheets: {names}. Set `sheet` to the one to read, as in "
            f'`sheet = "{grids[0].sheet}"`.'
        )
    others = [grid for grid in filled if grid is not grids[0]]
    unread = [grid for grid in others if _holds_a_table(grid)]
    if suits:
        unread += filter(suits, sheets.if_readable(sheets.hidden))
    names_unread = tuple(str(grid.sheet) for grid in unread)
    return replace(grids[0], unread_sheets=names_unread, covers=_covers(others))


class _Sheets:
    def __init__(self, content: bytes, source: str, options: ReadOptions) -> None:
        self.source, self.options, self.sha256 = source, options, fingerprint(content)
        with _refusing_damage(source):
            self.workbook = _open(content, source)
        self.visible = [name for name, shown in self.workbook.is_visible.items() if shown]
        self.hidden = [name for name, shown in self.workbook.is_visible.items() if not shown]

    def named(self, wanted: str) -> Grid:
        for name in self.workbook.is_visible:
            if name.strip().casefold() == wanted.strip().casefold():
                covers = [other for other in self.visible if other != name and _COVER.match(other)]
                return replace(self.grid(name), covers=_covers(self.if_readable(covers)))
        hint = suggest(wanted, self.workbook.is_visible)
        raise InputError(f'{self.source} has no sheet "{wanted}". {hint}', "sheet")

    def if_readable(self, names: list[str]) -> list[Grid]:
        grids = []
        for name in names:
            with suppress(InputError):
                grids.append(self.grid(name))
        return [grid for grid in grids if grid.cells.size]

    def grid(self, name: str) -> Grid:
        with _refusing_damage(self.source):
            sheet = self.workbook.read(name)
        return Grid(
            self.source,
            self.sha256,
            sheet.cells,
            {"format": self.workbook.format, "sheet": name},
            self.options,
            name,
            stored=sheet.stored,
            sheets=tuple(self.visible),
            merged=tuple(sheet.merged),
            strays=tuple(sheet.strays),
            floating=tuple(sheet.notes),
        )


def _open(content: bytes, source: str) -> Workbook:
    if content.startswith(_XLS_MARK):
        return XlsWorkbook(content, source)
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_expansion(source, sum(part.file_size for part in archive.infolist()))
    kind = next(kind for part, kind in _BY_PART.items() if part in archive.namelist())
    return kind(content, source)


@contextmanager
def _refusing_damage(source: str, what: str = "workbook") -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # a panic in Calamine is not an Exception, and its text may quote a cell
        raise InputError(
            f"{source} is a damaged {what}, or has a password. Save it as xlsx again, without one."
        ) from None


def _holds_a_table(grid: Grid) -> bool:
    """Whether a sheet has rows of figures, and not only notes or a list of labelled values."""
    pairs = 0
    for index in np.flatnonzero((grid.cells != "").sum(axis=1) > 1)[:1000]:
        cells = list(filter(None, grid.cells[index].tolist()))
        if any(map(_FIGURE.fullmatch, cells)):
            pairs += all(re.search(r"\d", cell) and len(cell) < 20 for cell in cells)
            if len(cells) > 2 or pairs > 1:
                return True
    return False


def _covers(grids: list[Grid]) -> tuple[tuple[str, str], ...]:
    """The name and text of each sheet of notes."""
    return tuple(
        (str(grid.sheet), "; ".join(filter(None, grid.cells[:100].ravel().tolist())))
        for grid in grids
        if not _holds_a_table(grid)
    )
