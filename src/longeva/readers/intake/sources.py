"""Any source as a grid. A file's format is told from its content, never from its name."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, Union

from longeva.errors import InputError
from longeva.readers.intake.delimited import text_grid
from longeva.readers.intake.files import load_bytes
from longeva.readers.intake.frames import frame_grid, parquet_grid
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.options import ReadOptions
from longeva.readers.intake.packed import is_packed, unpack_chosen
from longeva.readers.intake.workbooks.choosing import is_workbook, workbook_grid
from longeva.readers.provenance import fingerprint

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]

_UNREAD_FORMATS = {
    b"BZh91AY": "compressed. Unpack it first",
    b"\xfd7zXZ": "compressed. Unpack it first",
    b"7z\xbc\xaf": "compressed. Unpack it first",
    b"%PDF": "a PDF. Save its table as CSV or xlsx",
}


def read_grid(
    source: Source,
    options: ReadOptions | None = None,
    *,
    suits: Callable[[Grid], bool] | None = None,
) -> Grid:
    """The cells of a file or DataFrame. Of several sheets, the only one that `suits` is read."""
    if isinstance(source, str | os.PathLike):
        return parse_grid(load_bytes(source), str(source), options, suits=suits)
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise InputError(f"expected a file's path or a DataFrame, not {type(source).__name__}.")
    return _not_empty(frame_grid(source, "the DataFrame", options or ReadOptions()))


def parse_grid(
    content: bytes,
    source: str,
    options: ReadOptions | None = None,
    *,
    suits: Callable[[Grid], bool] | None = None,
) -> Grid:
    """As `read_grid`, for bytes that are already loaded; `source` names them in messages."""
    options = options or ReadOptions()
    for start, advice in _UNREAD_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{source} is {advice}.")
    if is_packed(content, source):
        inside, name, chosen = unpack_chosen(content, source, options.sheet)
        inner = options.replace(sheet=None) if chosen else options
        grid = parse_grid(inside, source, inner, suits=suits)
        details = {"unpacked": name or "gzip"} | grid.details
        return replace(
            grid, sha256=fingerprint(content), details=details, sheet=grid.sheet or name or None
        )
    if is_workbook(content, source):
        return _not_empty(workbook_grid(content, source, options, suits))
    if content.startswith(b"PAR1") and b"\0" in content:
        return _not_empty(parquet_grid(content, source, options))
    return _not_empty(text_grid(content, source, options))


def _not_empty(grid: Grid) -> Grid:
    if not (grid.cells != "").any():
        raise InputError(f"{grid.place} is empty. It needs a row of headings and rows of data.")
    return grid
