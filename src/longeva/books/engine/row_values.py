"""Each row's own present value on one scenario."""

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.benefits.streams import Policies, Streams, time_of
from longeva.books.cohorts.numbering import Placement
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.grouping import compact
from longeva.market.curve import Curve
from longeva.threads import single_blas_thread

# A shape with this many rows is valued for each cohort, and one with fewer for each row.
_MANY_ROWS = 200
_ROWS_AT_ONCE = 1024


@single_blas_thread()
def row_values(policies: Policies, outlook: Outlook, curve: Curve) -> Floats:
    """Each row's present value for one life, on an outlook of one path."""
    alive = outlook.curves(policies.years, policies.ticks)[:, :, 0].T.copy()
    discount = curve.discount(time_of(np.arange(policies.dates[-1] + 1), policies.ticks))
    values, rare = np.zeros(len(policies.counts)), []
    lives = {
        "member": policies.member,
        "spouse": policies.spouse._replace(shares=policies.spouse.shares * policies.spouse_chances),
    }

    def worth(streams: Streams, shapes: Ints) -> Floats:
        """Shapes × ticks: the discounted payments that need the lives to be alive at each."""
        paid, width = policies.instalments(streams.shapes.of(shapes), streams.layer), alive.shape[1]
        cells, amounts = paid.shape * width + paid.seen, paid.size * discount[paid.date]
        return np.asarray(np.bincount(cells, amounts, len(shapes) * width), float).reshape(
            -1, width
        )

    for streams in policies.streams:
        is_common = np.bincount(streams.shape) >= _MANY_ROWS
        rare.append(np.flatnonzero(~is_common[streams.shape]))
        needed = [own for status, own in lives.items() if streams.status in (status, "both")]
        for common in np.flatnonzero(is_common).tolist():
            own = np.flatnonzero(streams.shape == common)
            rows, (weights,) = streams.rows[own], worth(streams, np.array([common]))
            placed = [placement.of(rows) for placement in needed]
            values[rows] += streams.amounts[own] * _by_cohort(weights, alive, placed)
    is_left: Bools = np.zeros(len(values), dtype=bool)
    for streams, own in zip(policies.streams, rare, strict=True):
        is_left[streams.rows[own]] = True
    left = np.flatnonzero(is_left)
    for low in range(0, len(left), _ROWS_AT_ONCE):
        rows = left[low : low + _ROWS_AT_ONCE]
        curves = {status: own.of(rows).mixed(alive) for status, own in lives.items()}
        curves["both"] = curves["member"] * curves["spouse"]
        for streams, every in zip(policies.streams, rare, strict=True):
            own = every[slice(*np.searchsorted(streams.rows[every], [rows[0], rows[-1] + 1]))]
            if own.size:
                shapes, shape = np.unique(streams.shape[own], return_inverse=True)
                survival = curves[streams.status][np.searchsorted(rows, streams.rows[own])]
                found = np.einsum("rt,rt->r", worth(streams, shapes)[shape], survival)
                values[streams.rows[own]] += streams.amounts[own] * found
    return values


def _by_cohort(weights: Floats, alive: Floats, lives: list[Placement]) -> Floats:
    """For each row, the weighted sum over ticks of one life's survival, or of two lives'."""
    if len(lives) == 1:
        return lives[0].mixed(alive @ weights)
    (own, first), (others, second) = (compact(life.cohorts, len(alive)) for life in lives)
    pairs, values = (alive[own] * weights) @ alive[others].T, np.zeros(first.shape[1])
    for cohorts, shares in zip(first, lives[0].shares, strict=True):
        values += shares * (pairs[cohorts, second] * lives[1].shares).sum(axis=0)
    return values
