"""The columns that describe members, and the checks on their cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from longeva.arrays import Bools, Ints
from longeva.errors import InputError
from longeva.mortality.sex import SEXES

ColumnValues = NDArray[Any]
"""One column: floats with NaN for a blank, or text with "" for a blank."""

_CELLS_LISTED = 200


@dataclass(frozen=True)
class Column:
    """What a column holds. `expected` completes the sentence "give …"."""

    expected: str
    low: float = 0
    high: float = 1e15
    whole: bool = False
    choices: tuple[str, ...] = ()
    is_text: bool = False


def _choice(*choices: str) -> Column:
    return Column(f"one of {', '.join(choices)}", choices=choices, is_text=True)


_AGE = Column("an age from 0 to 130", high=130)
_YEARS = Column("years from 0 to 130", high=130)
_AMOUNT = Column("an amount of 0 or more")
_MULTIPLIER = Column("a factor from 0.01 to 20, such as 1.5 for 150%", low=0.01, high=20)
_RISE = Column("a yearly rate from -0.25 to 0.25, such as 0.03 for 3%", low=-0.25, high=0.25)

COLUMNS = {
    "id": Column("any text, different in each row", is_text=True),
    "age": _AGE,
    "sex": _choice(*SEXES),
    "count": Column("a number of lives of 0 or more", high=1e10),
    "multiplier": _MULTIPLIER,
    "duration": _YEARS,
    "term": _YEARS,
    "frequency": Column("a whole number of payments a year from 1 to 365", 1, 365, whole=True),
    "annual_amount": _AMOUNT,
    "status": _choice("pensioner", "dependant", "deferred"),
    "timing": _choice("arrears", "advance"),
    "escalation": _RISE,
    "revaluation": _RISE,
    "deferral": _YEARS,
    "retirement_age": _AGE,
    "guarantee": Column("years from 0 to 50", high=50),
    "spouse_share": Column("a share from 0 to 1, such as 0.5 for 50%", high=1),
    "spouse_age": _AGE,
    "spouse_sex": _choice(*SEXES),
    "spouse_multiplier": _MULTIPLIER,
    "reduction": _choice("member", "either"),
    "overlap": Column("true or false", high=1, whole=True),
    "proportion_married": Column("a share from 0 to 1, such as 0.8 for 80%", high=1),
    "commutation": Column("a share from 0 to 1, such as 0.25 for 25%", high=1),
    "commutation_factor": Column("the cash for 1 a year, from 0.01 to 100", low=0.01, high=100),
    "retirement_lump_sum": _AMOUNT,
    "death_lump_sum": _AMOUNT,
    "death_cover": _choice("always", "deferment"),
    "refund": _AMOUNT,
    "sum_assured": _AMOUNT,
    "product": _choice("term", "whole-life", "endowment"),
    "annual_premium": _AMOUNT,
    "premium_term": _YEARS,
}
# A blank in these has no default, and reading it as 0 or 1 would misstate the book.
NEVER_BLANK = ("age", "sex", "count", "annual_amount", "sum_assured")


class Fault(NamedTuple):
    """What is wrong with one cell. `position` counts members from 0."""

    position: int
    column: str
    problem: str


@dataclass(frozen=True, eq=False)
class Origin:
    """Where members came from, so that a message can point at the cell that the user sees."""

    rows: Ints
    source: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)

    def refuse(self, faults: Sequence[Fault]) -> None:
        """Raise one error that lists `faults`, if there are any."""
        if not faults:
            return
        ordered = sorted(faults, key=lambda fault: fault.position)
        lines = [
            f'  row {self.rows[position]}, column "{self.headers.get(column, column)}": {problem}'
            for position, column, problem in ordered[:_CELLS_LISTED]
        ]
        if rest := ordered[_CELLS_LISTED:]:
            columns = dict.fromkeys(f'"{self.headers.get(f.column, f.column)}"' for f in rest)
            lines.append(f"  and {len(rest):,} more in later rows, in {', '.join(columns)}")
        bad = len({fault.position for fault in faults})
        raise InputError(
            f"{self.source or 'the member data'} has {bad:,} bad row{'s' * (bad > 1)}, so "
            "nothing was valued:\n" + "\n".join(lines)
        )


def row_count(number: int | np.integer[Any]) -> str:
    return f"{number:,} row{'' if number == 1 else 's'}"


def is_blank(cells: ColumnValues) -> Bools:
    return np.asarray(cells == "" if cells.dtype.kind == "U" else np.isnan(cells))


def faults_where(bad: Bools, column: str, problem: str) -> list[Fault]:
    """The same fault in every row that `bad` marks."""
    return [Fault(position, column, problem) for position in np.flatnonzero(bad).tolist()]


def find_faults(columns: Mapping[str, ColumnValues], rows: Ints) -> Iterator[Fault]:
    """Every cell that no book could value. `rows` are the row numbers to quote."""
    for name, cells in columns.items():
        if (column := COLUMNS.get(name)) is None:
            continue
        blank = is_blank(cells)
        if name in NEVER_BLANK:
            yield from faults_where(blank, name, f"it is blank; give {column.expected}.")
        for position in np.flatnonzero(~blank & ~_allowed(column, cells)).tolist():
            shown = f'"{cells[position]}"' if column.is_text else f"{cells[position]:.12g}"
            yield Fault(position, name, f"{shown} is not allowed; give {column.expected}.")
    if "id" in columns:
        ids = columns["id"]
        for position, first in zip(*repeats(ids), strict=True):
            yield Fault(int(position), "id", f'"{ids[position]}" is also in row {rows[first]}.')


def repeats(ids: ColumnValues) -> tuple[Ints, Ints]:
    """The positions of ids that have been used before, and where each was first used."""
    _, first, which = np.unique(ids, return_index=True, return_inverse=True)
    later = np.flatnonzero((first[which] < np.arange(len(ids))) & (ids != ""))
    return later, first[which[later]]


def _allowed(column: Column, cells: ColumnValues) -> Bools:
    if column.is_text:
        return np.isin(cells, column.choices) if column.choices else np.ones(len(cells), bool)
    within = (cells >= column.low) & (cells <= column.high)
    return np.asarray(within & (cells == np.floor(cells)) if column.whole else within)
