"""Which rows under the headings are data.

A row is skipped only when it shows what else it is. Anything doubtful stays, to be refused as
damaged data, because a member dropped in silence is worse than a message.
"""

import re
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from longeva.arrays import Ints
from longeva.errors import InputError
from longeva.readers.intake.cells import BLANKS
from longeva.readers.intake.column import NUMERIC, Column
from longeva.readers.intake.dates import is_date
from longeva.readers.intake.grid import Grid
from longeva.readers.intake.numbers import is_number
from longeva.readers.intake.stacked import unit_rows, upper_rows
from longeva.readers.intake.words import FLAG_WORDS, plain_word, sex_words

_TOTAL = r"(?:grand |sub[- ]?)?(?:totals?|totaal|totale|sum|summe|gesamt)\b"
_STARTS_TOTAL = re.compile(_TOTAL, re.IGNORECASE)
_ONLY_TOTAL = re.compile(rf"{_TOTAL} ?(?:\(.*\))?:?", re.IGNORECASE)
_COMMENT = r"#(?: |$)|// "
_RULE = r"[-=_`]{3,}(?:csv)?$"
_NOTE = re.compile(
    rf"{_COMMENT}|[*†‡©¹²³]|[(\[]\w[)\]] |\(\d+ rows?\b|end of "
    r"|(?:notes?|footnotes?|sources?|generated|exported|printed|prepared|copyright)\b",
    re.IGNORECASE,
)
_WORTH_A_LOOK = re.compile(f"{_TOTAL}|{_COMMENT}|{_RULE}", re.IGNORECASE)


def data_rows(
    grid: Grid, header: int, columns: Mapping[int, Column]
) -> tuple[Ints, dict[str, list[int]]]:
    """The indexes of the data rows below index `header`, and the others' numbers by reason."""
    filled = grid.cells != ""
    keep = filled.any(axis=1)
    skipped = {
        "title": np.flatnonzero(keep[:header]).tolist(),
        "blank": np.flatnonzero(~keep).tolist(),
    }
    keep[: header + 1] = False

    def skip(index: int, reason: str) -> None:
        keep[index] = False
        skipped.setdefault(reason, []).append(index)

    for number in sorted(set(grid.options.skip_rows)):
        if not header < number - grid.first_row < len(keep):
            raise InputError(f"{grid.place} has no row {number} below its headings.", "skip_rows")
        skip(number - grid.first_row, "skip_rows")
    for number in unit_rows(grid, header + grid.first_row):
        skip(number - grid.first_row, "units")
    judge = _Judge(grid, header, columns)
    body = np.flatnonzero(keep)
    for index in body[::-1]:
        after_gap = not filled[index - 1].any() or bool(_NOTE.match(judge.first_cell(index - 1)))
        if not (reason := judge.at_foot(grid.cells[index].tolist(), after_gap)):
            break
        skip(int(index), reason)
    body = np.flatnonzero(keep)
    if (starts := filled.argmax(axis=1)[body]).any():
        firsts = grid.cells[body, starts].tolist()
    else:
        firsts = grid.column(body, 0).tolist()
    repeat = judge.first_cell(header)
    for at, first in enumerate(firsts):
        if (first.lstrip("\ufeff") == repeat or _WORTH_A_LOOK.match(first)) and (
            reason := judge.anywhere(grid.cells[body[at]].tolist())
        ):
            skip(int(body[at]), reason)
    numbers = {why: sorted(at + grid.first_row for at in rows) for why, rows in skipped.items()}
    return np.flatnonzero(keep), {why: rows for why, rows in numbers.items() if rows}


def data_above(grid: Grid, header_row: int, columns: Mapping[int, Column]) -> list[int]:
    """The numbers of the rows above the headings that would pass for data below them."""
    header = header_row - grid.first_row
    judge, upper = _Judge(grid, header, columns), upper_rows(grid, header_row)
    rows = enumerate(grid.top(header), start=grid.first_row)
    return [number for number, row in rows if number not in upper and judge.is_data(row)]


