"""The ensemble's members: a rule for reading the trend, with an outlook for the long run.

Every member's ln μ, h years on, is its level + T(h) × its current pace + (h − T(h)) × its long-run
pace, where T is `transition`. The central path is the members' weighted mean. A path departs from
it only through a few indexes for each country, which keeps the compiled loop quick: the level, the
slope by age and, where both sexes are fitted, the gap between them.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.models.ensemble.smoothing import Smoothed, core_ages
from longeva.models.ensemble.trend_rules import trend_rules
from longeva.models.family.parameters import Grid
from longeva.models.forecast.dynamics import covariance_root
from longeva.models.forecast.single_ages import CLOSING_AGE, SingleAges

OUTLOOKS = ("steady", "rotation", "catch-up")
# Rotation takes the pace of this many of the youngest core ages.
_YOUNGER_AGES = 15
# The long-run pace falls away between these ages, as it does in the CMI's model.
TAPER = (85, 110)
_LAST_CHANGING_AGES = 10


class Country(NamedTuple):
    """Populations that share a long-run pace: a male and a female one, or one alone."""

    populations: tuple[str, ...]
    rows: slice
    """Its indexes: the level, the slope and, for two sexes, the gap."""


class Members:
    """Arrays by age run from age 0. Those by member are rules × outlooks, flattened."""

    def __init__(self, grid: Grid, surfaces: Mapping[str, Smoothed]) -> None:
        self.grid, self.surfaces, self.ages = grid, surfaces, SingleAges(grid, "log")
        self.rules = rules = trend_rules(tuple((grid.years[-1] - grid.years).tolist()))
        self.countries = _countries(surfaces)
        ages, (low, high) = np.arange(CLOSING_AGE), core_ages(grid)
        self._core = (ages >= low) & (ages <= min(high, self.ages.oldest))
        self.core = tuple(ages[self._core][[0, -1]].tolist())
        slope = np.clip((2 * ages - low - high) / (high - low), -1, 1)
        fade = np.interp(ages, (min(high, TAPER[1] - 1), TAPER[1]), (1, 0))
        self.loadings: Floats = np.column_stack([fade, slope * fade])
        self._to_indexes = np.linalg.pinv(self.loadings[self._core])
        # Rates from the end of the taper on never change, so neither does the order of the sexes.
        self.changing: Floats = np.clip((TAPER[1] - ages) / _LAST_CHANGING_AGES, 0, 1)
        self.spread: Floats = np.nan_to_num(self.ages.spread) * self.changing[:, None]
        periods = {name: self.spread @ surface.period for name, surface in surfaces.items()}
        history = self._indexes({name: period.T for name, period in periods.items()}).T
        self.level_rows = [country.rows.start for country in self.countries]
        self.rule_weights = weights = rules.weights(history[self.level_rows].mean(axis=0))
        self.weights: Floats = np.repeat(weights, len(OUTLOOKS)) / len(OUTLOOKS)
        covariances = rules.covariances(history)
        self.root = covariance_root(
            np.tensordot(weights, covariances, 1) + 1e-16 * np.eye(len(history))
        )
        sizes = np.maximum(covariances[:, self.level_rows, self.level_rows].sum(axis=1), 1e-16)
        # The rules share one correlation, and differ in how large their surprises are.
        self.scales: Floats = np.sqrt(sizes / (weights @ sizes))
        # By population: members × 3 × ages, for the level, the current pace and the long-run one.
        self.paths = self._paths({name: rules.readings @ one.T for name, one in periods.items()})
        self.means = {name: np.tensordot(self.weights, one, 1) for name, one in self.paths.items()}
        self.departures = self._indexes({n: one - self.means[n] for n, one in self.paths.items()})

    def at_core(self, by_age: Floats) -> Floats:
        """The mean over the core ages, which are on the last axis."""
        return np.asarray(by_age[..., self._core].mean(axis=-1))

    def _indexes(self, by_age: Mapping[str, Floats]) -> Floats:
        """Values with ages on the last axis, as every country's indexes on the last axis."""
        found = []
        for country in self.countries:
            own = [by_age[name][..., self._core] for name in country.populations]
            found.append(np.mean(own, axis=0) @ self._to_indexes.T)
            if len(own) == 2:
                found.append((own[0] - own[1]).mean(axis=-1, keepdims=True))
        return np.concatenate(found, axis=-1)

    def _paths(self, readings: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each rule's readings once for each outlook, with that outlook's long-run pace."""
        paths = {}
        for country in self.countries:
            paces = self._outlooks(np.array([readings[name][:, 2] for name in country.populations]))
            for name in country.populations:
                paths[name] = np.repeat(readings[name], len(OUTLOOKS), axis=0)
                paths[name][:, 2] = paces.reshape(-1, CLOSING_AGE)
        return paths

    def _outlooks(self, past: Floats) -> Floats:
        """From the past's yearly changes as sexes × rules × ages, rules × outlooks × ages.

        In each the sexes share one pace, and mortality does not rise for ever.
        """
        steady, core = past.mean(axis=0), np.flatnonzero(self._core)
        younger, older = core[:_YOUNGER_AGES], slice(core[0], None)
        rotation, catch_up = steady.copy(), past.min(axis=0)
        rotation[:, older] = steady[:, younger].mean(axis=1, keepdims=True)
        catch_up[:, older] = np.minimum.accumulate(catch_up[:, older], axis=1)
        paces = np.minimum(np.stack([steady, rotation, catch_up], axis=1), 0)
        ages, start = np.arange(CLOSING_AGE), max(min(TAPER[0], self.ages.oldest), core[0])
        taper = np.interp(ages, (min(max(TAPER[0], start), TAPER[1] - 1), TAPER[1]), (1, 0))
        return np.asarray(paces[..., np.minimum(ages, start)] * taper)


def _countries(names: Iterable[str]) -> list[Country]:
    """Populations such as "male" and "female", or "UK male" and "UK female", go together."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name[:-6] + "male" if name.endswith("female") else name, []).append(name)
    countries, row = [], 0
    for own in groups.values():
        countries.append(Country(tuple(sorted(own, key=len)), slice(row, row + len(own) + 1)))
        row += len(own) + 1
    return countries
