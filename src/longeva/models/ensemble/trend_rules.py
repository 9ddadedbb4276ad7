"""Rules for reading a trend from an index, and how well each has predicted the next year.

Each year's surprise e moves the index in three ways. All of it shows in that year, a share
`lasting` of it stays in the level for good, and a share `swing` of it changes the pace, which then
returns slowly to a long-run pace. This is exponential smoothing with a damped trend about a drift.
A random walk with drift is the rule with lasting = 1 and swing = 0.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from longeva.arrays import Floats, Ints

LOOK_BACKS = (10, 20, 40)
LASTING = (0.25, 0.5, 0.75, 1.0)
SWINGS = (0.0, 0.05, 0.1, 0.2)
# The share of a departure from the long-run pace that is left after a year. It is worth nine years
# of the departure in all, much as a straight convergence over twenty years is.
PACE_PERSISTENCE = 0.9
FEWEST_YEARS = 10
# Surprises this long before the first year still show in its pace.
_RUN_UP = 30


def transition(years: Floats | Ints) -> Floats:
    """How many years' worth of a departure from the long-run pace have passed after `years`."""
    return np.asarray(PACE_PERSISTENCE * (1 - PACE_PERSISTENCE**years) / (1 - PACE_PERSISTENCE))


@dataclass(frozen=True, eq=False)
class TrendRules:
    """Every rule for one set of years. Each array has the rules on its first axis.

    The look-back limits the years that a rule reads its trend from. Its record and the size of its
    errors come from all the years, because a few say next to nothing about those.
    """

    look_back: Ints
    lasting: Floats
    swing: Floats
    readings: Floats
    """Rules × 3 × years: weights for the last level, the current pace and the long-run one."""
    errors: Floats
    """Rules × 3: how those three move with one standard error of the long-run pace, if e has 1."""
    surprises: Floats
    """Rules × years × years: the quadratic form that gives the sum of squared surprises."""
    freedom: Floats
    log_scale: Floats
    """The part of the log-likelihood that does not depend on the index."""

    def covariances(self, indexes: Floats) -> Floats:
        """Each rule's covariance of the surprises of `indexes` × years."""
        centred = indexes - indexes[:, -1:]
        return np.asarray(centred @ self.surprises @ centred.T / self.freedom[:, None, None])

    def weights(self, index: Floats) -> Floats:
        """Each rule's weight: equal between look-backs, and otherwise by likelihood.

        The likelihood is the product of the densities that the rule gave each year from the years
        before it, with the level, the long-run pace and the size of the surprises unknown.
        """
        variance = np.maximum(self.covariances(index[None])[:, 0, 0], 1e-16)
        scores = self.log_scale - self.freedom / 2 * np.log(variance)
        odds = np.exp(scores - scores.max())
        return np.asarray(odds / odds.sum())


@lru_cache(maxsize=16)
def trend_rules(ages_of_years: tuple[int, ...]) -> TrendRules:
    """The rules for years that lie `ages_of_years` before the last, from the oldest to 0."""
    ago = np.array(ages_of_years)
    enough = int(ago[-FEWEST_YEARS]) + 1
    spans = sorted({min(max(years, enough), int(ago[0]) + 1) for years in LOOK_BACKS})
    each = {terms: _rule(ago, *terms) for terms in product(spans, LASTING, SWINGS)}
    rules = [(*terms, own[0], *each[(spans[-1], *terms[1:])][1:]) for terms, own in each.items()]
    return TrendRules(*map(np.array, zip(*rules, strict=True)))


def _rule(ago: Ints, look_back: int, lasting: float, swing: float) -> tuple[object, ...]:
    """A rule's readings and the arrays after them, by generalised least squares."""
    used = np.eye(len(ago))[ago < look_back]
    times, before = -ago[ago < look_back], np.arange(look_back + _RUN_UP)
    since = times[:, None] + before
    effects = (since == 0) + (since > 0) * (lasting + swing * transition(np.maximum(since, 0)))
    covariance, line = effects @ effects.T, np.column_stack([np.ones(len(times)), times])
    inverse = np.linalg.inv(covariance)
    information = line.T @ inverse @ line
    intercept, pace = fitted = np.linalg.solve(information, line.T @ inverse)
    surprises = effects.T @ inverse @ (np.eye(len(times)) - line @ fitted)
    on_level, on_pace = lasting + swing * transition(before), swing * PACE_PERSISTENCE**before
    readings = np.array([intercept + on_level @ surprises, pace + on_pace @ surprises, pace])
    misses = readings @ effects - [on_level, on_pace, 0 * before]
    errors = misses @ misses[2] / np.linalg.norm(misses[2])
    log_scale = -(np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]) / 2
    form = (surprises @ used).T @ (surprises @ used)
    return readings @ used, errors, form, len(times) - 2.0, log_scale
