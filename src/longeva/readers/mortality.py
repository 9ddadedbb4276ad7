"""Read observed mortality by age and year."""

from collections.abc import Mapping

from longeva.errors import InputError, one_of, under_key
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.sex import SEXES, Sex
from longeva.readers.bundled import bundled_mortality, is_bundled
from longeva.readers.by_age.clues import sex_in
from longeva.readers.by_age.file import Sources, as_list
from longeva.readers.by_age.observations import read_observations
from longeva.readers.by_age.settings import Exposure, Holds, Per, RateSettings, Where
from longeva.readers.intake import ReadOptions
from longeva.readers.standard.load import is_standard, load_standard


def read_mortality(
    source: Sources | Mapping[Sex, Sources],
    *,
    sex: Sex | None = None,
    holds: Holds | None = None,
    per: Per | None = None,
    exposure: Exposure | None = None,
    where: Where | None = None,
    options: ReadOptions | None = None,
) -> dict[Sex, ObservedMortality]:
    """Observed mortality for each sex that `source` has.

    `source` is an HMD folder, a file or DataFrame, a list of them (deaths and exposures, or runs
    of years), "bundled:us", "bundled:group-annuity", a standard table by year such as "soa:1501",
    or a mapping from each sex to any of these. The keywords state what a file does not: its
    `sex`, whether it `holds` m or q, the lives that rates are `per`, the kind of `exposure`, and
    `where` its rows are. In a list, `(file, ReadOptions(sheet=...))` gives a file its own options.

    Parameters:
        source: Where the data are, in any of the forms above.
        sex: The sex to take from the file, or whose figures it holds if it does not say.
        holds: Whether the rates are central death rates, "m", or probabilities, "q".
        per: The number of lives that the rates are stated for, such as 1000 for rates per mille.
        exposure: Whether exposures are "central" (years lived) or "initial" (lives).
        where: The rows to read, by heading and value, such as `{"Country": "Italy"}`.
        options: How to read the file where it does not say: its sheet, encoding, columns and so on.

    Example:
        >>> import longeva as lv
        >>> lv.read_mortality("bundled:us")["female"]
        <ObservedMortality US Social Security, female: rates, ages 0-119, 1900-2017>
    """
    settings = RateSettings(
        sex=sex,
        holds=holds,
        per=per,
        exposure=exposure,
        where=where or {},
        options=options or ReadOptions(),
    )
    if not isinstance(source, Mapping):
        return _read(source, settings)
    sources = {one_of(key, SEXES, ""): value for key, value in source.items()}
    if not sources:
        raise InputError('give a source for each sex, such as { male = "soa:1501" }.')
    populations: dict[Sex, ObservedMortality] = {}
    for key in [one_of(sex, sources, "sex")] if sex else sources:
        with under_key(key):
            populations |= _read(sources[key], settings.replace(sex=key))
    return populations


def _read(source: Sources, settings: RateSettings) -> dict[Sex, ObservedMortality]:
    if not (is_bundled(source) or is_standard(source)):
        return read_observations(as_list(source), settings)
    name = str(source)
    settings.refuse("holds", "per", "exposure", "where", "options", because=f"{name} is ready-made")
    held = bundled_mortality(name) if is_bundled(name) else _standard(name, settings.sex)
    if settings.sex is None:
        return held
    if settings.sex not in held:
        raise InputError(f"{name} holds {' and '.join(held)} figures, not {settings.sex}.", "sex")
    return {settings.sex: held[settings.sex]}


def _standard(source: str, sex: Sex | None) -> dict[Sex, ObservedMortality]:
    table = load_standard(source).content
    if not isinstance(table, PeriodTables):
        raise InputError(
            f'{source}: "{table.name}" does not give q by calendar year, as "soa:1501" does, so '
            "it is not a history of mortality."
        )
    if not (stated := sex_in(table.name) or sex):
        raise InputError(f'{source} does not say. Set this to "male", "female" or "total".', "sex")
    return {stated: table.observed()}
