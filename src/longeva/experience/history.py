"""Who was watched, from when to when, and who died."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, suggest, under_key
from longeva.experience.at_risk import YEAR, AtRisk
from longeva.experience.categories import BLANK, Category
from longeva.experience.record_checks import OLDEST, LeftOut, counted, merged, screened

DATED = ("date_of_birth", "entry_date", "exit_date", "died")
AGED = ("entry_age", "exit_age", "died")
GROUPED = ("age", "deaths", "exposure")
_OPTIONAL = {
    DATED: ("id", "annual_amount"),
    AGED: ("id", "annual_amount", "birth_year"),
    GROUPED: ("year",),
}
_MAY_BE_BLANK = ("exit_date",)


class MemberHistory:
    """A scheme's records of lives and deaths, checked, with each person's rows merged.

    `read_history` makes one from a file. Here the columns are given as lists or arrays, and a
    single value stands for every row. `sex` is always needed, with one of these three sets:

    - `date_of_birth`, `entry_date`, `exit_date` and `died`. A blank exit has not yet happened.
    - `entry_age`, `exit_age` and `died`, with exact ages, and optionally an exact `birth_year`.
    - `age`, `deaths` and `exposure`, for data already grouped by age last birthday, and
      optionally `year`. The exposure is central, in years.

    Parameters:
        columns: Those above, by name. The first two sets also take `id` and `annual_amount`.
        factors: Any further columns, by name, for grouping or rating the lives.
        drop_bad_rows: Whether rows that cannot be right, such as an exit before entry, are left
            out with a warning. By default they are listed in one error.

    Example:
        >>> import longeva as lv
        >>> lv.MemberHistory(
        ...     sex="male", entry_age=[65, 70], exit_age=[68.5, 71], died=[False, True]
        ... )
        <MemberHistory: 2 rows, 1 death>
    """

    def __init__(
        self,
        *,
        factors: Mapping[str, Any] | None = None,
        drop_bad_rows: bool = False,
        **columns: Any,
    ) -> None:
        self._load(columns, factors or {}, drop_bad_rows, None, "the history")

    @classmethod
    def _from_file(
        cls, columns: dict[str, Any], factors: dict[str, Any], drop: bool, rows: Ints, place: str
    ) -> Self:
        """A history whose faults are reported by the file's own row numbers."""
        history = cls.__new__(cls)
        history._load(columns, factors, drop, rows, place)
        return history

    def _load(
        self,
        columns: dict[str, Any],
        factors: Mapping[str, Any],
        drop: bool,
        rows: Ints | None,
        place: str,
    ) -> None:
        layout = _layout(columns, factors)
        size = _size({**columns, **factors})
        self._size, self._merged, self._left_out = size, 0, list[LeftOut]()
        self._categories = {
            name: Category.of(values if np.ndim(values) else np.full(size, values))
            for name, values in {"sex": columns.pop("sex"), **factors}.items()
        }
        self._categories["sex"] = sex = _sexes(self._categories["sex"])
        self._person = _people(columns.pop("id"), size) if "id" in columns else None
        numbers = {}
        for name, values in columns.items():
            with under_key(name):
                numbers[name] = _numbers(name, values, size)
        if layout == GROUPED:
            if drop:
                raise InputError("this has no effect on grouped data. Remove it.", "drop_bad_rows")
            self._lines = _grouped(numbers)
            return
        rows = np.arange(1, size + 1) if rows is None else rows
        self._lines, self._left_out = screened(
            _individual(numbers), self._person, sex.codes, rows, place, drop
        )
        if not len(self._lines):
            raise InputError(f"{place} has no row that can be used.")
        if self._person is not None:
            self._lines, self._merged = merged(self._lines, self._person[self._lines.record])

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns that lives can be grouped by, beside age and year."""
        return (*self._categories, *(["annual_amount"] * (self._lines.amount is not None)))

    def __repr__(self) -> str:
        deaths = counted(self._lines.deaths.sum())
        return f"<MemberHistory: {counted(self._size, 'row')}, {deaths}>"


def _layout(columns: Mapping[str, Any], factors: Mapping[str, Any]) -> tuple[str, ...]:
    layout = max(_OPTIONAL, key=lambda names: sum(name in columns for name in names))
    allowed = ("sex", *layout, *_OPTIONAL[layout])
    for name in columns:
        if name not in allowed:
            advice = f"{suggest(name, allowed)} A rating factor goes in `factors`."
            raise InputError(f"this column is not known beside {layout[0]}. {advice}", name)
    for name in ("sex", *layout):
        if name not in columns:
            raise InputError("this column is required; add it.", name)
    for name in factors:
        if name in (*allowed, "age", "year"):
            raise InputError(f'"{name}" is one of the history\'s own columns.', "factors")
    return layout


def _size(columns: Mapping[str, Any]) -> int:
    lengths = {name: len(values) for name, values in columns.items() if np.ndim(values)}
    size = max(lengths.values(), default=1)
    for name, length in lengths.items():
        if length != size or not length or np.ndim(columns[name]) > 1:
            raise InputError("give one value, or a flat list with one for each row.", name)
    return size


def _sexes(sex: Category) -> Category:
    labels = tuple(label.lower() for label in sex.labels)
    # Totals beside the sexes would count everyone twice.
    if not set(labels) <= {"male", "female"} and labels != ("total",):
        raise InputError('give "male" or "female" in every row, or "total" in them all.', "sex")
    return Category(sex.codes, labels)


def _people(ids: Any, size: int) -> Ints | None:
    """A number for each row's person, or None if nobody has two rows."""
    import pandas as pd

    cells = np.broadcast_to(np.asarray(ids), size)
    cells = cells.astype(object) if cells.dtype.kind in "UT" else cells
    codes, distinct = pd.factorize(cells)
    unknown = codes < 0
    if cells.dtype.kind == "O":
        unknown |= np.isin(codes, np.flatnonzero((distinct == "") | (distinct == BLANK)))
    if len(distinct) == size:
        return None
    return np.where(unknown, len(distinct) + np.arange(size), codes).astype(np.int64)


