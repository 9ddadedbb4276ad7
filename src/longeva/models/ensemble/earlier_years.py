"""How rates moved before the years that the ensemble is fitted to.

These years take no part in the forecast. They let it improve a table whose base year is among them.
"""

import numpy as np

from longeva.arrays import Floats
from longeva.models.family.parameters import Grid
from longeva.mortality.observed import ObservedMortality

_KNOT_SPACING = 10


def earlier_changes(observed: ObservedMortality, grid: Grid, fitted: Floats, first: int) -> Floats:
    """ln m in the years from `first` to the one before the grid's, less `fitted`, the ln m of the
    grid's first year, as years × ages.

    Each year's change is straight between a few ages. A year that lacks data is interpolated, and
    the result begins with the first that has them.
    """
    ages, start = grid.midpoints, int(grid.years[0])
    knots = np.linspace(ages[0], ages[-1], max(int(np.ptp(ages)) // _KNOT_SPACING, 1) + 1)
    lines = np.column_stack([np.interp(ages, knots, one) for one in np.eye(len(knots))])
    rows, found = np.searchsorted(observed.ages, grid.ages), {}
    for column in np.flatnonzero((observed.years >= first) & (observed.years < start)):
        rates = observed.m[rows, column]
        deaths = np.ones(len(ages)) if observed.deaths is None else observed.deaths[rows, column]
        used = (rates > 0) & (deaths > 0)
        roots, changes = np.sqrt(deaths[used]), np.log(rates[used]) - fitted[used]
        at_knots, _, rank, _ = np.linalg.lstsq(lines[used] * roots[:, None], changes * roots)
        if rank == len(knots):
            found[int(observed.years[column])] = lines @ at_knots
    found[start] = np.zeros(len(ages))
    years, by_age = np.arange(min(found), start), np.array(list(found.values())).T
    return np.column_stack([np.interp(years, list(found), one) for one in by_age])
