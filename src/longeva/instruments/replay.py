"""Running one leg on realised mortality, and telling which of its payments the data decide."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.books.book import Book
from longeva.errors import InputError, under_key
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument
from longeva.models.bases.realised import RealisedMortality
from longeva.mortality.observed import ObservedMortality
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Cells
from longeva.simulation.timeline import Timeline

Source = ObservedMortality | Mapping[Any, Any] | Basis
_Future = Literal["light", "heavy", "unknown"]
LIGHTEST = 1e-6
_FORCES: dict[_Future, float] = {"light": LIGHTEST, "heavy": 2.0, "unknown": np.nan}


class Replay(NamedTuple):
    """One leg's payments, before its sign."""

    times: Floats
    amounts: Floats
    known: Bools
    observed: Floats | None
    lightest: Floats
    """The payments if nobody were to die after the data end, and so the least of a loss that
    rises with mortality."""


def realised_bases(
    realised: Any, instrument: Instrument, legs: Sequence[Leg]
) -> dict[str, tuple[Basis, ...]]:
    """For each leg, the realised mortality that stands in for each of its bases."""
    risky = [leg for leg in legs if leg.bases]
    agreed = [basis for leg in risky for basis in leg.bases]
    if realised is None:
        if not all(realised_parts(basis) for basis in agreed):
            raise InputError("the deal's own mortality is not realised; give observed mortality.")
        return {leg.name: tuple(map(_as_basis, leg.bases)) for leg in risky}
    countries, pools = _population_names(instrument)
    names = countries or pools
    advice = f"the deal reads {', '.join(names)}. Give the realised mortality of each, by name."
    if names and isinstance(realised, list | tuple):
        raise InputError(advice)
    if isinstance(realised, Mapping) and names and all("/" in str(key) for key in realised):
        flat, realised = realised, {}
        for key, data in flat.items():
            realised.setdefault(key.rpartition("/")[0], {})[key.rpartition("/")[2]] = data
    if isinstance(realised, Mapping) and any(name in realised for name in names):
        sources = {}
        for name in names:
            with under_key(name):
                if name not in realised:
                    raise InputError(f"this is missing; {advice}")
                sources[name] = _as_basis(realised[name])
        return {
            leg.name: (sources[leg.name],) if leg.name in pools else tuple(sources.values())
            for leg in risky
        }
    source = _as_basis(realised)
    is_by_country = any("/" in population for population in source.populations)
    # One source stands for all of a book's bases, as it does for all of its members.
    is_mixed = instrument.traits.book is None and len(set(map(id, agreed))) > 1
    if not is_by_country and (len(countries) > 1 or is_mixed):
        raise InputError(advice)
    return {leg.name: (source,) * len(leg.bases) for leg in risky}


def _population_names(instrument: Instrument) -> tuple[list[str], list[str]]:
    """The countries that have a basis each, and the terms that do, in the order of the bases."""
    own = getattr(instrument, "mortality", None)
    pools = [
        key
        for key, term in instrument
        if not isinstance(term, Book) and isinstance(getattr(term, "mortality", None), Basis)
    ]
    return list(own) if isinstance(own, dict) else [], pools


def replay(leg: Leg, bases: tuple[Basis, ...], start_year: int, on_book: bool) -> Replay:
    """The leg on `bases`. A payment is known when no year beyond the data can change it.

    That is found by trial, so any leg can be settled: the payment must be the same after a very
    light future as after a very heavy one. Those can cancel, as in a gap between two populations,
    so a payment due after the data end must also survive a future of NaN.
    """
    # A book has no payment dates after its own basis closes, so its lives must end there.
    closing_ages = [
        {name: agreed.age_range(name)[1] for name in agreed.populations if on_book}
        for agreed in leg.bases
    ]

    def run(future: _Future) -> tuple[Floats, Floats, Floats | None]:
        continued = tuple(map(_continued, bases, [future] * len(bases), closing_ages))
        block = Block(start_year, max(leg.years, 1), central=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            flows = dataclasses.replace(leg, bases=continued).cash_flows(block)
            index = None
            if isinstance(leg.payoff, IndexedPayoff):
                index = leg.payoff.observe(block, [block.scenarios(b) for b in continued])[:, 0]
            return flows.times, flows.payments()[:, 0], index

    times, amounts, index = run("light")
    last_years = [
        data.years[-1]
        for basis in bases
        for part in realised_parts(basis)
        for data in part.by_population.values()
    ]
    covered = min(last_years, default=np.inf) + 1 - start_year - Timeline.of(start_year).elapsed
    due = times <= covered + 1e-9
    known = np.isclose(amounts, run("heavy")[1], rtol=1e-12, atol=0, equal_nan=True)
    known &= due | np.isfinite(run("unknown")[1])
    return Replay(times, amounts, known, index, amounts)


class _Continued(RealisedMortality):
    """Realised mortality, with one made-up force for every year after the data."""

    future: _Future
    closing_ages: dict[str, int]

    def age_range(self, population: str) -> tuple[int, int]:
        first, closing = super().age_range(population)
        return first, min(closing, self.closing_ages.get(population, closing))

    def _rates(self, cells: Cells) -> Floats:
        if cells.year > self.by_population[cells.population].years[-1]:
            return np.full(len(cells.ages), _FORCES[self.future])
        return super()._rates(cells)


def _continued(basis: Basis, future: _Future, closing_ages: dict[str, int]) -> Basis:
    def change(part: Basis) -> Basis:
        if isinstance(part, RealisedMortality):
            return _Continued(**dict(part), future=future, closing_ages=closing_ages)
        return part

    return basis.transformed(change)


def realised_parts(basis: Basis) -> list[RealisedMortality]:
    return [part for part in basis.parts() if isinstance(part, RealisedMortality)]


def _as_basis(source: Any) -> Basis:
    if isinstance(source, dict) and all(isinstance(part, dict) for part in source.values()):
        source = {f"{name}/{sex}": one[sex] for name, one in source.items() for sex in one}
    if isinstance(source, ObservedMortality | dict):
        return RealisedMortality(data=source)
    if not isinstance(source, Basis):
        raise InputError(
            f"{type(source).__name__} is not realised mortality. Give observed mortality, a "
            "deterministic basis, or the index as numbers."
        )
    if source.is_stochastic:
        raise InputError("a stochastic basis is not one history; give observed mortality.")
    return source
