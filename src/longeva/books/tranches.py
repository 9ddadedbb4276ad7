"""A part of each member's pension with its own increases, and those increases month by month."""

import calendar
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator

from longeva.arrays import Floats, Ints
from longeva.market.increases import Increases, NamedIncreases
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms


class PensionTranche(Terms):
    """How one column of yearly amounts rises."""

    increases: NamedIncreases | None = None
    """The increases in payment; by default, each row's `escalation`."""
    revaluation: NamedIncreases | None = None
    """The increases until a deferred pension starts; by default, each row's `revaluation`."""

    def describe(self, is_deferred: bool) -> str:
        """Its rules in words, for the report."""
        text = f"In payment: {_in_words(self.increases, 'escalation')}"
        if is_deferred:
            text += f" In deferment: {_in_words(self.revaluation, 'revaluation')}"
        return text


def _in_words(rule: Increases | None, otherwise: str) -> str:
    if rule is None:
        return f"by `{otherwise}`."
    return rule.describe() + ("" if rule.index is None else f" Index: {rule.index.describe()}")


def _as_tranches(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {
        name: one if isinstance(one, PensionTranche | Mapping) else {"increases": one}
        for name, one in given.items()
    }


if TYPE_CHECKING:
    from longeva.terms import Converted

    Tranches = Converted[dict[str, PensionTranche], Mapping[str, Any]]
else:
    Tranches = Annotated[dict[str, PensionTranche], BeforeValidator(_as_tranches)]


@dataclass(frozen=True, eq=False)
class Rises:
    """Yearly rises on a grid of ticks: at each row's own rate, or by the same factors for all."""

    ticks: int
    first: int
    """The first tick that is on or after the next rise."""
    growth: Floats
    """By row; 1 where there are `factors`."""
    factors: Floats | None = None
    """What 1 is expected to have become after 0, 1, 2, … rises. A second axis is for paths."""

    @classmethod
    def at_rates(cls, rates: Floats, month: int, timeline: Timeline, ticks: int) -> Self:
        """A rise that falls on the valuation date is already in the amounts."""
        day = timeline.date
        months = (month - day.month - 1) % 12 + 1
        passed = (day.day - 1) / calendar.monthrange(day.year, day.month)[1]
        return cls(ticks, math.ceil((months - passed) * ticks / 12 - 1e-9), 1 + rates)

    @classmethod
    def by_rule(cls, rule: Increases, timeline: Timeline, ticks: int, years: int) -> Self:
        first = cls.at_rates(np.zeros(1), rule.month, timeline, ticks).first
        factors = np.r_[1.0, rule.expected_factors(timeline.increase_times(rule.month, years))]
        return cls(ticks, first, np.ones(1), None if (factors == 1).all() else factors)

    def count(self, tick: Ints) -> Ints:
        """The rises that apply to a period that begins at `tick`."""
        return (tick + self.ticks - self.first) // self.ticks

    def after(self, count: Ints) -> Floats:
        """What 1 has become after so many rises."""
        return (
            self.growth**count if self.factors is None else self.factors.take(count, 0, mode="clip")
        )

    def next(self, tick: Ints) -> Ints:
        """The tick of the first rise after `tick`."""
        return self.first + self.count(tick) * self.ticks

    def until(self, tick: Ints) -> Floats:
        """What 1 has become by `tick`, with a part of a rise for the time since the last."""
        count, part = np.divmod(tick + self.ticks - self.first, self.ticks)
        reached, following = self.after(count).T, self.after(count + 1).T
        return np.where(tick > 0, reached * (following / reached) ** (part / self.ticks), 1).T

    def by_tick(self) -> Floats | None:
        if self.factors is None:
            return None
        return self.after(self.count(np.arange(len(self.factors) * self.ticks)))
