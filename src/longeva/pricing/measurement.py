"""The measures that every position shares, beyond its price. Each needs further runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.instruments.following.start_terms import is_in_force
from longeva.instruments.instrument import Instrument, traits_of
from longeva.market.curve import FlatCurve
from longeva.models.bases.shock import Shock
from longeva.pricing.calibration.instrument_quotes import PriceQuote
from longeva.pricing.calibration.parametric import solve
from longeva.pricing.loss_profile import LossProfile, loss_profile
from longeva.pricing.pricer import PricedLegs, price_requirements, priced_legs, ready
from longeva.pricing.principle import (
    LegValue,
    Principle,
    distributions,
    requirements_of,
    value_all,
    with_years,
)
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.pricing.principles.wang_payoff import WangPayoff
from longeva.pricing.result import Price
from longeva.simulation.position import Leg, Position, legs_of
from longeva.simulation.runner import Request, means, outcomes, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation, for_changes
from longeva.statistics.replicates import Replicates, estimate, mean, padded, total
from longeva.statistics.sample import Estimate, Sample, as_json

if TYPE_CHECKING:
    import pandas as pd

_MORTALITY_FALL = 0.01
_RATE_RISE = 0.0001
_NO_INTEREST = FlatCurve(rate=0)
# An event that none of n paths meets has a chance below 3 / n, with 95% confidence.
_UNSEEN_PATHS = 3
_SENSITIVITIES = "mortality_sensitivity", "interest_sensitivity"
_SHARES = (
    *("attachment_probability", "exhaustion_probability", "expected_loss"),
    *("annual_attachment_probability", "annual_expected_loss"),
)
_UNITS = dict.fromkeys(_SENSITIVITIES, "money") | dict.fromkeys(_SHARES, "percent")


@dataclass(frozen=True, eq=False)
class Breakdown(Displayable):
    """Each calendar year's part of the price, valued at time 0. The parts add up to the price."""

    years: Ints
    values: Floats
    standard_errors: Floats
    legs: dict[str, Floats]
    """The same for each leg, with its sign."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "year": self.years.tolist(),
            "value": self.values.tolist(),
            "value_standard_error": self.standard_errors.tolist(),
            "legs": {name: values.tolist() for name, values in self.legs.items()},
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year, with a column for each leg."""
        import pandas as pd

        columns = self.legs | {"value": self.values, "standard_error": self.standard_errors}
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))


@dataclass(frozen=True, eq=False)
class Measures(Displayable):
    """A price with its risk measures. A measure that means nothing for the position is None."""

    price: Price
    """The price that the measures belong to."""
    by_year: Breakdown
    """Each year's part of the price, valued at time 0."""
    mortality_sensitivity: Estimate
    """The change in price when the force of mortality is 1% lower from the valuation year on."""
    interest_sensitivity: Estimate
    """The change in price when every continuous zero rate is one basis point higher."""
    attachment_probability: Estimate | None = None
    """The real-world chance that the cover pays anything over its whole term."""
    exhaustion_probability: Estimate | None = None
    """The real-world chance that the whole cover is used up."""
    expected_loss: Estimate | None = None
    """The cover's mean payments in all, undiscounted, as a share of the principal at risk."""
    implied_market_price_of_risk: Estimate | None = None
    """The λ of `implied_by` that gives the same price."""
    implied_by: str | None = None
    """The transform that λ belongs to."""
    losses: LossProfile | None = None
    """The period that the three loss figures cover, and their values for each year."""

    def to_dict(self) -> dict[str, Any]:
        """The price's keys, then each measure that exists, then `by_year`."""
        implied = {"implied_by": self.implied_by} if self.implied_by else {}
        measures = as_json(self._figures()) | implied
        priced, in_time = self.price.to_dict(), self.losses.to_dict() if self.losses else {}
        units = priced["units"] | {key: _UNITS[key] for key in measures if key in _UNITS}
        return priced | measures | in_time | {"units": units, "by_year": self.by_year.to_dict()}

    def to_frame(self) -> "pd.DataFrame":
        """The price's figures and the measures, each with its standard error."""
        frame = self.price.to_frame()
        for name, figure in self._figures().items():
            frame.loc[name] = list(figure)
        return frame

    def _figures(self) -> dict[str, Estimate]:
        own = {name: value for name, value in vars(self).items() if isinstance(value, Estimate)}
        return own | (self.losses.figures if self.losses else {})


@sharing()
def measure(
    position: Position, valuation: Valuation, principle: Principle | None = None
) -> Measures:
    """The price with its sensitivities, loss statistics, implied λ and split by year.

    Sensitivities hold the contract's terms and the principle's parameter fixed.

    Parameters:
        position: A book or an instrument.
        valuation: The date, the discount curve and the settings of the simulation.
        principle: How risk is priced. By default it is the expected value, with no charge for risk.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.measure(bond, today).to_dict()["mortality_sensitivity"], 1)
        2.8
    """
    principle = ready(position, valuation, principle)
    plan(measure_requirements(position, valuation, principle), "Pricing")
    priced = priced_legs(position, valuation, principle)
    lighter, few, higher = _changes(position, valuation)

    def value(legs: Sequence[Leg], under: Valuation) -> Replicates:
        return priced.net(value_all(legs, under, principle))

    summary = priced.summary()
    implied, implied_by = _implied_price_of_risk(priced)
    attachment, exhaustion, expected_loss, losses = _loss_statistics(position, summary, valuation)
    return Measures(
        summary,
        _breakdown(priced),
        estimate(value(lighter, few) - value(priced.legs, few)),
        estimate(value(priced.legs, higher) - priced.net(priced.values)),
        attachment,
        exhaustion,
        expected_loss,
        implied,
        implied_by,
        losses,
    )


