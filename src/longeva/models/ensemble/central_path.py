"""The ensemble's central rates at every age, on which the sexes keep their order."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.models.ensemble.members import Country, Members
from longeva.models.ensemble.smoothing import cohort_effects, cohort_loadings
from longeva.models.ensemble.trend_rules import transition
from longeva.models.forecast.dynamics import Steering, change_since
from longeva.models.forecast.single_ages import CLOSING_AGE

_LEAST_GAP = 1e-3
_FUTURES_KEPT = 8


class Future(NamedTuple):
    """One population's μ is `levels` × exp(`loadings` @ its country's factors) in each year."""

    levels: Floats
    """Years × ages × 1."""
    loadings: Floats
    """Years × ages × factors."""


def time_shapes(years: int, multiplier: float = 1.0, first_stressed: float = 0) -> Floats:
    """Years × 3: how much of the level, the current pace and the long-run pace each year holds."""
    ahead = np.arange(years + 1)
    paces = np.column_stack([transition(ahead), ahead - transition(ahead)])
    paces += (multiplier - 1) * change_since(paces, first_stressed)
    return np.column_stack([np.ones(years), paces[1:]])


class CentralPath:
    """The weighted mean of the members' ln μ, with the cohort effects, from the last year on."""

    def __init__(self, members: Members, earlier: Mapping[str, Floats]) -> None:
        """`earlier` has the `earlier_changes` of every population, over the same years."""
        self._members, grid, ages = members, members.grid, members.ages
        self._earlier, self.last_year = earlier, int(grid.years[-1])
        self.first_year = int(grid.years[0]) - min(map(len, earlier.values()))
        self._futures: dict[tuple[float, float, float], dict[str, Future]] = {}
        self._b0 = members.spread @ cohort_loadings(grid)
        reading = members.rule_weights @ members.rules.readings[:, 0]
        # At the fitted ages. What was passing in the last year, such as a hard winter, is left out.
        self._fitted_start = {
            name: one.log_rates(grid)[:, -1] - one.period[:, -1] + one.period @ reading
            for name, one in members.surfaces.items()
        }
        self._start = {name: ages.extend(one) for name, one in self._fitted_start.items()}
        self._gaps: dict[tuple[str, ...], Floats] = {
            pair: self._first_gap(pair) for pair, _ in members.countries if len(pair) == 2
        }

    def future(self, years: int, steering: Steering) -> dict[str, Future]:
        """At least the next `years` years of each population. Every block asks for the same."""
        key = steering.trend_multiplier, steering.drift_shift, steering.first_stressed
        known = self._futures.get(key)
        if known is None or len(next(iter(known.values())).levels) < years:
            if len(self._futures) >= _FUTURES_KEPT:
                self._futures.clear()
            known = self._futures[key] = self._future(years, steering)
        return known

    def _future(self, years: int, steering: Steering) -> dict[str, Future]:
        members, found = self._members, {}
        shapes = time_shapes(years, steering.trend_multiplier, steering.first_stressed)
        calendar = self.last_year + np.arange(years + 1)
        stressed = np.maximum(np.arange(1, years + 1) - steering.first_stressed, 0)
        shared = np.broadcast_to(members.loadings, (years, CLOSING_AGE, 2))
        for (names, _), step in zip(members.countries, self._improving_steps(), strict=True):
            shift = steering.drift_shift * step * np.outer(stressed, members.loadings[:, 0])
            logs = []
            for name in names:
                effects = self._cohort_effects(name, calendar)
                current, long_run = members.means[name][1:]
                # Not a matrix product, whose last digits would depend on the number of years.
                trend = shapes[:, 1:2] * current + shapes[:, 2:] * long_run
                logs.append(self._start[name] + trend + effects[1:] - effects[0] + shift)
            if len(names) == 1:
                found[names[0]] = Future(np.exp(logs[0])[..., None], shared)
                continue
            middle, gap = (logs[0] + logs[1]) / 2, _kept_apart(logs[0] - logs[1], self._gaps[names])
            for name, half in zip(names, (gap / 2, -gap / 2), strict=True):
                found[name] = Future(
                    np.exp(middle + half)[..., None], np.dstack([shared, half * members.changing])
                )
        return found

    def core_gap(self, country: Country) -> float:
        """The mean gap in ln μ between a country's sexes over the core ages, at the start."""
        return float(self._members.at_core(self._gaps[country.populations]))

    @cached_property
    def history(self) -> dict[str, Floats]:
        """μ in every year up to the last, as years × ages × 1. A year left out is interpolated."""
        members, tables = self._members, {}
        grid = members.grid
        years = np.arange(grid.years[0], self.last_year + 1)
        between = np.array([np.interp(years, grid.years, one) for one in np.eye(len(grid.years))])
        born = years - grid.ages[:, None] - grid.cohorts[0]
        for name, one in members.surfaces.items():
            past = one.period @ between + cohort_loadings(grid)[:, None] * one.cohort[born]
            past = np.hstack([past[:, :1] + self._earlier[name].T, past])
            change = members.spread @ (past - self._fitted_start[name][:, None])
            tables[name] = np.exp(self._start[name] + change.T)[..., None]
        return tables

    def _first_gap(self, pair: tuple[str, ...]) -> Floats:
        """The gap at the start, with one sign at every age. It also sets the sexes' start by it.

        Each sex's own curve above the fitted ages could cross the other's, so there the gap
        tapers instead.
        """
        male, female = (self._start[name] for name in pair)
        gap = self._members.ages.spread @ np.subtract(*(self._fitted_start[name] for name in pair))
        sign = 1 if self._members.at_core(gap) >= 0 else -1
        middle, gap = (male + female) / 2, sign * np.maximum(sign * gap, _LEAST_GAP)
        self._start |= {pair[0]: middle + gap / 2, pair[1]: middle - gap / 2}
        return np.asarray(gap)

    def _cohort_effects(self, name: str, years: Ints) -> Floats:
        """Years × ages. The effects of cohorts not yet seen fade from that of the last one seen."""
        known, members = self._members.surfaces[name].cohort, self._members
        born = years[:, None] - members.ages.cohort_ages - members.grid.cohorts[0]
        return self._b0 * cohort_effects(known, born)

    def _improving_steps(self) -> Floats:
        """Each country's part in the likeliest surprise that lowers their mean by one deviation."""
        root = self._members.root[self._members.level_rows]
        return np.asarray(-root @ root.sum(axis=0) / np.linalg.norm(root.sum(axis=0)))


def _kept_apart(gap: Floats, start: Floats) -> Floats:
    """`gap`, except that one which narrows from `start` slows as it does so, and never closes."""
    change = gap / start - 1
    return np.asarray(start * (np.maximum(change, 0) + np.exp(np.clip(change, -20, 0))))
