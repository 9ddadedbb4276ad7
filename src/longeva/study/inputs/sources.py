"""How a study names tables, scales and observed mortality, and the settings for reading them."""

import inspect
import re
from collections.abc import Callable, Mapping
from itertools import permutations
from pathlib import Path
from typing import Any, TypeVar

from longeva.errors import InputError, one_of, under_key, warn
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.screening import doubts_between
from longeva.mortality.sex import SEXES
from longeva.readers.by_age.clues import sex_in
from longeva.readers.by_age.settings import RateSettings
from longeva.readers.intake.options import ReadOptions
from longeva.readers.mortality import read_mortality
from longeva.readers.standard.load import is_standard
from longeva.readers.tables import read_scale, read_table
from longeva.study.format.form import Form, refuse_keys
from longeva.terms import FilePath, Terms

Item = TypeVar("Item")
Entries = Mapping[str, Any]

_SCHEMES = ("soa:", "bundled:")
READING = (RateSettings, ReadOptions)


class SourceFile(Terms):
    file: FilePath
    """The file or folder, relative to the study file."""


class DataKey(Terms):
    data: Any
    """A source of observed mortality, a list of them, or sources by sex or by country."""


SOURCE = Form("A source with its own settings", (SourceFile, *READING), ("options",))


def read_data(spec: Any, settings: Entries, key: str = "data") -> dict[str, ObservedMortality]:
    """What a `data` key names, by population: "male", or "uk/male" when it is by country."""
    with under_key(key):
        return _observed(spec, settings)


def _observed(spec: Any, settings: Entries) -> dict[str, ObservedMortality]:
    if _is_by_name(spec) and not any(name.lower() in SEXES for name in spec):
        found: dict[str, ObservedMortality] = {}
        for country, source in spec.items():
            with under_key(country):
                found |= {f"{country}/{k}": v for k, v in _observed(source, settings).items()}
        return found
    if not _is_by_name(spec):
        return dict(_read(read_mortality, spec, settings).items())
    return _by_sex(
        spec,
        lambda sex, source: _read(read_mortality, source, {"sex": sex, **settings}).popitem()[1],
    )


def by_country(populations: Mapping[str, ObservedMortality]) -> dict[str, Any]:
    """The same data by country and then sex, where it has countries."""
    nested: dict[str, Any] = {}
    for name, data in populations.items():
        country, _, sex = name.rpartition("/")
        (nested.setdefault(country, {}) if country else nested)[sex] = data
    return nested


def tables(spec: Any, settings: Entries, adjust: Callable[[Any], Item]) -> Item | dict[str, Item]:
    """One mortality table, or one for each sex, each passed through `adjust`."""
    return _one_or_by_sex(
        spec, lambda source, sex: adjust(_read(read_table, source, settings, sex))
    )


def scales(spec: Any) -> ImprovementScale | dict[str, ImprovementScale]:
    found = _one_or_by_sex(spec, lambda source, sex: _read(read_scale, source, {}, sex))
    by_sex = found if isinstance(found, dict) else {}
    for (sex, scale), (_, sibling) in permutations(by_sex.items(), 2):
        # A standard scale has been compared with its sibling already.
        for doubt in () if is_standard(spec[sex]) else doubts_between(scale, sibling):
            warn(doubt)
    return found


def is_source(text: str) -> bool:
    """Whether `text` names a standard table or a file, rather than a part of the study."""
    is_path = bool(re.search(r"[/\\]|\.(csv|tsv|txt|xlsx?|xml|parquet)$", text, re.IGNORECASE))
    return text.lower().startswith(_SCHEMES) or is_path or _locate(text).is_file()


def _one_or_by_sex(spec: Any, read: Callable[[Any, str | None], Item]) -> Item | dict[str, Item]:
    if _is_by_name(spec):
        return _by_sex(spec, lambda sex, source: read(source, sex))
    return read(spec, None)


def _by_sex(spec: Entries, read: Callable[[str, Any], Item]) -> dict[str, Item]:
    found = {}
    for sex, source in spec.items():
        with under_key(sex):
            found[sex] = read(one_of(sex, SEXES, ""), source)
    return found


def _is_by_name(spec: Any) -> bool:
    return isinstance(spec, Mapping) and bool(spec) and "file" not in spec


def _read(
    reader: Callable[..., Item], spec: Any, settings: Entries, sex: str | None = None
) -> Item:
    entries = dict(settings) | (dict(spec) if isinstance(spec, Mapping) else {"file": spec})
    file, stated, options = SOURCE.split(entries)
    given = file.get("file")
    items: list[Any] = given if isinstance(given, list) else [given]
    names: list[Any] = [item.get("file") if isinstance(item, Mapping) else item for item in items]
    if len(names) == 1 and str(names[0]).isdigit() and not _locate(str(names[0])).exists():
        raise InputError(f'write a standard table as "soa:{names[0]}".')
    named = all(isinstance(name, str) and name.strip() for name in names)
    if not names or not named or isinstance(given, Mapping):
        raise InputError('give a source such as "soa:885", "bundled:us" or "hmd/USA".')
    sources = [name if name.lower().startswith(_SCHEMES) else _locate(name) for name in names]
    if sex and not is_standard(sources[0]):
        stated.setdefault("sex", sex)
    takes = inspect.signature(reader).parameters
    refuse_keys([key for key in stated if key not in takes], "on this kind of source")
    parts = [_with_options(*pair) for pair in zip(sources, items, strict=True)]
    source = parts if isinstance(given, list) else sources[0]
    found = reader(source, **stated, options=ReadOptions(**options))
    if sex and is_standard(sources[0]):
        _warn_of_other_sex(sources[0], getattr(found, "name", ""), sex)
    return found


def _with_options(source: str | Path, item: Any) -> Any:
    """An item of a list may say how to read its own file, such as which sheet."""
    if not isinstance(item, Mapping):
        return source
    _, stated, options = SOURCE.split(item)
    for key in stated:
        raise InputError("this holds for all the files of a list, so set it outside the list.", key)
    return source, ReadOptions(**options)


def _warn_of_other_sex(source: object, name: str, sex: str) -> None:
    """Neighbouring ids are easily swapped, and the value that results looks plausible."""
    if {sex, sex_in(name)} == {"male", "female"}:
        warn(f'{source} is "{name}", and is used for {sex} lives. Check that this is meant.')


def _locate(name: Any) -> Path:
    return SourceFile(file=name).file
