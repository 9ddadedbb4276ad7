"""Labelled figures arranged as ages × years, with duplicates refused and gaps marked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError
from longeva.mortality.sex import SEXES, Sex
from longeva.readers.by_age.clues import cohort_refusal
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.file import RateFile
from longeva.readers.by_age.labels import OPEN, UNSTATED
from longeva.readers.by_age.row_labels import NO_YEAR, RateCells


@dataclass(frozen=True)
class Surface:
    place: str
    ages: Ints
    widths: Ints
    open_ended: bool
    years: Ints
    values: Floats
    """NaN where the file has a blank or no row."""
    absent: Bools
    """Cells for which the file has no row."""
    bands_assumed: bool
    whole_band: bool
    """Whether a q is the chance of dying in the whole of its band."""
    in_periods: bool

    def first_of(self, cells: Bools) -> str:
        """The age and year of the first marked cell, in words."""
        row, column = np.argwhere(cells)[0]
        return _cell(self.ages[row], self.years[column])


def by_sex(files: Sequence[RateFile], sex: Sex | None) -> dict[Sex | None, list[RateCells]]:
    """Cells by sex. A stated `sex` picks one, or labels figures that have none."""
    groups: dict[Sex | None, list[RateCells]] = {}
    for file in files:
        held = dict.fromkeys(cells.sex or sex for cells in file.cells)
        if sex and sex not in held:
            raise InputError(
                f"{file.place} holds {' and '.join(map(str, held))} figures, not {sex}.", "sex"
            )
        for cells in file.cells:
            groups.setdefault(cells.sex or sex, []).append(cells)
    return {key: groups[key] for key in ([sex] if sex else [*SEXES, None]) if key in groups}


def arrange(cells: Sequence[RateCells]) -> dict[Measure, Surface]:
    quantities = dict.fromkeys(part.quantity for part in cells)
    return {key: surface_of([part for part in cells if part.quantity == key]) for key in quantities}


def too_high(ages: Ints, rates: Floats) -> bool:
    """Whether over a quarter of the rates lie above any real population's, as wrong units do."""
    judged = ((ages >= 1) & (ages <= 100))[:, None] & ~np.isnan(rates)
    ceiling = 0.1 + 0.0004 * np.exp(0.085 * ages)[:, None]
    return bool(4 * (judged & (rates > ceiling)).sum() > judged.sum())


def check_unit(surface: Surface, quantity: Measure, per: int | None) -> None:
    """Refuse rates that are not decimals. A stated `per` is trusted wherever it can be right."""
    impossible = surface.values > (1 if quantity == "q" else np.inf)
    if quantity == "improvement":
        suspect = bool((np.abs(surface.values) > 0.15).any())
    else:
        years = surface.widths[:, None] if surface.whole_band else 1
        rates = np.where(surface.values == 1, np.nan, surface.values / years)  # 1 ends a table
        suspect = too_high(surface.ages, rates)
    if impossible.any() or (suspect and per is None):
        largest = np.abs(surface.values) == np.nanmax(np.abs(surface.values))
        raise InputError(
            f"{surface.place} has {quantity} = {surface.values[largest][0]:g} at "
            f"{surface.first_of(largest)}, so its rates do not look like decimals. Set `per` to "
            "100 for percentages, 1000 for rates per mille, or 100000"
            + ("." if impossible.any() else "; or to 1 if they are right.")
        )


def surface_of(parts: Sequence[RateCells]) -> Surface:
    place = " and ".join(dict.fromkeys(part.place for part in parts))
    ages, widths, years, values = (
        np.concatenate([getattr(part, field) for part in parts])
        for field in ("ages", "widths", "years", "values")
    )
    band_ages, band_widths, open_ended = _bands(ages, widths, place)
    all_years = np.unique(years)
    if all_years[0] == NO_YEAR and len(all_years) > 1:
        raise InputError(f"{place} cannot be joined, because only some have calendar years.")
    shape = len(band_ages), len(all_years)
    at = np.searchsorted(band_ages, ages) * shape[1] + np.searchsorted(all_years, years)
    counts = np.bincount(at, minlength=shape[0] * shape[1])
    if counts.max() > 1:
        first, second = np.flatnonzero(at == at[np.argmax(counts[at] > 1)])[:2]
        raise _duplicate(parts, first, second, _cell(ages[first], years[first]))
    if np.isnan(values).all():
        raise InputError(f"{place} has only blanks for {parts[0].sex or 'its'} figures.")
    arranged = np.full(shape, np.nan)
    arranged.flat[at] = values
    if _ends_on_a_diagonal(band_ages, all_years, arranged):
        raise cohort_refusal(place, "the diagonal on which its figures end")
    absent = counts.reshape(shape) == 0
    assumed = bool(band_widths.max() > 1 >= widths.max())
    # Only the chance of dying at some time in an open band is certain.
    whole_band = all(part.whole_band for part in parts) or bool(
        open_ended and (arranged[-1] == 1).all()
    )
    return Surface(
        place,
        band_ages,
        band_widths,
        open_ended,
        all_years,
        arranged,
        absent,
        assumed,
        whole_band,
        in_periods=any(part.in_periods for part in parts),
    )