def measure_requirements(
    position: Position, valuation: Valuation, principle: Principle
) -> list[Request]:
    """What the price and its measures need, under a principle that is already calibrated."""
    legs, (lighter, few, higher) = legs_of(position, valuation.year), _changes(position, valuation)
    requests = with_years(price_requirements(position, valuation, principle))
    for changed, under in ((lighter, few), (legs, few), (legs, higher)):
        requests += requirements_of(changed, under, principle)
    if any(leg.is_random for leg in legs):  # for the implied λ
        requests += distributions([leg for leg in legs if leg.risk is not None], valuation)
    return requests + _loss_requirements(position, valuation)


def _changes(position: Position, valuation: Valuation) -> tuple[list[Leg], Valuation, Valuation]:
    """The legs on lighter mortality, the valuation that they take, and one at higher interest."""
    legs = legs_of(position, valuation.year)
    is_on_book = isinstance(position, Book) or traits_of(position).book is not None
    return (
        [leg.on(lambda base: Shock(base=base, improvement=_MORTALITY_FALL)) for leg in legs],
        for_changes(valuation) if is_on_book else valuation,
        valuation.replace(curve=valuation.curve.shifted(_RATE_RISE)),
    )


def _breakdown(priced: PricedLegs) -> Breakdown:
    parts = [_adding_up(value) for value in priced.values]
    count = max(part.shape[1] for part in parts)
    signed = {
        leg.name: leg.sign * padded(part, count) + 0.0  # adding 0 clears the sign of −0
        for leg, part in zip(priced.legs, parts, strict=True)
    }
    values, errors = np.array([estimate(year) for year in total(signed.values()).T]).T
    years = priced.valuation.year + np.arange(count)
    return Breakdown(years, values, errors, {name: part[0] for name, part in signed.items()})


def _adding_up(value: LegValue) -> Replicates:
    """A leg's years, with any part of its value that has no date spread over them pro rata."""
    by_year = value.by_year()
    sizes = np.abs(by_year[0]) if by_year[0].any() else np.ones(by_year.shape[1])
    undated = value.value - by_year.sum(axis=1)
    return np.asarray(by_year + undated[:, None] * sizes / sizes.sum())


def _loss_requirements(position: Position, valuation: Valuation) -> list[Request]:
    """The loss, undiscounted, by path and as a mean; nothing unless principal is at risk."""
    if not isinstance(position, Instrument) or position.principal_at_risk is None:
        return []
    # The first leg of the cover is the loss itself; any other is coupons that are lost with it.
    loss, undiscounted = position.cover(valuation.year)[:1], valuation.replace(curve=_NO_INTEREST)
    return distributions(loss, undiscounted) + undiscounted.request(loss, "mean")


def _loss_statistics(
    position: Position, priced: Price, valuation: Valuation
) -> tuple[Estimate | None, Estimate | None, Estimate | None, LossProfile | None]:
    """The attachment and exhaustion probabilities, the expected loss, and their profile in time."""
    if not isinstance(position, Instrument) or position.principal_at_risk is None:
        return None, None, None, None
    by_path, on_average = _loss_requirements(position, valuation)
    loss, principal = by_path.leg, position.principal_at_risk
    (outcome,) = outcomes([by_path], "Pricing")
    paid = outcome.present_values
    # Undiscounted, a total loss whose date is not fixed is the whole principal.
    limit = position.maximum_loss(_NO_INTEREST) or principal
    expected_loss = estimate(means([on_average], "Pricing")[0].value / principal)
    if loss.is_random and not paid.values.any() and expected_loss.value == 0:
        warn(
            f'None of {len(paid.values):,} paths makes "{loss.name}" pay, so its expected loss of '
            "0 is not exact. Use more paths, or check that the mortality can reach the cover."
        )
    attachment = _probability(paid, paid.values > 1e-12 * limit, loss.is_random)
    exhaustion = _probability(paid, paid.values >= (1 - 1e-12) * limit, loss.is_random)
    if is_in_force(position, valuation.timeline.date):  # a loss in hand is no yearly rate
        return attachment, exhaustion, expected_loss, None
    profile = loss_profile(position, priced, valuation, outcome, expected_loss, attachment)
    return attachment, exhaustion, expected_loss, profile


def _probability(paths: Sample, met: Bools, is_random: bool) -> Estimate:
    """If no path or every path meets the event, two standard errors reach its 95% bound."""
    chance = estimate(mean(paths.with_values(met.astype(float))))
    if is_random and chance.standard_error == 0 and chance.value in (0, 1):
        return Estimate(chance.value, _UNSEEN_PATHS / len(met) / 2)
    return chance


def _implied_price_of_risk(priced: PricedLegs) -> tuple[Estimate | None, str | None]:
    """λ of the one-factor transform of the payoff or, failing that, of lifetimes."""
    if len({leg.sign for leg in priced.legs if leg.risk is not None}) != 1:
        return None, None  # loadings that offset each other do not determine one λ
    whole = priced.net(priced.values)
    if not (whole - priced.net(priced.expected_values)).any():
        return Estimate(0.0), None
    quote = PriceQuote(instrument=priced.position, price=float(whole[0]))
    for yardstick in (WangPayoff(), WangLifetime()):
        used = priced.principle
        guess = used.given_value() if isinstance(used, type(yardstick)) else None
        try:
            implied = solve(
                yardstick, quote, priced.valuation, legs=priced.legs, target=whole, guess=guess
            )
        except InputError:
            continue
        return estimate(np.array(implied.replicates)), yardstick.name
    return None, None
