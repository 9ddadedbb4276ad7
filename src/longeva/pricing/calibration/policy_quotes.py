"""Quotes from the retail market: an annuity rate and a term insurance premium."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from longeva.books.annuity import AnnuityBook
from longeva.books.life import LifeBook
from longeva.books.members import Members
from longeva.instruments.instrument import Age, Amount, Lives, Term
from longeva.market.curve import Curve
from longeva.mortality.life_table import Timing
from longeva.mortality.sex import Sex
from longeva.pricing.calibration.quote import Quote, net_value
from longeva.simulation.basis import Mortality
from longeva.simulation.position import Leg, Position


class _PolicyQuote(Quote):
    mortality: Mortality
    """The best-estimate mortality of those who buy the policy."""
    sex: Sex
    """The buyer's sex."""
    age: Age
    """The buyer's age at the valuation date; on a select table the buyer is newly selected."""
    expense_factor: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of each premium that goes on expenses rather than benefits."""
    policies: Lives = 1
    """How many such policies are priced together, for principles that charge for variance."""

    @model_validator(mode="after")
    def _check_age(self) -> Self:
        self.mortality.check_ages(self.sex, self.age, self.age)
        return self

    def _members(self, **columns: Any) -> Members:
        return Members(age=self.age, sex=self.sex, count=self.policies, duration=0, **columns)

    def _buyers(self) -> str:
        count = f", {self.policies:,} policies" if self.policies > 1 else ""
        return f"{self.sex} aged {self.age}, expenses {self.expense_factor * 100:g}%{count}"


class AnnuityQuote(_PolicyQuote):
    """The income that a single premium buys as an immediate, level life annuity.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> quote = lv.AnnuityQuote(mortality=table, sex="male", age=65, payment=6.0)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.WangLifetime(quote=quote).calibrated(today).market_price_of_risk, 3)
        0.247
    """

    payment: Amount
    """Each instalment, such as 7.48 a month for a premium of 1,000."""
    premium: Amount = 1000.0
    """The single premium, before expenses."""
    frequency: Literal[1, 2, 4, 12] = 12
    """Instalments a year."""
    timing: Timing = "arrears"
    """Whether each instalment is paid at the end of its period or at the start."""

    @cached_property
    def position(self) -> Position:
        return AnnuityBook(
            members=self._members(annual_amount=self.payment * self.frequency),
            mortality=self.mortality,
            frequency=self.frequency,
            timing=self.timing,
        )

    @property
    def target(self) -> tuple[str, float]:
        return "payment", self.payment

    def implied(self, leg_values: Mapping[Leg, float], curve: Curve) -> float:
        net_premiums = self.policies * self.premium * (1 - self.expense_factor)
        return self.payment * net_premiums / max(net_value(leg_values), 1e-12 * net_premiums)

    def describe(self) -> str:
        return (
            f"a life annuity of {self.payment:,.10g}, {self.frequency} times a year in "
            f"{self.timing}, for {self.premium:,.10g}: {self._buyers()}"
        )


class TermInsuranceQuote(_PolicyQuote):
    """The premium for level term insurance, with claims paid at the end of the year of death."""

    term: Term
    """The years of cover."""
    sum_assured: Amount
    """The amount paid on death."""
    premium: Amount
    """The premium, before expenses."""
    premiums: Literal["annual", "single"] = "annual"
    """Whether the premium is paid at the start of each year while alive, or only once."""

    @cached_property
    def position(self) -> Position:
        if self.premiums == "single":
            return self._book(0.0)
        net_premium = self.premium * (1 - self.expense_factor)
        return _GrossAndNet(gross=self._book(0.0), net=self._book(net_premium))

    @property
    def target(self) -> tuple[str, float]:
        return "premium", self.premium

    def implied(self, leg_values: Mapping[Leg, float], curve: Curve) -> float:
        if self.premiums == "single":
            return net_value(leg_values) / (self.policies * (1 - self.expense_factor))
        values = {leg.name: value for leg, value in leg_values.items()}
        return self.premium * values["gross"] / (values["gross"] - values["net"])

    def describe(self) -> str:
        return (
            f"{self.term}-year term insurance of {self.sum_assured:,.0f} for {self.premium:,.10g} "
            f"({self.premiums}): {self._buyers()}"
        )

    def _book(self, annual_premium: float) -> LifeBook:
        members = self._members(sum_assured=self.sum_assured, annual_premium=annual_premium)
        return LifeBook(members=members, mortality=self.mortality, term=self.term, name="quote")


class _GrossAndNet(Position):
    """The same lives' claims before and after premiums.

    The quote holds when the net claims are worth 0. The difference between the two is the
    premiums' value, which turns any other outcome into a premium.
    """

    gross: LifeBook
    net: LifeBook

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        return tuple(
            dataclasses.replace(book.legs(valuation_year)[0], name=name) for name, book in self
        )

    def assumptions(self) -> dict[str, str]:
        return self.net.assumptions()
