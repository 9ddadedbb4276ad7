"""Columns and settings as messages spell them."""

import json
from collections.abc import Mapping, Sequence

from longeva.readers.intake import Grid
from longeva.readers.intake.grid import column_letters
from longeva.readers.intake.headings import setting_for

_MOST_LISTED = 12


def listed(headings: Sequence[str], positions: Sequence[int]) -> str:
    """Columns by heading and letter.

    >>> listed(["age", "qx", ""], [1, 2])
    '"qx" (column B), column C'
    """
    names = [
        f'"{headings[at][:80]}" (column {column_letters(at)})'
        if headings[at]
        else f"column {column_letters(at)}"
        for at in positions[:_MOST_LISTED]
    ]
    return ", ".join(names) + ", ..." * (len(positions) > _MOST_LISTED)


def columns_setting(grid: Grid, headings: Sequence[str], positions: Mapping[str, int]) -> str:
    """The whole of `columns`, with what the user has set already, once it names these too."""
    added = {name: setting_for(headings, at) for name, at in positions.items()}
    kept = {name: text for name, text in grid.options.columns.items() if text not in added.values()}
    pairs = (f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in (kept | added).items())
    return f"`columns = {{ {', '.join(pairs)} }}`"
