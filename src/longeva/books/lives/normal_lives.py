"""Individual-lives risk as normal noise with the covariance of the book's yearly payments."""

import operator
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.cohorts.outlook import Outlook
from longeva.books.lives.covariance import YearlyCovariance
from longeva.simulation.basis import Basis
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import year_of
from longeva.threads import single_blas_thread

SAMPLE_ROWS = 1024
_BASES_KEPT = 32


class Noise(NamedTuple):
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
        self.given = policies, importance, dates, year
        rows, weights = _representatives(policies, importance)
        self._policies = policies.for_drawing(rows, policies.counts[rows] * weights)
        self._dates, self._year = dates, year
        self._year_of = year_of(time_of(dates, policies.ticks))
        self._known: list[tuple[Sequence[Basis], Noise]] = []
        self._last_joined: tuple[Floats, Noise, Floats] | None = None

    def added_to(
        self, flows: CashFlows, bases: Sequence[Basis], paths: int, generator: np.random.Generator
    ) -> CashFlows:
        noise = self.noise(bases)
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

    def _joined(self, schedule: Floats, noise: Noise) -> Floats:
        """Both schedules side by side. Block after block brings the same two."""
        last = self._last_joined
        if last is None or last[0] is not schedule or last[1] is not noise:
            last = self._last_joined = schedule, noise, np.hstack((schedule, noise.schedule))
        return last[2]

    @single_blas_thread()
    def noise(self, bases: Sequence[Basis]) -> Noise:
        for known, noise in self._known:
            if all(map(operator.is_, known, bases)):
                return noise
        noise = self._worked_out(bases)
        self._known = [*self._known[-_BASES_KEPT:], (bases, noise)]
        return noise

    def moments(self, bases: Sequence[Basis]) -> tuple[Floats, Floats]:
        """The covariance between years, and a weight for each date's noise."""
        cohorts, years, ticks = self._policies.cohorts, self._policies.years, self._policies.ticks
        alive = Outlook.central(cohorts, bases, self._year, years).curves(years, ticks)
        return self._covariance(alive[:, :, 0].T.copy())

    def _worked_out(self, bases: Sequence[Basis]) -> Noise:
        covariance, spread = self.moments(bases)
        return self._spread_over_dates(root_of(covariance), spread)

    def _spread_over_dates(self, factor: Floats, spread: Floats) -> Noise:
        totals = np.bincount(self._year_of, spread)[self._year_of]
        spread = np.divide(spread, totals, out=np.zeros_like(spread), where=totals > 0)
        return Noise(factor, spread, spread[:, None] * factor[self._year_of])

    @cached_property
    def _covariance(self) -> YearlyCovariance:
        return YearlyCovariance(self._policies, self._dates, self._year_of)


def root_of(covariance: Floats) -> Floats:
    """A triangular factor, whose columns end with the last year that has any risk."""
    deviations = np.sqrt(np.maximum(np.diag(covariance), 0))
    risky = np.flatnonzero(deviations > 1e-6 * deviations.max())
    factor = np.zeros((len(deviations), risky.max(initial=0) + 1))
    sizes = deviations[risky]
    # Unlike eigenvectors, this factor moves smoothly with the basis, so stresses share noise.
    correlation = covariance[np.ix_(risky, risky)] / np.outer(sizes, sizes)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(risky)))
    factor[np.ix_(risky, risky)] = sizes[:, None] * root
    return factor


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
