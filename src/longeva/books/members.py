"""The people in a book, as checked columns."""

import copy
import dataclasses
import hashlib
from collections.abc import Mapping
from functools import cached_property
from numbers import Number
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from longeva.books.columns import COLUMNS, ColumnValues, Fault, Origin, find_faults, is_blank
from longeva.display import Displayable
from longeva.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd


class Members(Displayable):
    """One row for each member, policy or model point. A single value stands for every row.

    `age` and `sex` are required; the manual lists the other columns. None or NaN is a blank.

    Parameters:
        **columns: Each column as a keyword, such as `age`, `sex`, `count`, `annual_amount`,
            `sum_assured` or `multiplier`. Give one value for each row, or one for all.
        extra: Columns of your own by name, as numbers or text: the amounts of a book's `tranches`,
            its `mortality_by` column, or rating factors.

    Example:
        >>> import longeva as lv
        >>> members = lv.Members(age=[65, 70], sex="male", annual_amount=1000, count=[3, 4])
        >>> len(members), members.lives, members["annual_amount"].tolist()
        (2, 7.0, [1000.0, 1000.0])
    """

    def __init__(self, *, extra: Mapping[str, Any] | None = None, **columns: Any) -> None:
        self._load(columns, extra or {}, None)

    def _load(
        self, columns: dict[str, Any], extra: Mapping[str, Any], origin: Origin | None
    ) -> None:
        for name in columns:
            if name not in COLUMNS:
                advice = f"{suggest(name, COLUMNS)} Give a column of your own under `extra`."
                raise InputError(f"this column is not known. {advice}", name)
        if not isinstance(extra, Mapping) or not all(isinstance(name, str) for name in extra):
            raise InputError('give columns by name, as in {"collar": ["blue", "white"]}.', "extra")
        for name in extra:
            if name in COLUMNS:
                raise InputError("this is a standard column; give it outside `extra`.", name)
        for name in ("age", "sex"):
            if name not in columns:
                raise InputError("this column is required; add it.", name)
        given = {name: _as_array(columns[name]) for name in COLUMNS if name in columns}
        given |= {name: _as_array(values) for name, values in extra.items()}
        size = _common_length(given)
        self.origin = origin or Origin(np.arange(1, size + 1))
        self.is_subset = False
        unreadable: list[Fault] = []
        self._columns = {
            name: _converted(name, np.broadcast_to(values, size), unreadable)
            for name, values in given.items()
        }
        listed = {fault[:2] for fault in unreadable}
        others = find_faults(self._columns, self.origin.rows)
        self.origin.refuse([*unreadable, *(fault for fault in others if fault[:2] not in listed)])

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that were given."""
        return tuple(self._columns)

    @property
    def extra(self) -> tuple[str, ...]:
        """The names of the columns that are your own."""
        return tuple(name for name in self._columns if name not in COLUMNS)

    @property
    def lives(self) -> float:
        """The number of members, with each model point at its count."""
        return float(self.filled("count", 1).sum())

    def __len__(self) -> int:
        return len(self.origin.rows)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def __getitem__(self, column: str) -> ColumnValues:
        """A column, read-only. One that was not given is all blanks: NaN, or "" for text."""
        if column in self._columns:
            return self._columns[column]
        if column not in COLUMNS:
            advice = suggest(column, [*COLUMNS, *self.extra])
            raise InputError(f"this column is not known. {advice}", str(column))
        return np.broadcast_to("" if COLUMNS[column].is_text else np.nan, len(self))

    def filled(self, column: str, default: ArrayLike) -> ColumnValues:
        """A column with `default` in its blanks."""
        if column not in self._columns:
            return np.broadcast_to(default, len(self))
        return np.where(is_blank(self[column]), default, self[column])

    def subset(self, rows: ArrayLike) -> Self:
        """The rows that a mask marks true, or those at some positions, counted from 0."""
        picks = np.atleast_1d(rows)
        try:
            positions = np.arange(len(self))[picks] if picks.size else picks
        except IndexError:
            raise InputError(
                f"give true or false for each of the {len(self):,} rows, or positions among them."
            ) from None
        if not positions.size:
            raise InputError("a subset needs at least one member.")
        part = copy.copy(self)
        part.__dict__.pop("digest", None)
        part._columns = {name: _frozen(cells[positions]) for name, cells in self._columns.items()}
        part.origin = dataclasses.replace(self.origin, rows=self.origin.rows[positions])
        part.is_subset = True
        return part

    @cached_property
    def digest(self) -> str:
        """A short hash of the rows' numbers and order, however they were saved."""
        content = hashlib.sha256()
        for name, cells in self._columns.items():
            blank = is_blank(cells)
            if name == "id" or blank.all():
                continue
            codes = np.zeros(len(cells))
            if name not in COLUMNS and cells.dtype.kind == "U":
                codes += np.unique(cells, return_inverse=True)[1]
            elif cells.dtype.kind == "U":
                for code, choice in enumerate(COLUMNS[name].choices, 1):
                    codes[cells == choice] = code
            else:
                codes = np.where(blank, -1, cells) + 0.0
            content.update(name.encode() + codes.astype("<f4").tobytes())
        if self.is_subset:
            content.update(self.origin.rows.astype("<i8").tobytes())
        return content.hexdigest()[:12]

    def to_frame(self) -> "pd.DataFrame":
        """The columns, indexed by row number."""
        import pandas as pd

        return pd.DataFrame(self._columns, index=pd.Index(self.origin.rows, name="row"))

    def __repr__(self) -> str:
        return f"<Members: {len(self):,} rows of {', '.join(self._columns)}>"


