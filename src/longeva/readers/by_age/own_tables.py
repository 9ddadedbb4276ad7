"""A life table or a scale from the user's own files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.screening import doubts_about
from longeva.mortality.select_table import SelectTable
from longeva.readers.by_age.clues import sex_in
from longeva.readers.by_age.columns.choice import OtherContentError, Purpose
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.durations import select_table
from longeva.readers.by_age.file import Part, RateFile, open_part, read_rate_file
from longeva.readers.by_age.row_labels import NO_YEAR, RateCells
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.by_age.society import is_society_export, read_society_export
from longeva.readers.by_age.surface import Surface, arrange, by_sex, check_unit
from longeva.readers.by_age.yearly_q import expectancies_in, single_age_q
from longeva.readers.intake import Grid

AnyContent = LifeTable | SelectTable | PeriodTables | ImprovementScale

TABLE = Purpose("a life table", (("q",), ("survivors",), ("m",)), unlabelled="q")
SCALE = Purpose("a scale", (("improvement",),), "improvement", "improvement")


def read_own(sources: Sequence[Part], purpose: Purpose, settings: RateSettings) -> AnyContent:
    """The table or scale for one sex, with a warning of any rate that looks mistyped."""
    source, pick = _with_sub_table(sources[0])
    grids = [open_part(one, settings) for one in (source, *sources[1:])]
    if len(grids) == 1 and is_society_export(grids[0]):
        content = _exported(grids[0], pick, settings)
    elif pick is not None:
        raise InputError(f"{source} has no sub-tables. Leave off the number after its name.")
    else:
        content = _from_files([read_rate_file(grid, purpose, settings) for grid in grids], settings)
    for doubt in doubts_about(content):
        warn(f"{grids[0].place}: {doubt}")
    return content


def _with_sub_table(source: Part) -> tuple[Part, int | None]:
    """As in "t3123.csv/2"."""
    path = Path(source if isinstance(source, str | Path) else "")
    if re.fullmatch(r"\d{1,4}", path.name) and path.parent.is_file():
        return path.parent, int(path.name)
    return source, None


def _exported(grid: Grid, pick: int | None, settings: RateSettings) -> AnyContent:
    settings.refuse("holds", "per", "where", because=f"{grid.place} is a standard table")
    content = read_society_export(grid, pick)
    if {settings.sex, sex_in(content.name)} == {"male", "female"}:
        raise InputError(
            f"{grid.place} holds {sex_in(content.name)} figures, not {settings.sex}.", "sex"
        )
    return content


def _from_files(files: Sequence[RateFile], settings: RateSettings) -> AnyContent:
    (sex, cells), *others = by_sex(files, settings.sex).items()
    if others:
        sexes = ", ".join(f'"{name}"' for name, _ in [(sex, cells), *others])
        raise InputError(f"{files[0].place} holds several. Choose from: {sexes}.", "sex")
    name = files[0].name if sex is None or sex in files[0].name else f"{files[0].name}, {sex}"
    if any(part.stage for part in cells):
        if cells[0].quantity == "improvement" or len(files) > 1:
            raise OtherContentError(
                f"{files[0].place} is by duration, so it can only be read alone, as a select table."
            )
        return select_table(files[0], cells, name, settings.per)
    quantity, surface = _complete_surface(cells, settings)
    first_age, first_year = int(surface.ages[0]), int(surface.years[0])
    if quantity == "improvement":
        return _scale(surface, name)
    printed = [part for file in files for part in file.expectancies if (part.sex or sex) == sex]
    q = single_age_q(quantity, surface, expectancies_in(printed))
    if len(surface.years) > 1:
        return PeriodTables(_every_year(q, surface), first_age, first_year, name=name)
    return LifeTable(q[:, 0], first_age, name=f"{name}, {first_year}" if first_year else name)


def _complete_surface(
    cells: Sequence[RateCells], settings: RateSettings
) -> tuple[Measure, Surface]:
    """The quantity and figures of one sex, with a figure for every age."""
    (quantity, surface), *mixed = arrange(cells).items()
    if mixed:
        raise InputError(f"{surface.place} holds {quantity}, unlike {mixed[0][1].place}.")
    surface = _without_blank_ends(surface)
    if (blank := np.isnan(surface.values)).any():
        raise InputError(f"{surface.place} has no figure for {surface.first_of(blank)}. Add it.")
    if quantity != "survivors":
        check_unit(surface, quantity, settings.per)
    is_yearly = quantity == "improvement" or (quantity == "q" and not surface.whole_band)
    if is_yearly and surface.ages[0] == 0 and surface.widths[0] > 1 and not surface.bands_assumed:
        # A row such as "≤ 20" gives the rate at its last age.
        ages, widths = surface.ages.copy(), surface.widths.copy()
        ages[0], widths[0] = widths[0] - 1, 1
        surface = replace(surface, ages=ages, widths=widths)
    return quantity, surface


def _without_blank_ends(surface: Surface) -> Surface:
    """Tables that share a sheet often cover different ages."""
    stated = np.flatnonzero(~np.isnan(surface.values).all(axis=1))
    rows = slice(stated[0], stated[-1] + 1)
    if len(kept := surface.ages[rows]) < len(surface.ages):
        warn(f"{surface.place} is blank outside ages {kept[0]}-{kept[-1]}, so only those are used.")
    return replace(
        surface,
        ages=kept,
        widths=surface.widths[rows],
        values=surface.values[rows],
        open_ended=surface.open_ended and kept[-1] == surface.ages[-1],
    )


def _scale(surface: Surface, name: str) -> ImprovementScale:
    if surface.bands_assumed:
        raise InputError(
            f"{surface.place} skips ages. Give every single age, or write bands as 60-64."
        )
    if surface.in_periods:
        raise InputError(f"{surface.place} is by periods of years, and a scale needs every year.")
    _refuse_gaps(surface, "a scale")
    rates = np.repeat(surface.values, surface.widths, axis=0)
    if surface.years[0] == NO_YEAR:
        return ImprovementScale(rates[:, 0], int(surface.ages[0]), name=name)
    return ImprovementScale(rates, int(surface.ages[0]), int(surface.years[0]), name=name)


def _every_year(q: Floats, surface: Surface) -> Floats:
    """Tables that are published for every few years are joined by straight lines."""
    years, steps = surface.years, np.diff(surface.years)
    if steps.max() == 1:
        return q
    if not (surface.in_periods or (len(steps) > 1 and steps.min() > 1)):
        _refuse_gaps(surface, "a life table")
    warn(
        f"{surface.place} has tables for {', '.join(map(str, years[:6]))}"
        f"{', ...' * (len(years) > 6)} only, so q is interpolated linearly for the years between."
    )
    return np.array([np.interp(np.arange(years[0], years[-1] + 1), years, row) for row in q])


def _refuse_gaps(surface: Surface, purpose: str) -> None:
    if (gaps := np.flatnonzero(np.diff(surface.years) > 1)).size:
        raise InputError(
            f"{surface.place} has no figures for {surface.years[gaps[0]] + 1}, and {purpose} "
            "needs every year."
        )
