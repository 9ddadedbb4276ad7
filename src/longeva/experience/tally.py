"""Deaths and central exposure by group, age last birthday and calendar year.

Lines are walked from birthday to new year to birthday, a few thousand at a time, and each piece
is added to its cell at once. So memory follows the records and the cells, never the record-years.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.experience.at_risk import YEAR, AtRisk
from longeva.experience.categories import Category

_CHUNK = 16_384
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Tally:
    """The cells that have any exposure or death, in flat arrays."""

    groups: Mapping[str, Category]
    ages: Ints
    years: Ints | None
    exposure: Floats
    """A row of years lived and, with amounts, rows weighted by the amount and by its square."""
    deaths: Floats
    """The same rows."""

    def key(self, name: str) -> Category:
        """A column to add the cells up by, which may be "age" or "year"."""
        if name not in ("age", "year"):
            return self.groups[name]
        values = self.ages if name == "age" else self.years
        assert values is not None
        distinct, codes = np.unique(values, return_inverse=True)
        return Category(codes, tuple(map(str, distinct)))

    def grouped(self, names: Sequence[str]) -> tuple[Ints, dict[str, list[Any]]]:
        """Each cell's group among the combinations of `names`, and each group's labels."""
        keys = {name: self.key(name) for name in names}
        group, found = combinations(keys, len(self.ages))
        return group, {
            name: [(int if name in ("age", "year") else str)(key.labels[at]) for at in key.codes]
            for name, key in found.items()
        }


def combinations(keys: Mapping[str, Category], size: int) -> tuple[Ints, dict[str, Category]]:
    """Number the combinations of `keys` that occur: each row's number, and each number's keys."""
    number, count = np.zeros(size, dtype=np.int64), 1
    for key in keys.values():
        number = number * len(key.labels) + key.codes
        used = np.bincount(number) > 0
        number, count = (np.cumsum(used) - 1)[number], int(used.sum())
    example = np.zeros(count, dtype=np.int64)
    example[number] = np.arange(size)
    return number, {name: key.at(example) for name, key in keys.items()}


def tally(lines: AtRisk, keys: Mapping[str, Category]) -> Tally:
    """Add up `lines`, whose groups `keys` give. A cell holds its end and not its start."""
    group, groups = combinations(keys, len(lines))
    youngest = int(lines.entry.min())
    years = None if lines.birth is None else lines.years()
    ages = int(lines.exit.max()) + 1 - youngest
    shape = (int(group.max()) + 1, ages, 1 if years is None else len(years))
    if np.prod(shape) > _MOST_CELLS:
        raise InputError(
            f"{', '.join(keys)} make {shape[0]:,} groups, which is too many. Use fewer columns."
        )
    exposure, deaths = np.zeros((2, 1 if lines.amount is None else 3, int(np.prod(shape))))
    new_years = None if years is None else lines.new_year(years + 1)
    for start in range(0, len(lines), _CHUNK):
        part = slice(start, start + _CHUNK)
        corner = (group[part] * ages - youngest) * shape[2]
        _walk(lines.at(part), corner, new_years, exposure, deaths)
    used = np.flatnonzero((exposure[0] > 0) | (deaths[0] > 0))
    owner, age, year = np.unravel_index(used, shape)
    return Tally(
        {name: key.at(owner) for name, key in groups.items()},
        age + youngest,
        None if years is None else years[year],
        exposure[:, used],
        deaths[:, used],
    )


def _walk(
    lines: AtRisk, corner: Ints, year_ends: Floats | None, exposure: Floats, deaths: Floats
) -> None:
    """Add each piece of `lines` to its cell, which lies `corner` + age × years + year along."""
    # With the longest first, the lines that are still being walked stay at the front.
    order = np.argsort((lines.entry - lines.exit).astype(np.float32))
    lines, corner = lines.at(order), corner[order]
    now, end, size = lines.entry.copy(), lines.exit, len(lines)
    birthday = np.floor(now) + 1
    width = 1 if year_ends is None else len(year_ends)
    year = np.zeros(size, dtype=np.int64)
    if year_ends is not None:
        year = np.searchsorted(year_ends[:-1], lines.day_at(now), "right")
        year_ends = np.append(year_ends[:-1], np.inf)
    cell = corner + now.astype(np.int64) * width + year
    while size:
        stop = np.minimum(birthday[:size], end[:size])
        if year_ends is not None and lines.birth is not None:
            new_year = (year_ends[year[:size]] - lines.birth[:size]) / YEAR
            np.minimum(stop, new_year, out=stop)
        time = stop - now[:size]
        if lines.weight is not None:
            time *= lines.weight[:size]
        _add(exposure, cell[:size], time, lines.amount)
        now[:size] = stop
        goes_on = stop < end[:size]
        older = goes_on & (stop == birthday[:size])
        birthday[:size] += older
        cell[:size] += older * width
        if year_ends is not None:
            later = goes_on & (stop == new_year)
            year[:size] += later
            cell[:size] += later
        size = size - int(goes_on[::-1].argmax()) if goes_on.any() else 0
    _add(deaths, cell, lines.deaths.copy(), lines.amount)


def _add(totals: Floats, cells: Ints, values: Floats, amounts: Floats | None) -> None:
    for power, row in enumerate(totals):
        if power and amounts is not None:
            values *= amounts[: len(values)]
        np.add.at(row, cells, values)