class _Judge:
    def __init__(self, grid: Grid, header: int, columns: Mapping[int, Column]) -> None:
        self.grid, self.columns = grid, columns
        self.headings = grid.cells[header].tolist()
        self.typed = {at: column for at, column in columns.items() if column.kind != "text"}

    @cached_property
    def sexes(self) -> dict[str, str]:
        return sex_words(self.grid.options)

    def first_cell(self, index: int) -> str:
        return next(filter(None, self.grid.cells[index].tolist()), "")

    def is_data(self, row: list[str]) -> bool:
        return self._values(row) > 1 and self._complete(row) and not self.anywhere(row)

    def anywhere(self, row: list[str]) -> str | None:
        """Why a row is not data, wherever it stands."""
        at, first = next((at, cell) for at, cell in enumerate(row) if cell)
        if [cell.lstrip("\ufeff") for cell in row] == self.headings:
            return "repeated headings"
        if all(re.match(_RULE, cell) for cell in row if cell):
            return "rule"
        if re.match(_COMMENT, first) and not self._values(row):
            return "note"
        if _STARTS_TOTAL.match(first) and not self._is_sex(at, first):
            others = [cell for cell in row[at + 1 :] if cell not in BLANKS]
            if _ONLY_TOTAL.fullmatch(first) and (at in self.typed or not self._complete(row)):
                return "total"
            if at in self.typed and all(map(is_number, others)):
                return "total"
        return None

    def at_foot(self, row: list[str], after_gap: bool) -> str | None:
        """Why a row with no data below it is not data either."""
        if reason := self.anywhere(row):
            return reason
        words = [(at, cell) for at, cell in enumerate(row) if cell not in BLANKS]
        words = [(at, cell) for at, cell in words if not is_number(cell)]
        if len(words) == 1 and _STARTS_TOTAL.match(words[0][1]):
            at, text = words[0]
            alone = np.count_nonzero(self.grid.cells[:, at] == text) == 1
            complete = self._complete(row)
            if alone and (
                not complete or (_ONLY_TOTAL.fullmatch(text) and not self._is_sex(at, text))
            ):
                return "total"
        return "note" if self._is_note(row, after_gap) else None

    def _is_note(self, row: list[str], after_gap: bool) -> bool:
        filled = [(at, cell) for at, cell in enumerate(row) if cell]
        at, first = filled[0]
        values = self._values(row)
        if _NOTE.match(first) and not self._complete(row):
            # An unquoted comma may leave a year or a date in a cell of its own.
            labelled = ":" in first or after_gap or at in self.typed
            return not values or (values == 1 and labelled and any(map(str.isalpha, first)))
        if values:
            return False
        spaced = self.grid.delimiter == " "
        words = len(re.findall(r"[^\W\d_]{2,}", " ".join(row) if spaced else first))
        if at in self.typed or spaced:
            return words >= (1 if after_gap and len(filled) == 1 else 2 if after_gap else 3)
        return words >= (2 if after_gap else 4)  # a name alone is a damaged row

    def _is_sex(self, at: int, text: str) -> bool:
        return at in self.typed and self.typed[at].kind == "sex" and self._fits(at, text)

    def _values(self, row: list[str]) -> int:
        return sum(self._fits(at, row[at]) for at in self.typed)

    def _complete(self, row: list[str]) -> bool:
        needed = [at for at, column in self.columns.items() if not column.blanks]
        return all(self._fits(at, row[at]) for at in needed) and self._values(row) > 0

    def _fits(self, at: int, text: str) -> bool:
        column = self.columns[at]
        if column.kind in NUMERIC:
            return is_number(text)
        if column.kind == "date":
            return is_date(text)
        if column.kind == "sex":
            return self.sexes.get(plain_word(text)) in (column.choices or ("male", "female"))
        return plain_word(text) in FLAG_WORDS if column.kind == "flag" else bool(text)