def members_from(
    origin: Origin, extra: Mapping[str, Any] | None = None, /, **columns: Any
) -> Members:
    """Members whose faults are reported by the rows and headings of `origin`."""
    members = Members.__new__(Members)
    members._load(columns, extra or {}, origin)
    return members


def _as_array(values: Any) -> ColumnValues:
    # NumPy would turn the numbers and blanks of a mixed list into text.
    return np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)


def _common_length(given: dict[str, ColumnValues]) -> int:
    lengths = {name: len(values) for name, values in given.items() if values.ndim}
    longest = max(lengths, key=lambda name: lengths[name], default="")
    for name, length in lengths.items():
        if given[name].ndim > 1:
            raise InputError("give one value, or a flat list with one for each member.", name)
        if length != lengths[longest]:
            raise InputError(
                f"it has {length:,} values and {longest} has {lengths[longest]:,}. Give one for "
                "each member, or a single value outside a list.",
                name,
            )
        if length == 0:
            raise InputError("there are no members.", name)
    return lengths.get(longest, 1)


def _converted(name: str, values: ColumnValues, faults: list[Fault]) -> ColumnValues:
    if COLUMNS[name].is_text if name in COLUMNS else not _holds_numbers(values):
        if values.dtype.kind in "OfT":
            values = np.array(["" if _is_missing(cell) else str(cell) for cell in values.tolist()])
        return _frozen(values.astype(str))
    if values.dtype.kind in "iufb":
        return _frozen(values.astype(float))
    numbers = np.full(len(values), np.nan)
    for position, cell in enumerate(values):
        try:
            if not _is_missing(cell):
                numbers[position] = float(str(cell) if values.dtype.kind in "mM" else cell)
        except (TypeError, ValueError, OverflowError):
            problem = f'"{cell}" is not a number; give {COLUMNS[name].expected}.'
            faults.append(Fault(position, name, problem))
    return _frozen(numbers)


def _holds_numbers(values: ColumnValues) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind in "iuf"
    given = (cell for cell in values.tolist() if not _is_missing(cell))
    return all(isinstance(cell, Number) and not isinstance(cell, bool) for cell in given)


def _is_missing(cell: object) -> bool:
    return cell is None or str(cell) in ("", "nan", "<NA>")


def _frozen(cells: ColumnValues) -> ColumnValues:
    cells.flags.writeable = False
    return cells
