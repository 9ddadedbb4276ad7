"""A column's cells as distinct spellings, so that each is converted only once."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Bools, Ints
from longeva.readers.intake.column import NUMERIC, Column
from longeva.readers.intake.grid import Texts
from longeva.readers.intake.units import Unit
from longeva.readers.intake.workbooks.sheet import UNCALCULATED

_MISSING = ("na", "n/a", "n.a.", "nd", "nan", "null", "none")
BLANKS = frozenset(
    ["", ".", "..", "...", "…", ":", "-", "--", "–", "—", "NaN", "<NA>"]
    + [case(word) for word in _MISSING for case in (str.lower, str.upper, str.title)]
)
ERROR_CELL = re.compile(r"#(?:N/A|NV|NAME\?|[A-Z_/0]+!|#+)")


@dataclass
class Spellings:
    """The distinct texts of one column, and what has been made of them so far."""

    column: Column
    unit: Unit | None
    texts: list[str]
    codes: Ints
    """Each row's index into `texts`."""
    stored: Bools
    blank: Bools
    open: Bools
    """Texts that are neither blank nor refused."""
    faults: list[tuple[Bools, str]] = field(default_factory=list)
    values: NDArray[Any] = field(init=False)
    note: str = ""
    """The unit that the cells themselves show."""

    @classmethod
    def of(
        cls, column: Column, unit: Unit | None, cells: Texts, stored: Bools | None
    ) -> "Spellings":
        texts = cells.tolist()
        if column.kind == "text" and not column.choices:
            codes = np.arange(len(texts))  # names and references are distinct already
        else:
            index: dict[str, int] = defaultdict(count().__next__)
            codes = np.fromiter(map(index.__getitem__, texts), np.int64, len(texts))
            texts = list(index)
        held = np.zeros(len(texts), dtype=bool)
        if column.kind in NUMERIC and stored is not None and stored.any():
            # The number 1.234 and the text "1.234" are different spellings.
            pairs, codes = np.unique(2 * codes + stored, return_inverse=True)
            texts, held = [texts[at] for at in (pairs // 2).tolist()], pairs % 2 == 1
        marks = {""} if column.kind == "text" else BLANKS
        blank = np.fromiter(map(marks.__contains__, texts), bool, len(texts))
        spellings = cls(column, unit, texts, codes, held, blank, ~blank)
        if not column.blanks and blank.any():
            spellings.faults.append((blank, "is missing. Fill it in."))
        if np.strings.startswith(cells, "#").any():
            spellings.refuse(
                np.array([text == UNCALCULATED for text in texts]),
                "is a formula with no saved value. Open the workbook in Excel and save it, "
                "so that it is calculated.",
            )
            spellings.refuse(
                np.array([bool(ERROR_CELL.fullmatch(text)) for text in texts]),
                "is a spreadsheet error. Correct the formula or type the value.",
            )
        return spellings

    def refuse(self, which: Bools, problem: str) -> None:
        """Give a problem to those of the texts that have none yet."""
        which = which & self.open
        if which.any():
            self.faults.append((which, problem))
            self.open = self.open & ~which

    def count(self, which: Bools) -> int:
        """How many rows hold those texts."""
        return int(np.count_nonzero((which & self.open)[self.codes]))
