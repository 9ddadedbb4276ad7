"""Key q-durations (Li and Luo 2012): q-forwards sized to match the books' sensitivities."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, under_key
from longeva.instruments.instrument import Instrument
from longeva.models.bases.layered import AlteredScenarios
from longeva.mortality.rates import force_from_q, q_from_force
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.valuation import Valuation

_STEP = 1e-7


class _Key(NamedTuple):
    """A contract's reference rate: the middle of its band, in a year from the valuation year."""

    sex: str
    age: float
    year: int

    @property
    def cohort(self) -> float:
        return self.year - self.age


class _KeyShift(Wrapper):
    """q + `size` at one key, falling in straight lines to 0 at the keys next to it."""

    keys: tuple[_Key, ...]
    key: _Key
    size: float

    def simulate(self, block: Block) -> Scenarios:
        return _ShiftedScenarios(self, block, self.base)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()

    def shares(self, ages: Ints, year: int) -> Floats:
        own = [key for key in self.keys if key.sex == self.key.sex]
        cohorts = np.unique([key.cohort for key in own])
        key_ages = np.unique([key.age for key in own if key.cohort == self.key.cohort])
        across = np.interp(year - ages, cohorts, cohorts == self.key.cohort)
        return np.asarray(across * np.interp(ages, key_ages, key_ages == self.key.age))


class _ShiftedScenarios(AlteredScenarios):
    basis: _KeyShift

    def force(self, cells: Cells) -> Force:
        force, year = self._base.force(cells), cells.year - self.valuation_year
        # A population with rating factors is named by its sex, and then by them.
        if cells.population.partition(";")[0] != self.basis.key.sex or year < 0:
            return force
        shift = self.basis.size * self.basis.shares(cells.ages, year)[:, None]
        return LogLinearForce(force_from_q(np.minimum(q_from_force(force.values()) + shift, 1)))


def key_forwards(contracts: Mapping[str, Instrument]) -> dict[_Key, Instrument]:
    """Single q-forwards by their keys. Anything else has no key rate, and is refused."""
    found: dict[_Key, Instrument] = {}
    for name, one in contracts.items():
        rate = one.traits.reference_rate
        if rate is None or not rate.is_forward:
            raise InputError(
                f'key q-durations size q-forwards only, and "{name}" is not one. Leave it out, or '
                'use "variance".',
                "instruments",
            )
        key = _Key(rate.sex, rate.age + (rate.band - 1) / 2, rate.term - rate.index_lag - 1)
        if key in found:
            raise InputError(
                f'"{name}" is on the same rate as another contract; leave one out.', "instruments"
            )
        found[key] = one
    return found


def key_durations(
    book_legs: Sequence[Leg], contracts: Mapping[str, Instrument], valuation: Valuation
) -> tuple[Floats, Floats]:
    """The change in value for a unit of each key's q: the books', and keys × contracts."""
    forwards = key_forwards(contracts)
    keys, year = tuple(forwards), valuation.year
    covers = {key: forward.cover(year)[0] for key, forward in forwards.items()}

    def values(legs: Sequence[Leg]) -> Floats:
        outcomes = zip(legs, valuation.run_central(legs), strict=True)
        return np.array([leg.sign * one.present_values.values[0] for leg, one in outcomes])

    def shifted(leg: Leg, key: _Key) -> Leg:
        def change(basis: Basis) -> Basis:
            if key.sex not in basis.populations:
                return basis
            try:
                rate = _rate(basis, key, year)
            except InputError:  # a basis for younger lives may stop short of the key
                rate = _rate(leg.bases[0], key, year)
            # Another population's rate is taken to move in proportion to the reference rate.
            size = _STEP * rate / _rate(covers[key].bases[0], key, year)
            return _KeyShift(base=basis, keys=keys, key=key, size=size)

        return leg.on(change)

    legs = [*book_legs, *covers.values()]
    base = values(legs)
    slopes = np.array([values([shifted(leg, key) for leg in legs]) - base for key in keys]) / _STEP
    return slopes[:, : len(book_legs)].sum(axis=1), slopes[:, len(book_legs) :]


def _rate(basis: Basis, key: _Key, valuation_year: int) -> float:
    scenario = basis.central(valuation_year, key.year + 1)
    with under_key("instruments"):
        return float(scenario.q(key.sex, int(key.age), valuation_year + key.year)[0, 0])
