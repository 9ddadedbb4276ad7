"""Refusing to price a deal as new when part of its index has already been observed.

A new deal starts on the valuation date. One whose index reaches back over years that are in the
data may be a deal in force, and a price that passes over those years could hide a loss.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from longeva.errors import InputError, warn
from longeva.models.bases.realised import RealisedMortality
from longeva.models.fitting.on_data import FittedToData
from longeva.models.forecast.continuation import Continuation
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.simulation.basis import Basis

_FOLLOW = (
    "To value a deal in force, give the year in which it was struck as `start_year`, and the "
    "mortality since as `observed`. To see only what it has paid or lost, settle it."
)
_is_past_known = ContextVar("is_past_known", default=False)


@contextmanager
def with_known_past() -> Iterator[None]:
    """Lift these refusals, for a deal that states its start and reads its past from data."""
    token = _is_past_known.set(True)
    try:
        yield
    finally:
        _is_past_known.reset(token)


class _Record(NamedTuple):
    observed: set[int]
    """The years that the data behind some bases hold."""
    unused: set[int]
    """Those of them that a model was not fitted to."""


def check_base_period(bases: Iterable[Basis], base_year: int, start_year: int) -> None:
    """Refuse a bond that measures none of the observed years between its base and its start."""
    between = range(base_year + 1, start_year)
    if not between or _is_past_known.get():
        return
    if ignored := _record(bases).observed.intersection(between):
        raise InputError(
            f"the data hold {_span(ignored)}, after the base year {base_year}, but the bond is "
            f"measured only from {start_year}. If it is in force, those years may have cost it its "
            f"principal, so it cannot be priced as new. {_FOLLOW} To price a new bond, remove "
            "base_year, or state its older base as base_level in its place.",
            "base_year",
        )
    warn(
        f"the bond's base year is {base_year}, but it is priced as new from {start_year}. If it "
        f"is in force, the price leaves out any loss in {_span(between)}. {_FOLLOW}"
    )


def check_years_read(bases: Iterable[Basis], years: Iterable[int], key: str) -> None:
    """Refuse an index that would take a model's rates for observed `years` that it never saw."""
    if not _is_past_known.get() and (ignored := _record(bases).unused.intersection(years)):
        raise InputError(
            f"the index depends on {_span(ignored)}, which the data hold but the model leaves "
            "out, so the price would ignore what has already happened. Fit the model to those "
            f"years too, with `years` and no `exclude_years`, or remove {key}. {_FOLLOW}",
            key,
        )


def last_used_year(basis: Basis) -> int:
    """The last year that any model in `basis` was fitted to; 0 if it has none."""
    record = _record([basis])
    return max(record.observed - record.unused, default=0)


def _record(bases: Iterable[Basis]) -> _Record:
    record = _Record(set(), set())
    for part in (part for basis in bases for part in basis.parts()):
        if isinstance(part, Continuation) and isinstance(part.source, FittedToData):
            window = part.source.window
            record.observed.update(window.observed_years)
            record.unused.update(set(window.observed_years) - set(window.grid.years.tolist()))
        elif isinstance(part, JumpDiffusion):
            record.observed.update(part.history or ())
            record.observed.update([part.base_year] if part.base_year and part.history else ())
        elif isinstance(part, RealisedMortality):
            record.observed.update(*(data.years.tolist() for data in part.by_population.values()))
    return record


def _span(years: Iterable[int]) -> str:
    first, *rest = sorted(years)
    return f"{first} to {rest[-1]}" if rest else str(first)
