"""Finding the files or sheets of deaths and exposures that belong together."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from longeva.errors import InputError
from longeva.readers.intake import Grid

Item = TypeVar("Item")

_NAME = re.compile(
    r"(?P<before>.*?)(?<![a-z])(?P<kind>deaths|exposures?|mx)(?![a-z])(?P<after>.*)", re.IGNORECASE
)
_TABLES = (".txt", ".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet", ".gz", ".zip")


def files_in(folder: Path) -> list[Path]:
    """The pair of deaths and exposures with the finest ages, or else HMD's file of rates."""
    if (folder / "STATS").is_dir():  # as HMD's archive of one country unpacks
        folder = folder / "STATS"
    sets = _file_sets(folder)
    pairs = [[f["deaths"], f["exposure"]] for f in sets if {"deaths", "exposure"} <= f.keys()]
    found = pairs or [[files["mx"]] for files in sets if "mx" in files]
    for shape in "1x1", "5x1", "":
        matching = [files for files in found if shape in files[0].name]
        if len(matching) == 1:
            return matching[0]
        if matching:
            names = ", ".join(sorted(files[0].name for files in matching)[:10])
            raise InputError(f"{folder} holds several sets of data: {names}. Name one file.")
    raise InputError(
        f"{folder} does not hold a pair such as Deaths_1x1.txt and Exposures_1x1.txt. Name one "
        "country's folder, or a file."
    )


def partner_of(file: Path) -> Path | None:
    """The exposures beside a file of deaths, or the reverse."""
    return _partner(file, _file_sets(file.parent))


def partner_sheet(grid: Grid) -> str | None:
    """The same among the sheets of a workbook."""
    return _partner(grid.sheet or "", _sets({name: name for name in grid.sheets}))


def _partner(own: Item, sets: list[dict[str, Item]]) -> Item | None:
    for items in sets:
        for kind, other in ("deaths", "exposure"), ("exposure", "deaths"):
            if items.get(kind) == own:
                return items.get(other)
    return None


def _file_sets(folder: Path) -> list[dict[str, Path]]:
    tables = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in _TABLES]
    # A file that has been unpacked beside its archive is the same file, and is preferred.
    return _sets(
        {
            re.sub(r"(?i)\.(?:gz|zip)$", "", file.name): file
            for file in reversed(tables)
            if not file.name.startswith((".", "~$"))
        }
    )


def _sets(by_name: Mapping[str, Item]) -> list[dict[str, Item]]:
    """Those whose names differ only in the word for what they hold."""
    sets: dict[tuple[str, str], dict[str, Item]] = {}
    for text, item in by_name.items():
        if name := _NAME.fullmatch(text):
            kind = name["kind"].lower().replace("exposures", "exposure")
            sets.setdefault((name["before"].lower(), name["after"].lower()), {})[kind] = item
    return list(sets.values())
