"""How a catastrophe bond measures its index, and the principal that each measurement costs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Amount
from longeva.models.index import MortalityIndex
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Payoff
from longeva.simulation.scenarios import Scenarios
from longeva.terms import Terms

LEVELS = (0.5, 20.0)
"""The multiples of the base level that make sense, which keeps out 0.3 and 130 for 130%."""

Trigger = Literal["combined", "any-country", "country-shares"]
_PROBE_AGES = (30, 80)


def _as_multiple(level: float) -> float:
    if not LEVELS[0] <= level <= LEVELS[1]:
        raise InputError(
            f"{level:g} is not a multiple of the base level from {LEVELS[0]:g} to {LEVELS[1]:g}. "
            "Write 130% of base as 1.3."
        )
    return level


_Multiple = Annotated[float, AfterValidator(_as_multiple)]
Point = _Multiple | dict[str, _Multiple]
Spread = Annotated[float, Field(ge=0, lt=1)]


class Tranche(Terms):
    """Principal that is lost in a straight line between two levels of the index."""

    face: Amount
    """The principal."""
    attachment: Point
    """The multiple of the base level at which losses start, or one for each country."""
    exhaustion: Point
    """The multiple of the base level at which all is lost, or one for each country."""
    spread: Spread = 0
    """The yearly coupon above the collateral's interest, which the sponsor pays."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        countries = self.countries
        for key, point in (("attachment", self.attachment), ("exhaustion", self.exhaustion)):
            if isinstance(point, dict) and (not point or set(point) != set(countries)):
                raise InputError("attachment and exhaustion must name the same countries.", key)
        for country in countries or [""]:
            (low,), (high,) = self.points([country])
            if high <= low:
                raise InputError(
                    f"{high:g} is not above the attachment point. Give more than {low:g}, up to "
                    f"{LEVELS[1]:g}.",
                    f"exhaustion.{country}" if isinstance(self.exhaustion, dict) else "exhaustion",
                )
        return self

    @property
    def countries(self) -> list[str]:
        """The countries that have points of their own."""
        points = (self.attachment, self.exhaustion)
        return sorted({name for point in points if isinstance(point, dict) for name in point})

    def points(self, countries: Sequence[str]) -> Floats:
        """The attachment and exhaustion points, as 2 × countries."""
        return np.array(
            [
                [point[name] if isinstance(point, dict) else point for name in countries]
                for point in (self.attachment, self.exhaustion)
            ]
        )