def _bands(ages: Ints, widths: Ints, place: str) -> tuple[Ints, Ints, bool]:
    """Bands that cover the whole range of ages, with single ages wherever the file has none."""
    stated = dict.fromkeys(zip(ages.tolist(), widths.tolist(), strict=True))
    firsts = np.unique(ages)
    steps = np.diff(firsts)
    # Plain ages stand for bands only in the pattern of an abridged table: 0, 1, 5, 10, …
    regular = steps[firsts[:-1] >= 5] if firsts[0] == 0 else steps
    plain = all(w in (UNSTATED, OPEN) and (age == 1 or age % 5 == 0) for age, w in stated)
    abridged = plain and len(regular) > 1 and set(regular.tolist()) in ({5}, {10})
    usual = dict(zip(firsts.tolist(), [*steps, *steps[-1:]], strict=False)) if abridged else {}
    bands = sorted({(age, usual.get(age, 1) if w == UNSTATED else w) for age, w in stated})
    covering: list[tuple[int, int]] = []
    end = bands[0][0]
    for age, width in bands:
        if age < end or (covering and covering[-1][1] == OPEN):
            raise InputError(
                f"{place}: the band that starts at age {covering[-1][0]} overlaps one at age "
                f"{age}. Use the same bands of ages throughout, without subtotals."
            )
        covering += [(gap, 1) for gap in range(end, age)] + [(age, width)]
        end = age + width
    starts, spans = np.array(covering, dtype=np.int64).T
    return starts, np.maximum(spans, 1), bool(spans[-1] == OPEN)


def _ends_on_a_diagonal(ages: Ints, years: Ints, values: Floats) -> bool:
    """In cohort data each later year of birth has been seen to one age less."""
    known = ~np.isnan(values)
    seen = known.any(axis=0)
    oldest = np.where(known, ages[:, None], 0).max(axis=0)
    last_seen = (oldest + years)[seen][-10:]
    return len(last_seen) == 10 and len(set(last_seen.tolist())) == 1


def _duplicate(parts: Sequence[RateCells], first: int, second: int, cell: str) -> InputError:
    rows = np.concatenate([part.rows for part in parts])
    places = np.repeat([part.place for part in parts], [len(part.rows) for part in parts])
    other = "" if places[first] == places[second] else f"{places[second]}, "
    fix = (
        "Delete one. If the file holds several populations, choose one with `where`, or name "
        "its column of sexes or years in `columns`."
    )
    if not other and (choice := _telling_apart(parts, places[first], rows[first], rows[second])):
        fix = f"Choose the rows to read, as in `where = {{ {choice} }}`."
    return InputError(
        f"{places[first]}, row {rows[first]} and {other}row {rows[second]} both give {cell}. {fix}"
    )


def _telling_apart(parts: Sequence[RateCells], place: str, first: int, second: int) -> str:
    """The first row's label in an unread column where the second has another."""
    table = next(part.table for part in parts if part.place == place)
    one, other = table.grid.row(first), table.grid.row(second)
    for heading, at in table.unread.items():
        labels = set(table.grid.cells[table.rows - table.grid.first_row, at].tolist())
        if one[at] and other[at] not in ("", one[at]) and 2 * len(labels) <= len(table):
            key = heading if re.fullmatch(r"\w+", heading, re.ASCII) else f'"{heading}"'
            return f'{key} = "{one[at][:80]}"'
    return ""


def _cell(age: int, year: int) -> str:
    return f"age {age}" if year == NO_YEAR else f"age {age} in {year}"
