"""The covariance of some rows' yearly payments, given the chances that their lives survive."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, Status, death_of, distinct
from longeva.books.cohorts.numbering import Placement

_DEATH_DATES = 2**16
# Rows are taken together until they have this many dates of death, which then stay in cache.
_DATES_AT_ONCE = 2**11
_GOLDEN = (5**0.5 - 1) / 2


class _Owed(NamedTuple):
    """Every payment for one life that needs a status to be alive, in order of row."""

    status: Status
    starts: Ints
    """By row, and last of all the total."""
    rows: Ints
    seen: Ints
    dates: Ints
    """Places among the book's dates."""
    amounts: Floats


class YearlyCovariance:
    """Integrates each row over evenly spread dates of death. `years` is each of `dates`' own."""

    def __init__(self, policies: Policies, dates: Ints, years: Ints) -> None:
        self._policies, self._years = policies, years
        self._owed = list(_written_out(policies, dates))
        self._last_seen = policies.last_seen()

    def __call__(self, alive: Floats) -> tuple[Floats, Floats]:
        """From survival by cohort × tick: the covariance, and a weight for each date's noise."""
        counts, years = self._policies.counts, int(self._years[-1]) + 1
        points, ticks = min(_DEATH_DATES // len(counts), _DEATH_DATES // 4), alive.shape[1] + 1
        covariance, variances = np.zeros((years, years)), np.zeros(len(self._years))
        together = max(_DATES_AT_ONCE // points, 1)
        for low in range(0, len(counts), together):
            rows = np.arange(low, min(low + together, len(counts)))
            member, spouse, weights = self._deaths(rows, points, alive)
            yearly, row = np.zeros((len(rows), points + 1, years)), np.arange(len(rows))[:, None]
            for owed in self._owed:
                own = slice(owed.starts[low], owed.starts[low + len(rows)])
                if own.start == own.stop:
                    continue
                death = death_of(owed.status, member, spouse)
                dead, missed = (_by_tick(death, ticks, each) for each in (None, weights))
                place, dates, amounts = owed.rows[own] - low, owed.dates[own], owed.amounts[own]
                cell = place * ticks + owed.seen[own]
                # With a row's points in order of death, a payment is made from one of them on.
                first = (place * (points + 2) + dead.take(cell)) * years + self._years[dates]
                paid = np.bincount(first, amounts, len(rows) * (points + 2) * years)
                paid = paid.reshape(len(rows), points + 2, years).cumsum(axis=1)
                yearly += paid[row, dead[row, death] - 1]
                risk = np.maximum(missed * (1 - missed), 0) * counts[rows, None]
                variances += np.bincount(dates, amounts**2 * risk.take(cell), len(variances))
            yearly -= weights[:, None] @ yearly
            yearly *= np.sqrt(counts[rows, None] * weights)[..., None]
            covariance += yearly.reshape(-1, years).T @ yearly.reshape(-1, years)
        return covariance, np.sqrt(variances)

    def _deaths(self, rows: Ints, points: int, alive: Floats) -> tuple[Ints, Ints, Floats]:
        """The first tick at which the member is dead, the spouse's, and the chance of the two."""
        policies, order, row = self._policies, np.arange(points), rows[:, None]
        curves = _curves(policies.member, rows, alive)
        # The points cover the deaths that matter, and one more stands for all survivors.
        dying = 1 - curves[np.arange(len(rows)), self._last_seen[rows]]
        chance = np.where(policies.spouse.shares[:, rows].any(axis=0), 1, dying)[:, None]
        weights = np.hstack([np.repeat(chance / points, points, axis=1), 1 - chance])
        member = _first_below(curves, 1 - chance * (order + (0.5 + row * _GOLDEN) % 1) / points)
        curves = _curves(policies.spouse, rows, alive) * policies.spouse_chances[row]
        spouse = _first_below(curves, 1 - (order * _GOLDEN + (row + 1) * 2**0.5) % 1)
        return member, spouse, weights


def _curves(placement: Placement, rows: Ints, alive: Floats) -> Floats:
    return np.asarray(np.minimum(placement.of(rows).mixed(alive), 1))


def _first_below(curves: Floats, levels: Floats) -> Ints:
    """Where each row's curve falls below each of its levels, and last of all its length."""
    found = np.full((len(curves), levels.shape[1] + 1), curves.shape[1])
    for own, curve, level in zip(found, -curves, -levels, strict=True):
        own[:-1] = curve.searchsorted(level, side="right")
    return found


def _by_tick(deaths: Ints, ticks: int, weights: Floats | None) -> Ints:
    """For each row and tick, how many of its points are dead, or their weight."""
    cells = (deaths + ticks * np.arange(len(deaths))[:, None]).ravel()
    each = np.bincount(cells, None if weights is None else weights.ravel(), len(deaths) * ticks)
    return each.reshape(-1, ticks).cumsum(axis=1)


def _written_out(policies: Policies, dates: Ints) -> Iterator[_Owed]:
    """A row's payments on one date and condition are summed, whatever their tranche."""
    from scipy.sparse import csr_array, hstack

    places = np.searchsorted(dates, np.arange(dates[-1] + 1))
    for status in sorted({streams.status for streams in policies.streams}):
        holdings, parts, count = [], [], 0
        for streams in (s for s in policies.streams if s.status == status):
            paid, shapes = (
                policies.instalments(streams.shapes, streams.layer),
                len(streams.shapes.first),
            )
            parts.append(paid._replace(shape=paid.shape + count))
            size, count = (len(policies.counts), shapes), count + shapes
            holdings.append(csr_array((streams.amounts, (streams.rows, streams.shape)), size))
        shape, date, seen, sizes = map(np.concatenate, zip(*parts, strict=True))
        examples, slot = distinct([date, date // 2 - seen])
        by_shape = csr_array((sizes, slot, np.searchsorted(shape, np.arange(count + 1))))
        owed = hstack(holdings, format="csr") @ by_shape
        rows = np.repeat(np.arange(len(policies.counts)), np.diff(owed.indptr))
        seen, date = seen[examples][owed.indices], places[date[examples]][owed.indices]
        yield _Owed(status, owed.indptr, rows, seen, date, owed.data)
