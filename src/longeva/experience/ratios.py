"""Actual over expected deaths, by lives and by amounts, with 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.experience.tally import Tally
from longeva.simulation.basis import Basis

POPULATION = "the basis' population"
"""The key of a tally for a basis that chooses its rates by more than sex."""


def expected_force(cells: Tally, basis: Basis, year: int | None) -> Floats:
    """The basis' central μ in each cell, with `year` for cells that have none."""
    years = cells.years if cells.years is not None else np.full(len(cells.ages), year)
    past = basis.central(int(years.max()) + 1, 1)
    sex = cells.groups.get(POPULATION, cells.groups["sex"])
    force = np.empty(len(years))
    for code, population in enumerate(sex.labels):
        for one in np.unique(years[sex.codes == code]).tolist():
            here = np.flatnonzero((sex.codes == code) & (years == one))
            ages, place = np.unique(cells.ages[here], return_inverse=True)
            force[here] = past.mu(population, ages, one)[place, 0]
    if (bad := ~((force > 0) & (force < np.inf))).any():
        raise InputError(
            f"its q is 0 or 1 at age {cells.ages[bad][0]}, so deaths cannot be compared with it "
            "there. Leave that age out of `ages`."
        )
    return force


@dataclass(frozen=True, eq=False)
class Totals:
    """Some groups' sums, either by lives or by amounts."""

    exposure: Floats
    deaths: Floats
    expected: Floats
    variance: Floats
    """Of `deaths`, if the basis is right: each expected death counts as its amount squared."""

    @classmethod
    def of(
        cls, cells: Tally, force: Floats, group: Ints, by_amounts: bool, dispersion: float = 1.0
    ) -> "Totals":
        row = int(by_amounts)
        columns = (
            cells.exposure[row],
            cells.deaths[row],
            cells.exposure[row] * force,
            cells.exposure[2 * row] * force * dispersion,
        )
        return cls(*(np.bincount(group, column).astype(float) for column in columns))

    @property
    def ratio(self) -> Floats:
        return divided(self.deaths, self.expected)

    @property
    def scale(self) -> Floats:
        """Turns deaths into the number of equal, independent deaths that would say as much."""
        return np.nan_to_num(divided(self.expected, self.variance))

    def columns(self) -> dict[str, Floats]:
        """The ratio's 95% interval is the exact Poisson one for the equivalent deaths."""
        deaths, expected = self.deaths * self.scale, self.expected * self.scale
        low = divided(np.where(deaths > 0, gammaincinv(deaths + 1e-300, 0.025), 0.0), expected)
        high = divided(gammaincinv(deaths + 1, 0.975), expected)
        return {
            "exposure": self.exposure,
            "deaths": self.deaths,
            "expected": self.expected,
            "ratio": self.ratio,
            "ratio_low": low,
            "ratio_high": high,
        }


def divided(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by, which the results show as blank."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
