"""Individual-lives risk as normal noise with the covariance of the book's yearly payments."""

import operator
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.engine.cohorts import Placement
from longeva.books.engine.outlook import Outlook
from longeva.simulation.basis import Basis
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.threads import single_blas_thread

SAMPLE_ROWS = 1024
_DEATH_DATES = 2**16
_BASES_KEPT = 32
_GOLDEN = (5**0.5 - 1) / 2


class _Noise(NamedTuple):
    factor: Floats
    """Years × normal numbers; its square is the covariance."""
    spread: Floats
    """Each date's share of its year's noise."""
    schedule: Floats
    """Dates × normal numbers."""


class NormalLives:
    """The covariance is taken on the central scenario of whichever basis the payoff is handed.

    Above `SAMPLE_ROWS`, it comes from a systematic sample of rows, in order of age and in
    proportion to `importance`, which is roughly each row's share of the variance.
    """

    def __init__(self, policies: Policies, importance: Floats, dates: Ints, year: int) -> None:
        rows, weights = _representatives(policies, importance)
        self._policies = policies.for_drawing(rows, policies.counts[rows] * weights)
        self._dates, self._year = dates, year
        self._year_of = year_of(time_of(dates, policies.ticks))
        self._known: list[tuple[Sequence[Basis], _Noise]] = []
        self._last_joined: tuple[Floats, _Noise, Floats] | None = None

    def added_to(
        self, flows: CashFlows, bases: Sequence[Basis], paths: int, generator: np.random.Generator
    ) -> CashFlows:
        noise = self._noise(bases)
        # Mirrored pairs leave a block's mean untouched, and halve the cost.
        drawn = generator.standard_normal((noise.factor.shape[1], (paths + 1) // 2))
        if flows.amounts.shape[1] == 1:
            flows = CashFlows(flows.times, np.ones((1, paths)), flows.payments())
        if flows.schedule is None:
            yearly = noise.factor @ drawn
            yearly = np.concatenate((yearly, -yearly[:, : paths // 2]), axis=1)
            edges = np.searchsorted(self._year_of, np.arange(len(yearly) + 1)).tolist()
            amounts = flows.amounts.copy()
            for in_year, (low, high) in zip(yearly, pairwise(edges), strict=True):
                amounts[low:high] += noise.spread[low:high, None] * in_year
            return CashFlows(flows.times, amounts)
        kept = len(flows.amounts)
        rows = np.empty((kept + len(drawn), paths))
        rows[:kept], rows[kept:, : drawn.shape[1]] = flows.amounts, drawn
        np.negative(drawn[:, : paths // 2], out=rows[kept:, drawn.shape[1] :])
        return CashFlows(flows.times, rows, self._joined(flows.schedule, noise))

    def _joined(self, schedule: Floats, noise: _Noise) -> Floats:
        """Both schedules side by side. Block after block brings the same two."""
        last = self._last_joined
        if last is None or last[0] is not schedule or last[1] is not noise:
            last = self._last_joined = schedule, noise, np.hstack((schedule, noise.schedule))
        return last[2]

    @single_blas_thread()
    def _noise(self, bases: Sequence[Basis]) -> _Noise:
        for known, noise in self._known:
            if all(map(operator.is_, known, bases)):
                return noise
        covariance, spread = self._covariance(bases)
        deviations = np.sqrt(np.maximum(np.diag(covariance), 0))
        risky = np.flatnonzero(deviations > 1e-6 * deviations.max())
        factor = np.zeros((len(deviations), risky.max(initial=0) + 1))
        sizes = deviations[risky]
        # Unlike eigenvectors, this factor moves smoothly with the basis, so stresses share noise.
        correlation = covariance[np.ix_(risky, risky)] / np.outer(sizes, sizes)
        root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(risky)))
        factor[np.ix_(risky, risky)] = sizes[:, None] * root
        totals = np.bincount(self._year_of, spread)[self._year_of]
        spread = np.divide(spread, totals, out=np.zeros_like(spread), where=totals > 0)
        noise = _Noise(factor, spread, spread[:, None] * factor[self._year_of])
        self._known = [*self._known[-_BASES_KEPT:], (bases, noise)]
        return noise

    def _covariance(self, bases: Sequence[Basis]) -> tuple[Floats, Floats]:
        """Integrate each row over evenly spread dates of death. Also weigh dates within a year."""
        policies, years = self._policies, int(self._year_of[-1]) + 1
        central = Outlook.central(policies.cohorts, bases, self._year, policies.years)
        alive = central.curves(policies.years, policies.ticks)[:, :, 0].T.copy()
        points = min(_DEATH_DATES // len(policies.counts), _DEATH_DATES // 4)
        order, year_ends = np.arange(points), 2 * policies.ticks * np.arange(1, years + 1)
        covariance, variances = np.zeros((years, years)), np.zeros(self._dates[-1] + 1)
        has_spouse, last_seen = policies.has_spouse, policies.last_seen()
        for row, streams in enumerate(policies.written_out()):
            curve = _curve(policies.member, row, alive)
            # The points cover the deaths that matter, and one more stands for all survivors.
            chance = 1.0 if has_spouse[row] else 1 - curve[last_seen[row]]
            weights = np.r_[np.full(points, chance / points), 1 - chance]
            levels = 1 - chance * (order + (0.5 + row * _GOLDEN) % 1) / points
            member = spouse = np.r_[np.searchsorted(-curve, -levels, side="right"), len(curve)]
            if has_spouse[row]:
                levels = 1 - (order * _GOLDEN + (row + 1) * 2**0.5) % 1
                curve = _curve(policies.spouse, row, alive) * policies.spouse_chances[row]
                spouse = np.r_[np.searchsorted(-curve, -levels, side="right"), len(curve)]
            to_date = np.zeros((points + 1, years))
            for stream in streams:
                paid, sums = stream.paid(member, spouse), np.r_[0, np.cumsum(stream.amounts)]
                due = sums[np.searchsorted(stream.dates, year_ends, side="right")]
                to_date += (np.minimum if sums[-1] > 0 else np.maximum)(sums[paid, None], due)
                missed = np.cumsum(np.bincount(paid, weights, len(sums)))[:-1]
                risk = stream.amounts**2 * np.maximum(missed * (1 - missed), 0)
                variances[stream.dates] += policies.counts[row] * risk
            yearly = np.diff(to_date, prepend=0.0)
            yearly -= weights @ yearly
            yearly *= np.sqrt(policies.counts[row] * weights)[:, None]
            covariance += yearly.T @ yearly
        return covariance, np.sqrt(variances[self._dates])


def _curve(placement: Placement, row: int, alive: Floats) -> Floats:
    return np.minimum(placement.shares[:, row] @ alive[placement.cohorts[:, row]], 1)


def _representatives(policies: Policies, importance: Floats) -> tuple[Ints, Floats]:
    """Rows that stand for all the rows, and how many rows each stands for."""
    rows = np.flatnonzero(importance > 0)
    if len(rows) <= SAMPLE_ROWS:
        return rows, np.ones(len(rows))
    keys = policies.last_seen(), policies.member.cohorts[0], policies.has_spouse
    rows = rows[np.lexsort([key[rows] for key in keys])]
    chances = np.minimum(SAMPLE_ROWS * importance[rows] / importance.sum(), 1)
    chosen = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    return rows[chosen], 1 / chances[chosen]
