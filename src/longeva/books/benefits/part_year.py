"""Cover that ends part-way through a year, for a life between two whole ages or durations.

Such a life dies at the younger cohort's rate until its birthday, and then at the older one's. Its
mixture of cohorts has the same deaths over a whole year, but usually puts too many in the early
months. Moving the last day on which a death counts puts that right.
"""

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.cohorts.numbering import CohortSet, Placement
from longeva.books.cohorts.outlook import Outlook
from longeva.books.cohorts.placing import Lives, People, select_period


def equivalent_end(
    end: Ints, people: People, cohorts: CohortSet, placement: Placement, year: int
) -> Floats:
    """The month by which each mixture has, on the central scenario, its life's deaths to `end`."""
    is_older = _is_older(people.members, cohorts, placement, select_period(*people.bases))
    elapsed = (placement.shares * is_older).sum(axis=0)
    rows = np.flatnonzero((end % 12 > 0) & (elapsed > 1e-12) & (elapsed < 1 - 1e-12))
    months = end.astype(float)
    if not rows.size:
        return months
    (whole, part), own, elapsed = np.divmod(end[rows], 12), placement.of(rows), elapsed[rows]
    years = int(whole.max()) + 1
    followed = cohorts.followed_for(whole + 1, own)
    outlook = Outlook.central(followed, people.bases, year, years)
    alive = outlook.undo(outlook.curves(years, 1)[:, :, 0])
    ends = alive[whole, own.cohorts], alive[whole + 1, own.cohorts]

    def mixed(shares: Floats, fraction: Floats | float) -> Floats:
        return np.asarray((shares * outlook.apply(outlook.between(*ends, fraction))).sum(axis=0))

    older, younger = own.shares * is_older[:, rows], own.shares * ~is_older[:, rows]
    reached = elapsed + part / 12
    surviving = _ratio(mixed(younger, np.minimum(reached, 1)), mixed(younger, elapsed))
    surviving *= _ratio(mixed(older, np.maximum(reached - 1, 0)), mixed(older, 0))
    curve = np.array([mixed(own.shares, month / 12) for month in range(13)])
    # Each month counts for the share of its deaths that come before the life's own survival.
    shares = _ratio(curve[:-1] - curve[0] * surviving, -np.diff(curve, axis=0))
    found = 12 * whole + np.clip(shares, 0, 1).sum(axis=0)
    months[rows] = np.where(curve[0] > curve[-1], found, end[rows])
    return months


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))


def _is_older(lives: Lives, cohorts: CohortSet, placement: Placement, select_years: int) -> Bools:
    """Which of each life's cohorts have the rate that it takes next, as neighbours × lives."""
    by_age = cohorts.ages[placement.cohorts] > lives.age + 1e-9
    durations = [group.durations for group in cohorts.groups if group.durations is not None]
    if not durations:
        return np.asarray(by_age)
    by_duration = np.concatenate(durations)[placement.cohorts] > lives.duration + 1e-9
    return np.where(lives.duration < select_years, by_duration, by_age)