@dataclass(frozen=True, eq=False)
class Measurement(ABC):
    """A bond's trigger in each of its `periods`, as a multiple of its base."""

    periods: tuple[range, ...]
    combined: bool
    """Whether there is one trigger, rather than one for each country."""

    bounds: ClassVar[tuple[float, float]] = LEVELS

    @abstractmethod
    def ratios(self, block: Block, scenarios: Sequence[Scenarios]) -> Floats:
        """Periods × triggers × paths."""

    def worst(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        """The highest ratio on each path, as if it were paid at once."""
        return CashFlows(np.zeros(1), self.ratios(block, scenarios).max(axis=(0, 1))[None])


@dataclass(frozen=True, eq=False)
class IndexMeasurement(Measurement):
    """A mortality index over each period, as a multiple of its base level."""

    index: MortalityIndex | None
    sources: tuple[str, ...]
    """The country of each basis, or nothing when one basis serves the whole index."""
    base_years: range
    base_levels: Floats | None
    """Triggers × 1; None reads the base years on each path."""

    def ratios(self, block: Block, scenarios: Sequence[Scenarios]) -> Floats:
        years = {year for period in self.periods for year in period}
        levels = {year: self.levels(scenarios, year) for year in sorted(years)}
        base = self.base_levels
        if base is None:
            base = np.mean([self.levels(scenarios, year) for year in self.base_years], axis=0)
        if (base == 0).any():
            raise InputError("the index is 0 in the base period; give it more ages.", "index")
        means = [np.mean([levels[year] for year in period], axis=0) for period in self.periods]
        return np.asarray(np.array(means) / base)

    def levels(self, scenarios: Sequence[Scenarios], year: int) -> Floats:
        """Triggers × paths."""
        if self.index is None:
            return _own_level(scenarios[0], year)
        source = dict(zip(self.sources, scenarios, strict=True)) if self.sources else scenarios[0]
        if self.combined:
            return self.index.level(source, year)[None]
        return self.index.country_levels(source, year)


def _own_level(scenarios: Scenarios, year: int) -> Floats:
    """The level of a basis that is an index itself, and so has one rate for all ages."""
    population = scenarios.basis.populations[0]
    first, closing = scenarios.basis.age_range(population)
    young, old = scenarios.mu(population, np.clip(_PROBE_AGES, first, closing - 1), year)
    if not np.allclose(young, old, rtol=1e-9, atol=0, equal_nan=True):
        raise InputError(
            "this mortality varies by age, so the bond needs the index's weights, such as "
            '{ ages = { "20-59" = 0.8, "60-79" = 0.2 } }.',
            "index",
        )
    return np.asarray(young[None])


@dataclass(frozen=True, eq=False)
class LossRule:
    """From measurements to the share of each tranche that has been lost."""

    points: Floats
    """Tranches × (attachment, exhaustion) × triggers."""
    weights: Floats
    """The share of the principal that each trigger can take."""
    summed: bool
    faces: Floats
    premiums: Floats
    """Each tranche's spread on one coupon date, in money."""
    needed: int
    """How many triggers must be above their attachment points for a period to count."""

    def layer(self, years: int) -> tuple[float, float]:
        """The rises in ln μ in one year that take a period of `years` from attachment to
        exhaustion.
        """
        low, high = self.points.min(), self.points.max()
        return math.log(low), math.log(max(high, 1 + years * (high - 1)))

    def shares(self, ratios: Floats) -> Floats:
        """Tranches × periods × paths: the loss to date at each period's end. NaN carries on."""
        low, high = self.points.transpose(1, 0, 2)[:, :, None, :, None]
        losses = np.clip((ratios - low) / (high - low), 0, 1)
        if self.needed > 1:
            losses = losses * ((losses > 0).sum(axis=2, keepdims=True) >= self.needed)
        to_date = (
            np.cumsum(losses, axis=1) if self.summed else np.maximum.accumulate(losses, axis=1)
        )
        weighted = np.einsum("c,ktcp->ktp", self.weights, np.minimum(to_date, 1))
        return np.asarray(np.minimum(weighted, 1))


@dataclass(frozen=True, eq=False)
class Losses:
    """What the investors lose, and when."""

    measurement: Measurement
    rule: LossRule
    coupon_dates: Floats
    immediate: bool

    def payoffs(self) -> dict[str, Payoff]:
        """The payoff of each risky leg, by name."""
        principal: Payoff = self._by_country
        if self.measurement.combined:
            principal = IndexedPayoff(
                self._ends, self._observe, self._on_index, self.measurement.bounds
            )
        if self.immediate:
            return {"principal lost": principal, "spread lost": self._spread_lost}
        return {"principal lost": principal}

    def share_lost(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        """The share of the whole principal that each period adds to the loss."""
        shares = self.rule.shares(self.measurement.ratios(block, scenarios))
        to_date = np.tensordot(self.rule.faces / self.rule.faces.sum(), shares, 1)
        return CashFlows(self._ends, np.diff(to_date, axis=0, prepend=0))

    def first_loss(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        """1 at the end of the first period that costs any principal."""
        has_lost = (self.rule.shares(self.measurement.ratios(block, scenarios)) > 0).any(axis=0)
        return CashFlows(self._ends, np.diff(has_lost.astype(float), axis=0, prepend=0))

    @property
    def _ends(self) -> Floats:
        periods = self.measurement.periods
        return np.array([period.stop - periods[0].start for period in periods], dtype=float)

    def _observe(self, block: Block, scenarios: Sequence[Scenarios]) -> Floats:
        return self.measurement.ratios(block, scenarios)[:, 0]

    def _on_index(self, ratios: Floats) -> Floats:
        return self._principal_lost(ratios[:, None])

    def _by_country(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return CashFlows(
            self._ends, self._principal_lost(self.measurement.ratios(block, scenarios))
        )

    def _principal_lost(self, ratios: Floats) -> Floats:
        to_date = np.tensordot(self.rule.faces, self.rule.shares(ratios), 1)
        if self.immediate:
            return np.diff(to_date, axis=0, prepend=0)
        to_date[:-1] *= 0  # keeps the NaN of a period that is not yet known
        return to_date

    def _spread_lost(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        shares = self.rule.shares(self.measurement.ratios(block, scenarios))
        to_date = np.tensordot(self.rule.premiums, shares, 1)
        periods_over = np.searchsorted(self._ends, self.coupon_dates - 1e-9)
        return CashFlows(
            self.coupon_dates, np.r_[np.zeros_like(to_date[:1]), to_date][periods_over]
        )
