"""Observed mortality from files of deaths and exposures, or of rates."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import central_exposure, force_from_q
from longeva.mortality.sex import Sex
from longeva.readers.by_age.columns.choice import Purpose
from longeva.readers.by_age.columns.notation import Measure
from longeva.readers.by_age.file import Part, RateFile, open_part, read_rate_file
from longeva.readers.by_age.folders import files_in, partner_of
from longeva.readers.by_age.labels import middle_year, parse_period
from longeva.readers.by_age.row_labels import NO_YEAR
from longeva.readers.by_age.settings import Quantity, RateSettings
from longeva.readers.by_age.society import is_society_export
from longeva.readers.by_age.surface import Surface, arrange, by_sex, check_unit, too_high
from longeva.readers.intake import ReadOptions

_OBSERVED = Purpose(
    "observed mortality", (("deaths", "exposure"), ("m",), ("q",), ("deaths",), ("exposure",))
)
_PAIR: tuple[Quantity, Quantity] = ("deaths", "exposure")


def read_observations(
    sources: Sequence[Part], settings: RateSettings
) -> dict[Sex, ObservedMortality]:
    files = _read_files(sources, settings)
    if not any(cells.quantity == "exposure" for file in files for cells in file.cells):
        settings.refuse("exposure", because="no exposures are read")
    populations = {}
    gaps: dict[str, None] = {}
    for sex, cells in by_sex(files, settings.sex).items():
        if sex is None:
            raise InputError(
                f"{cells[0].place} does not say whose mortality it is. Set this to "
                '"male", "female" or "total".',
                "sex",
            )
        surfaces = arrange(cells)
        initial = any(file.initial_exposure for file in files)
        populations[sex] = _observed(surfaces, f"{files[0].name}, {sex}", initial, settings.per)
        gaps |= dict.fromkeys(_gaps(list(surfaces.values())))
    for message in (*_doubts(files), *gaps):
        warn(message)
    return populations


def _read_files(sources: Sequence[Part], settings: RateSettings) -> list[RateFile]:
    path = Path(sources[0]) if len(sources) == 1 and isinstance(sources[0], str | Path) else None
    if path and path.is_dir():
        sources, path = files_in(path), None
    purposes = [_OBSERVED] * len(sources)
    if len(sources) == len(_PAIR):
        purposes = [replace(_OBSERVED, unlabelled_by_year=quantity) for quantity in _PAIR]
    files = [_read_file(*pair, settings) for pair in zip(sources, purposes, strict=True)]
    held = {cells.quantity for cells in files[0].cells}
    if path and held < set(_PAIR):
        sheet = files[0].partner_sheet
        if partner := (path, ReadOptions(sheet=sheet)) if sheet else partner_of(path):
            files.append(_read_file(partner, _OBSERVED, settings))
    named = [file for file in files if file.clues.population]
    for file in named[1:]:
        if _country(file) != _country(named[0]):
            raise InputError(
                f"{named[0].place} is for {named[0].name} and {file.place} is for {file.name}. "
                "Give files of one population."
            )
    return files


def _read_file(source: Part, purpose: Purpose, settings: RateSettings) -> RateFile:
    grid = open_part(source, settings)
    if is_society_export(grid):
        raise InputError(f"{grid.place} is a standard table, not a history of mortality.")
    file = read_rate_file(grid, purpose, settings)
    if any(part.stage for part in file.cells):
        raise InputError(f"{file.place} is by duration, and observed mortality is by age and year.")
    # A workbook of national life tables names each sheet for its years.
    period = parse_period(grid.sheet or "")
    if not period or any(part.years.any() for part in file.cells):
        return file
    cells = [replace(part, years=part.years + middle_year(period)) for part in file.cells]
    return replace(file, cells=cells)


def _country(file: RateFile) -> list[str]:
    return file.clues.population.casefold().replace(",", " ").split()


def _doubts(files: Sequence[RateFile]) -> list[str]:
    doubts = [
        f"{file.place} is a projection, not observed mortality."
        for file in files
        if file.clues.is_projection
    ]
    dated = [file for file in files if file.clues.release]
    if len({file.clues.release.casefold() for file in dated}) > 1:
        listed = " and ".join(f"{file.place} ({file.clues.release})" for file in dated)
        doubts.append(
            f"{listed} come from different releases. HMD revises past figures, so download "
            "them together."
        )
    return doubts


def _gaps(surfaces: Sequence[Surface]) -> list[str]:
    gaps = [
        f"{surface.place} has no row for {surface.absent.sum():,} of its ages and years, such "
        f"as {surface.first_of(surface.absent)}. They count as missing."
        for surface in surfaces
        if surface.absent.any()
    ]
    if surfaces[0].bands_assumed:
        gaps.append(
            f"{surfaces[0].place} skips ages, so each is taken as the first age of a band. Write "
            "bands as 60-64 to say so."
        )
    if unmatched := np.setxor1d(surfaces[0].years, surfaces[-1].years).tolist():
        gaps.append(
            f"only one of {surfaces[0].place} and {surfaces[-1].place} has "
            f"{', '.join(map(str, unmatched[:5]))}{', ...' * (len(unmatched) > 5)}, so they may "
            "come from different releases. Only the years in both are used."
        )
    return gaps


def _observed(
    surfaces: dict[Measure, Surface], name: str, initial: bool, per: int | None
) -> ObservedMortality:
    (quantity, first), *others = surfaces.items()
    if first.years[0] == NO_YEAR:
        raise InputError(
            f"{first.place} has no calendar years, and observed mortality is by age and year. "
            'Add a column, or name it with `columns = { year = "..." }`.'
        )
    if surfaces.keys() == set(_PAIR):
        return _from_counts(surfaces["deaths"], surfaces["exposure"], name, initial)
    if others:
        raise InputError(
            f"{first.place} holds {quantity} and {others[0][1].place} holds {others[0][0]}. "
            "Give deaths with exposures, or rates of one kind."
        )
    if quantity in _PAIR:
        raise InputError(
            f"{first.place} holds {quantity} alone, and both deaths and exposures are needed. "
            "Give both files, or keep them in one folder as Deaths_1x1.txt and Exposures_1x1.txt."
        )
    check_unit(first, quantity, per)
    return ObservedMortality(
        first.ages,
        first.years,
        m=first.values if quantity == "m" else _m_from_q(first),
        age_widths=first.widths,
        open_ended=first.open_ended,
        name=name,
    )


def _m_from_q(q: Surface) -> Floats:
    if q.widths.max() > 1 and not q.whole_band:
        raise InputError(
            f"{q.place} has q for bands of ages, which could be for one year or for the whole "
            "band. Head it nqx if it is for the whole band, or give central rates m."
        )
    return np.where(q.values < 1, force_from_q(q.values) / q.widths[:, None], np.nan)


def _from_counts(deaths: Surface, exposure: Surface, name: str, initial: bool) -> ObservedMortality:
    place = " and ".join(dict.fromkeys((deaths.place, exposure.place)))
    years = np.intersect1d(deaths.years, exposure.years)
    bands = [(side.ages.tolist(), side.widths.tolist()) for side in (deaths, exposure)]
    if bands[0] != bands[1] or not years.size:
        what = "have different ages" if years.size else "have no year in common"
        raise InputError(f"{place} {what}. Give deaths and exposures for the same cells.")
    died, exposed = (side.values[:, np.isin(side.years, years)] for side in (deaths, exposure))
    if initial and (died > exposed).any():
        cell = replace(deaths, years=years).first_of(died > exposed)
        raise InputError(f"{place}: deaths at {cell} exceed the initial exposure.")
    with np.errstate(over="ignore"):
        data = ObservedMortality(
            deaths.ages,
            years,
            deaths=died,
            exposures=central_exposure(died, exposed) if initial else exposed,
            age_widths=deaths.widths,
            open_ended=deaths.open_ended or exposure.open_ended,
            name=name,
        )
    counted = np.flatnonzero(~np.isnan(exposure.values).all(axis=1))
    if counted[-1] + 1 < len(data.ages):
        warn(
            f"{exposure.place} has no exposures from age {data.ages[counted[-1] + 1]} on, so "
            "those ages are left out."
        )
        data = data.select(ages=(int(data.ages[0]), int(data.ages[counted[-1]])))
    if too_high(data.ages, data.m):
        raise InputError(
            f"{place}: deaths ÷ exposures is far above any population's death rate. Check that "
            "they are not swapped, and that exposures are not in thousands."
        )
    return data
