"""Typed columns with the file's own row numbers, and everything found wrong with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from longeva.arrays import Bools, Ints
from longeva.errors import InputError
from longeva.readers.intake.accounting import Accounts
from longeva.readers.intake.grid import row_list
from longeva.readers.intake.privacy import may_quote
from longeva.readers.provenance import Reading, record

_CELLS_SHOWN = 20
"""For each problem; further rows with the same one are given by number."""


@dataclass(eq=False)
class Table(Accounts):
    """What `read_columns` found. Its values are sound only once `finish` has returned."""

    details: dict[str, str] = field(default_factory=dict)
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    _blank: dict[str, Bools] = field(default_factory=dict)
    _bad: dict[str | None, Bools] = field(default_factory=dict)
    _problems: list[tuple[Ints, str | None, str]] = field(default_factory=list)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def add(self, name: str, values: NDArray[Any], blank: Bools) -> None:
        self.values[name], self._blank[name] = values, blank

    def blank(self, name: str) -> Bools:
        """Which of a column's cells are blank; all are, if the file lacks the column."""
        return self._blank.get(name, np.ones(len(self), dtype=bool))

    def given(self, name: str) -> Bools:
        """Which of a column's cells hold a value with no problem so far."""
        return ~(self.blank(name) | self._bad.get(name, False) | self._bad.get(None, False))

    def filled(self, name: str, default: Any) -> NDArray[Any]:
        """A column with `default` in its blank cells, or throughout if the file lacks it."""
        if name not in self:
            return np.full(len(self), default)
        return np.where(self.blank(name), default, self[name])

    def refuse(self, where: ArrayLike, column: str | None, problem: str) -> None:
        """Add a problem for the rows where the mask is true, to be listed with the others.

        With a column, `problem` continues a sentence that starts with the cell's text, as in
        "is negative."; without one, it is about the whole row. A cell keeps its first problem.
        """
        known = self._bad.get(column, np.zeros(len(self), dtype=bool))
        new = np.asarray(where, dtype=bool) & ~known & ~self._bad.get(None, np.False_)
        if new.any():
            self._bad[column] = known | new
            self._problems.append((self.rows[new], column, problem))

    def check(self) -> None:
        """Raise one error that lists every problem so far, if there is any."""
        if not self._problems:
            return
        lines, rest = [], []
        for rows, column, problem in self._problems:
            lines += [(row, self._line(row, column, problem)) for row in rows[:_CELLS_SHOWN]]
            if len(more := rows[_CELLS_SHOWN:].tolist()):
                rest.append(f"as row {rows[0]}{self._column(column)}: also {row_list(more, 50)}")
        listed = [line for _, line in sorted(lines, key=lambda pair: pair[0])] + rest
        count = sum(len(rows) for rows, _, _ in self._problems)
        if count == 1:
            raise InputError(f"{self.grid.place}, {listed[0]}")
        raise InputError("\n  ".join([f"{self.grid.place} has {count:,} problems:", *listed]))

    def finish(self, content: str, details: Mapping[str, str] | None = None) -> Reading:
        """Raise every problem together, or record that the file was read as `content`.

        Any column, sheet, row or unit that the reader has not accounted for gets a warning.
        """
        self.check()
        self.account_for_the_rest([name for name in self.positions if self.given(name).any()])
        named = [
            name if heading == name else f'{name} from "{heading}"'
            for name, heading in self.headings.items()
        ]
        found = {
            "header row": str(self.header_row or ""),
            "columns": ", ".join(named),
            "columns not used": ", ".join(self.unused),
            "columns ignored": ", ".join(self.grid.options.ignore_columns),
            "sheets not used": ", ".join(self.grid.unread_sheets),
            "units": ", ".join(f"{name} in {unit}" for name, unit in self.units.items()),
            "rows used": f"{len(self):,}",
            "rows skipped": "; ".join(
                f"{row_list(rows, 10)} ({reason})" for reason, rows in self.skipped.items()
            )
            or "none",
        }
        merged = self.grid.details | self.details | found | dict(details or {})
        shown = {heading: text for heading, text in merged.items() if text}
        reading = Reading(self.grid.source, self.grid.sha256, content, shown)
        record(reading)
        return reading

    def _column(self, column: str | None) -> str:
        return f', column "{self.headings.get(column, column)}"' if column else ""

    def _line(self, row: int, column: str | None, problem: str) -> str:
        if column is None:
            return f"row {row}: {problem}"
        text = self.grid.row(row)[self.positions[column]] if column in self else ""
        asked = next((one for one in self.columns if one.name == column), None)
        if asked and not may_quote(text, asked, self.columns):
            text = ""
        text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
        subject = f'"{text if len(text) <= 60 else text[:57] + "..."}"' if text else "the value"
        return f"row {row}{self._column(column)}: {subject} {problem}"
