"""Let a study file name a user's own instrument, basis or principle."""

import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple, TypeVar

from longeva.books.registry import BOOKS
from longeva.errors import InputError, under_key
from longeva.instruments.instrument import Instrument
from longeva.instruments.registry import INSTRUMENTS, kind_name
from longeva.models.family.specification import MODELS
from longeva.pricing.calibration.quote_kinds import QUOTES
from longeva.pricing.principle import Principle
from longeva.pricing.registry import PRINCIPLES
from longeva.readers.provenance import Reading, fingerprint, record
from longeva.simulation.basis import Basis
from longeva.study.inputs.mortality import OTHER_MODELS
from longeva.study.inputs.positions import KINDS, Priced

ENTRY_POINT_GROUP = "longeva.plugins"

Extension = TypeVar("Extension", bound=type[Instrument] | type[Basis] | type[Principle])


class _Sort(NamedTuple):
    word: str
    naming_key: str
    other_keys: tuple[str, ...] = ()
    """Keys that the study reads from the same table for itself."""


_SORTS: dict[type, _Sort] = {
    Instrument: _Sort("instrument", "kind", tuple(Priced.model_fields)),
    Basis: _Sort("basis", "model"),
    Principle: _Sort("principle", "principle"),
}
_registered: dict[str, type] = {}


def register(extension: Extension, name: str | None = None) -> Extension:
    """Let study files use your own instrument, basis or principle, for the rest of this process.

    To use it from the `longeva` command, list it under the entry-point group "longeva.plugins" of
    your package instead. The class is returned, so this also works as a decorator.

    Parameters:
        extension: A subclass of `Instrument`, `Basis` or `Principle`. Its fields are its keys.
        name: The `kind`, `model` or `principle` that names it in a study. By default it is a
            principle's `name`, or else the class's: "survivor-digital" for `SurvivorDigital`.

    Example:
        >>> import longeva as lv
        >>> class TenYearCall(lv.SurvivorCall):
        ...     term: int = 10
        >>> _ = lv.register(TenYearCall)  # a study can then say kind = "ten-year-call"
    """
    sort = _sort_of(extension)
    if name is None:
        name = vars(extension).get("name") if issubclass(extension, Principle) else None
        name = name or kind_name(extension)
    _check_class(extension, sort, name)
    _check_name(extension, name)
    _registered[name] = extension
    for names in (INSTRUMENTS, PRINCIPLES, OTHER_MODELS):
        names.pop(name, None)
    if issubclass(extension, Instrument):
        INSTRUMENTS[name], KINDS[extension] = extension, name
    elif issubclass(extension, Principle):
        PRINCIPLES[name] = extension
    else:
        OTHER_MODELS[name] = partial(_build_basis, extension)
    return extension


def load_plugins(tables: Mapping[str, Any]) -> None:
    """Register the installed plug-ins that a study names, and record each one that it uses.

    No other is imported, so a broken plug-in stops only the studies that need it.
    """
    installed = _installed(tuple(sys.path))
    for key, name in _names_in(tables):
        # A plug-in with a similar name is loaded too, so that the refusal can suggest it.
        is_settled = name in installed or name in _known_names()
        for wanted in [name] if is_settled else get_close_matches(name, installed, 1, 0.8):
            with under_key(key):
                for point in installed.get(wanted, ()):
                    _load(point)
        if name in _registered:
            record(_reading(name, installed.get(name, ())))


def _sort_of(extension: Any) -> _Sort:
    for base, sort in _SORTS.items():
        if inspect.isclass(extension) and issubclass(extension, base):
            return sort
    given = _full_name(extension) if inspect.isclass(extension) else f"a {type(extension).__name__}"
    raise InputError(f"give a subclass of Instrument, Basis or Principle, not {given}.")


def _check_class(extension: Any, sort: _Sort, name: str) -> None:
    title = extension.__name__
    if inspect.isabstract(extension):
        missing = ", ".join(f"`{method}`" for method in sorted(extension.__abstractmethods__))
        raise InputError(f"{title} is not complete: define {missing}.")
    for key in (sort.naming_key, *sort.other_keys):
        if key in extension.model_fields:
            raise InputError(f"{title} has a field `{key}`, which is a study's own key. Rename it.")
    if issubclass(extension, Principle) and getattr(extension, "name", None) != name:
        raise InputError(f'results call a principle by its `name`: give {title} name = "{name}".')


def _check_name(extension: type, name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise InputError(f'{name!r} cannot name a plug-in. Use lower case, as in "my-swap".')
    holder = _registered.get(name)
    if holder is None and name in _known_names():
        raise InputError(f'"{name}" is one of Longeva\'s own names. Give the plug-in another.')
    # A class of the same name is the same one defined again, as when a notebook's cell is rerun.
    if holder is not None and _full_name(holder) != _full_name(extension):
        raise InputError(
            f'"{name}" names both {_full_name(holder)} and {_full_name(extension)}. '
            "Rename or uninstall one of them."
        )
    if (other := KINDS.get(extension, name)) != name:
        raise InputError(f'{extension.__name__} already has the name "{other}"; use that.')


def _known_names() -> set[str]:
    return {*BOOKS, *INSTRUMENTS, *MODELS, *OTHER_MODELS, *PRINCIPLES, *QUOTES}


def _full_name(extension: type) -> str:
    return f"{extension.__module__}.{extension.__qualname__}"


def _build_basis(basis: type[Basis], name: str, table: Mapping[str, Any]) -> tuple[Basis, None]:
    """As for a built-in basis, its name in the study names its random numbers."""
    stream: dict[str, Any] = {"name": name} if "name" in basis.model_fields else {}
    return basis(**stream | dict(table)), None


def _names_in(node: Any, place: str = "") -> Iterator[tuple[str, str]]:
    """Each `kind`, `model` and `principle` that a study states, with its dotted key."""
    if isinstance(node, list):
        for number, item in enumerate(node):
            yield from _names_in(item, f"{place}[{number}]")
    elif isinstance(node, Mapping):
        for key, value in node.items():
            dotted = f"{place}.{key}" if place else key
            if isinstance(value, str) and any(key == sort.naming_key for sort in _SORTS.values()):
                yield dotted, value.lower()
            yield from _names_in(value, dotted)


@cache
def _installed(search_path: tuple[str, ...]) -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    for point in entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(point.name.lower(), []).append(point)
    return found


def _load(point: EntryPoint) -> None:
    subject = f'the plug-in "{point.name}" ({point.value}, from {_package(point)})'
    try:
        extension = point.load()
    except Exception as error:  # anything at all can go wrong in another package's import
        raise InputError(
            f"{subject} could not be imported: {type(error).__name__}: {error}. "
            "Repair or reinstall that package."
        ) from error
    try:
        register(extension, point.name)
    except InputError as error:
        raise InputError(f"{subject} cannot be used: {error}") from None


def _package(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else "an unknown package"


def _reading(name: str, points: list[EntryPoint] | tuple[()]) -> Reading:
    extension = _registered[name]
    try:
        digest = fingerprint(inspect.getsource(sys.modules[extension.__module__]).encode())
    except (KeyError, OSError, TypeError):
        digest = "none: the class has no source file"
    origin = _package(points[0]) if points else "longeva.register"
    details = {"class": _full_name(extension), "from": origin}
    return Reading(name, digest, f"plug-in {_sort_of(extension).word}", details)
