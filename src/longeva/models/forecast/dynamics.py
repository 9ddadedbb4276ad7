"""How period indexes move: a correlated random walk with drift, or reversion to zero.

Every array ends in an axis of paths, of length one unless each path has its own parameters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.errors import InputError
from longeva.simulation.draws import Shocks

MOST_PERSISTENCE = 0.99
_FEWEST_STEPS = 3
_YEARS_AT_ONCE = 8


class Steering(NamedTuple):
    """What a forecast's options do to the walk. Steps count from the last fitted year."""

    first_random: int
    first_stressed: float
    """The steps before the valuation date, which include the part of its year that has passed."""
    uncertain_drift: bool
    trend_multiplier: float
    drift_shift: float


@dataclass(frozen=True, eq=False)
class Walk:
    """k(t + 1) = `persistence` × k(t) + `drift` + `root` @ z, for independent normal z."""

    start: Floats
    drift: Floats
    persistence: Floats
    root: Floats
    drift_root: Floats
    """A root of the covariance of the estimated drift."""
    level_loadings: Floats
    """The effect of each index on the mean predictor over all ages and populations."""

    @property
    def covariance(self) -> Floats:
        """The covariance of a year's steps, for the first set of parameters."""
        return self.root[..., 0] @ self.root[..., 0].T

    def changes(self, shocks: Shocks, steering: Steering) -> Floats:
        """k less its starting value, as years × indexes × paths."""
        steps = correlate(self.root, shocks.yearly)
        central = self.drift + (self.persistence - 1) * self.start
        if steering.uncertain_drift:
            steps += central + correlate(self.drift_root, shocks.once[None])
        else:
            steps += central
        steps[: steering.first_random] = central
        if steering.trend_multiplier != 1 or steering.drift_shift:
            extra = (steering.trend_multiplier - 1) * self.drift
            extra = extra + steering.drift_shift * self._improving_step()
            shares = np.clip(np.arange(1, len(steps) + 1) - steering.first_stressed, 0, 1)
            steps += shares[:, None, None] * extra
        return running_totals(steps, self.persistence)

    def _improving_step(self) -> Floats:
        """The likeliest step that lowers the mean predictor by one standard deviation.

        It is −Σw / √(w′Σw), which any rescaling or mixing of the indexes carries along with it.
        """
        exposure = np.einsum("ijp,ip->jp", self.root, self.level_loadings)
        size = np.linalg.norm(exposure, axis=0)
        unit = np.divide(exposure, size, out=np.zeros_like(exposure), where=size > 0)
        return np.asarray(-np.einsum("ijp,jp->ip", self.root, unit))


def change_since(totals: Floats, start: float) -> Floats:
    """How far `totals`, after 0, 1, 2, … steps, have moved since `start` steps; 0 until then."""
    ahead, whole = np.arange(len(totals)), int(start)
    before, after = totals[np.minimum(ahead, whole)], totals[np.minimum(ahead, whole + 1)]
    return np.asarray(totals - before - (start - whole) * (after - before))


def running_totals(steps: Floats, kept: Floats | float) -> Floats:
    """Totals down the years, in place, with a share `kept` of each year's carried to the next.

    Years are added within groups and then between them. A call for each year would be so short
    that threads spent their time passing Python's lock back and forth.
    """
    is_whole = np.all(kept == 1)
    for year in range(1, _YEARS_AT_ONCE):
        later = steps[year::_YEARS_AT_ONCE]
        earlier = steps[year - 1 :: _YEARS_AT_ONCE][: len(later)]
        later += earlier if is_whole else kept * earlier
    elapsed = np.arange(1, _YEARS_AT_ONCE + 1).reshape(-1, *[1] * (steps.ndim - 1))
    for first in range(_YEARS_AT_ONCE, len(steps), _YEARS_AT_ONCE):
        group, before = steps[first : first + _YEARS_AT_ONCE], steps[first - 1]
        group += before if is_whole else kept ** elapsed[: len(group)] * before
    return steps


def correlate(root: Floats, normals: Floats) -> Floats:
    """`root` @ `normals` for each year and path."""
    if root.shape[-1] == 1:
        return root[..., 0] @ normals if len(root) > 1 else root * normals
    return np.asarray(np.einsum("ijp,tjp->tip", root, normals))


def covariance_root(covariance: Floats) -> Floats:
    """A lower-triangular root that also serves when indexes are constant or move as one."""
    scale = np.sqrt(covariance.diagonal())
    safe = np.where(scale > 0, scale, 1.0)
    correlation = covariance / safe / safe[:, None]
    np.fill_diagonal(correlation, 1 + 1e-12)
    return np.asarray(scale[:, None] * np.linalg.cholesky(correlation))


def estimate_walk(
    indexes: Floats, years: Ints, reverting: Bools, level_loadings: Floats, look_back: int | None
) -> Walk:
    """The walk of `indexes` × `years`. A step over a gap of h years has h times the variance."""
    if look_back is not None:
        if look_back > (span := years[-1] - years[0] + 1):
            raise InputError(f"the fit spans only {span} years; give that or fewer.", "look_back")
        recent = years > years[-1] - look_back
        indexes, years = indexes[:, recent], years[recent]
    gaps = np.diff(years)
    if len(gaps) < _FEWEST_STEPS:
        raise InputError(
            f"a drift and its variance need {_FEWEST_STEPS + 1} fitted years, not {len(years)}.",
            "years" if look_back is None else "look_back",
        )
    before, after = indexes[:, :-1], indexes[:, 1:]
    drift = np.where(reverting, 0.0, (after - before).sum(axis=1) / gaps.sum())
    errors = (after - before - drift[:, None] * gaps) / np.sqrt(gaps)
    persistence = np.ones(len(indexes))
    for row in np.flatnonzero(reverting):
        persistence[row] = kept = _persistence(before[row], after[row], gaps)
        spread = np.sqrt((1 - kept ** (2 * gaps)) / (1 - kept**2))
        errors[row] = (after[row] - kept**gaps * before[row]) / spread
    root = covariance_root(errors @ errors.T / (len(gaps) - 1))
    drift_root = root * ~reverting[:, None] / np.sqrt(gaps.sum())
    parts = indexes[:, -1], drift, persistence, root, drift_root, level_loadings
    return Walk(*(part[..., None] for part in parts))


def _persistence(before: Floats, after: Floats, gaps: Ints) -> float:
    """The least-squares AR(1) coefficient, from the steps that span the usual gap."""
    usual = gaps == gaps.min()
    slope = before[usual] @ after[usual] / max(before[usual] @ before[usual], 1e-300)
    return float(min(max(slope, 0) ** (1 / gaps.min()), MOST_PERSISTENCE))
