"""A book's plan, laid out as the flat arrays that the compiled loop reads."""

from functools import cache

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine import kernel
from longeva.books.engine.flat_forces import FlatForces
from longeva.books.engine.grouping import compact
from longeva.books.engine.plan import Plan, Sums
from longeva.simulation.chords import Chords

_NO_CHORDS = np.empty((2, 0))


class CompiledPlan:
    """A plan with at least one sum, on survival that is linear wherever read within a year."""

    def __init__(self, plan: Plan, forces: FlatForces) -> None:
        self._forces = forces
        years, before = np.divmod(plan.times - 1, plan.year)
        by_lives = {len(sums.cohorts): sums for sums in plan.sums}
        singles, couples = (_in_patches(by_lives.get(lives), plan.times) for lives in (1, 2))
        first_moment = np.searchsorted(years, np.arange(plan.years + 1))
        self._moments = kernel.Moments(first_moment, (before + 1) / plan.year, singles, couples)
        self._years = plan.years

    def add_to(self, out: Floats, outlook: Outlook) -> None:
        """Add every sum to `out`, the plan's rows × paths."""
        chords = outlook.apply.table if isinstance(outlook.apply, Chords) else _NO_CHORDS
        alive, year = np.empty((len(outlook.cohorts), outlook.paths)), 0
        for forces in self._forces(outlook, self._years):
            kernel.pay(forces, self._moments, chords, year, alive, out)
            year += len(forces.living)


def live_a_year(forces: kernel.Forces, step: int, alive: Floats) -> None:
    """Take `alive`, cohorts × paths, through one of the years of `forces`."""
    year = slice(step, step + 1), slice(step, step + 2)
    own = forces._replace(living=forces.living[year[0]], first_span=forces.first_span[year[1]])
    kernel.pay(own, _no_moments(), _NO_CHORDS, 1, alive, _NO_CHORDS)


@cache
def _no_moments() -> kernel.Moments:
    """Three years without any, so that the loop both reads and leaves survival in the second."""
    none = _in_patches(None, np.zeros(0, dtype=np.int64))
    return kernel.Moments(np.zeros(4, dtype=np.int64), np.zeros(0), none, none)


def _in_patches(sums: Sums | None, times: Ints) -> kernel.Patches:
    """Only the patches that have any weight in them are kept, which is most of the saving."""
    from scipy.sparse import csr_array

    if sums is None:
        none, table = np.zeros(len(times) + 1, dtype=np.int64), np.zeros((1, 1))
        return kernel.Patches(none, none, none, table.astype(np.int64), table, none, none, table[0])
    side, size = kernel.PATCH_SIDE, kernel.PATCH_SIDE ** len(sums.cohorts)
    # For each column, the number of its patch and its cell within that patch.
    key, teams = np.zeros((2, len(sums.cohorts[0])), dtype=np.int64), []
    for life in sums.cohorts:
        used, place = compact(life, int(life.max()) + 1)
        teams.append(np.pad(used, (0, -len(used) % side), "edge").reshape(-1, side))
        key = key * np.array([[len(teams[-1])], [side]]) + np.array(np.divmod(place, side))
    shape = [len(team) for team in teams]
    (patches, patch), cell = compact(key[0], int(np.prod(shape))), key[1]
    places = np.unravel_index(patches, shape)
    weights, shares = sums.weights, sums.shares
    terms = weights.data, (patch * size + cell)[weights.indices], weights.indptr
    patched = csr_array(terms, (len(sums.times), len(patches) * size)).tobsr((1, size))
    return kernel.Patches(
        first_sum=np.r_[np.searchsorted(sums.times, times), len(sums.times)],
        first_patch=patched.indptr.astype(np.int64),
        places=patched.indices.astype(np.int64),
        cohorts=np.hstack([team[place] for team, place in zip(teams, places, strict=True)]),
        weights=np.ascontiguousarray(patched.data.reshape(-1, size)),
        first_share=shares.indptr.astype(np.int64),
        rows=shares.indices.astype(np.int64),
        shares=np.ascontiguousarray(shares.data),
    )