def _numbers(name: str, values: Any, size: int) -> Floats:
    """A column as numbers, with dates as days from 1970."""
    is_date = "date" in name
    try:
        if is_date and np.asarray(values).dtype.kind in "iuf":
            raise ValueError
        given = np.asarray(values, dtype="datetime64[D]" if is_date else float)
    except (TypeError, ValueError):
        wanted = "dates, such as 1950-01-31" if is_date else "numbers"
        raise InputError(f"give {wanted}; `read_history` takes other spellings.") from None
    numbers = np.where(np.isnat(given), np.nan, given.astype(float)) if is_date else given
    numbers = np.broadcast_to(numbers, size).copy()
    checks = {"is blank or infinite": ~np.isfinite(numbers) & (name not in _MAY_BE_BLANK)}
    if name == "died":
        checks["is neither true nor false"] = (numbers != 0) & (numbers != 1)
    if name in ("annual_amount", *GROUPED):
        checks["is negative"] = numbers < 0
    if name == "age":
        checks[f"is not a whole age up to {OLDEST}"] = (numbers != numbers.round()) | (
            numbers > OLDEST
        )
    if name in ("year", "birth_year"):
        checks["is not a calendar year"] = (np.abs(numbers - 1950) > 350) | (
            (numbers != numbers.round()) & (name == "year")
        )
    for problem, bad in checks.items():
        if bad.any():
            raise InputError(f"row {bad.argmax() + 1} {problem}.")
    return numbers


def _individual(columns: Mapping[str, Floats]) -> AtRisk:
    died, amount = columns["died"], columns.get("annual_amount")
    records = np.arange(len(died))
    if "date_of_birth" in columns:
        born, left = columns["date_of_birth"], columns["exit_date"]
        if (undated := np.isnan(left) & (died > 0)).any():
            raise InputError(f"row {undated.argmax() + 1} has a death with no date.", "exit_date")
        ages = (columns["entry_date"] - born) / YEAR, (left - born) / YEAR
        exit_ages = np.where(np.isnan(left), np.inf, ages[1])
        return AtRisk(records, ages[0], exit_ages, died, born, amount, has_dates=True)
    birth = columns.get("birth_year")
    if birth is not None:
        # Whole years say only that the birthday fell somewhere within them.
        birth = (birth + 0.5 * (birth % 1 == 0).all() - 1970) * YEAR
    return AtRisk(records, columns["entry_age"], columns["exit_age"], died, birth, amount)


def _grouped(columns: Mapping[str, Floats]) -> AtRisk:
    ages, deaths, exposure = (columns[name] for name in GROUPED)
    if (bad := (deaths > 0) & (exposure == 0)).any():
        raise InputError(f"row {bad.argmax() + 1} has deaths and no exposure.", "exposure")
    birth = (columns["year"] - 1970 - ages) * YEAR if "year" in columns else None
    lines = AtRisk(np.arange(len(ages)), ages, ages + 1, deaths, birth, weight=exposure)
    return lines.at(exposure > 0)
