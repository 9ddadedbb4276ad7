"""A bond of the Kortis type, on the gap between two populations' mortality improvement."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, one_of
from longeva.instruments.fixed_rates import annuity_certain, warn_of_late_start, year_ends
from longeva.instruments.in_force import check_years_read, last_used_year
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Age, Amount, Instrument, Lag, Side, Term
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.simulation.basis import Mortality
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Scenarios
from longeva.terms import Rate, Terms


class ReferencePopulation(Terms):
    """One of the two populations whose improvement a divergence bond compares."""

    mortality: Mortality
    """The population's mortality."""
    sex: str
    """The population within the basis, usually "male" or "female"."""
    ages: tuple[Age, Age]
    """The first and last of the ages whose improvement is averaged."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self.sex, self.mortality.populations, "sex")
        first, closing = self.mortality.age_range(self.sex)
        if not first <= self.ages[0] <= self.ages[1] < closing:
            raise InputError(
                f"give a first and a last age, in that order, from {first} to {closing - 1}.",
                "ages",
            )
        return self

    def improvement(self, scenarios: Scenarios, base_year: int, final_year: int) -> Floats:
        """By path, the yearly fall in m between the two years, averaged over the ages."""
        ages = np.arange(self.ages[0], self.ages[1] + 1)
        base, final = (scenarios.mu(self.sex, ages, year) for year in (base_year, final_year))
        if (base == 0).any():
            raise InputError(
                f"the {self.sex} rate at age {ages[(base == 0).any(axis=1)][0]} in {base_year} is "
                "zero, so it has no rate of improvement. Choose other ages.",
                "ages",
            )
        return np.asarray(1 - ((final / base) ** (1 / (final_year - base_year))).mean(axis=0))


class DivergenceBond(Instrument):
    """Principal is lost as the annuitants' improvement outruns the insured lives'.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> bond = lv.DivergenceBond(
        ...     annuitants={"mortality": us, "sex": "male", "ages": (75, 85)},
        ...     insured={"mortality": us, "sex": "female", "ages": (55, 65)},
        ...     term=8,
        ...     attachment=0.005,
        ...     exhaustion=0.015,
        ...     face=1_000_000,
        ...     coupon_rate=0.05,
        ... )
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(bond, today).price, -5)
        1100000.0
    """

    quotation_units: ClassVar = {"par_spread": "basis-points", "par_coupon_rate": "percent"}
    principal_loss_leg = "loss"

    annuitants: ReferencePopulation
    """The population whose faster improvement costs the sponsor, who pays annuities there."""
    insured: ReferencePopulation
    """The population whose improvement is taken off, as the sponsor insures lives there."""
    term: Term
    """The years to maturity."""
    index_lag: Lag = 0
    """The years from the end of the last year measured to maturity."""
    improvement_years: Term | None = None
    """The years that improvement is averaged over; by default, from the year before valuation."""
    attachment: Rate
    """The gap in yearly improvement at which principal starts to be lost."""
    exhaustion: Rate
    """The gap at which all principal is lost."""
    face: Amount
    """The principal, which is repaid at maturity less any loss."""
    coupon_rate: Annotated[float, Field(ge=0, lt=1)]
    """The whole yearly coupon, spread included, paid on `face` whatever happens."""
    side: Side = "investor"
    """The investor holds the bond; the hedger is the sponsor, who receives the loss."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.exhaustion <= self.attachment:
            raise InputError(
                f"{self.exhaustion:g} is not above the attachment. Give a gap above "
                f"{self.attachment:g} and below 1.",
                "exhaustion",
            )
        if self.index_lag >= self.term:
            raise InputError(
                "the last year measured would end before the bond starts. Give a lag from 0 to "
                f"{self.term - 1}, or a longer term.",
                "index_lag",
            )
        return self

    @property
    def traits(self) -> Traits:
        return dataclasses.replace(super().traits, index_kind="two-populations")

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def principal_at_risk(self) -> float:
        return self.face

    def maximum_loss(self, curve: Curve) -> float:
        return self.face * float(curve.discount(self.term))

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        warn_of_late_start(valuation_year)
        base_year = valuation_year + self.term - self.index_lag - 1 - self._improvement_years
        if base_year < valuation_year - 1:
            for basis in self.annuitants.mortality, self.insured.mortality:
                # Only the two ends count, and the far one is projected from the last year used.
                since = range(max(base_year, last_used_year(basis)), valuation_year)
                check_years_read([basis], [base_year, *since], "improvement_years")
        return self.settled_legs(valuation_year)

    def settled_legs(self, start_year: int) -> tuple[Leg, ...]:
        years, times = self.term - self.index_lag, year_ends(self.term)
        final_year = start_year + years - 1
        span = final_year - self._improvement_years, final_year

        def gap(block: Block, scenarios: Sequence[Scenarios]) -> Floats:
            ahead = self.annuitants.improvement(scenarios[0], *span)
            return (ahead - self.insured.improvement(scenarios[1], *span))[None]

        def lost(index: Floats) -> Floats:
            share = (index - self.attachment) / (self.exhaustion - self.attachment)
            return self.face * np.clip(share, 0, 1)

        loss = Leg(
            "loss",
            IndexedPayoff(times[-1:], gap, lost, bounds=(-1, 1)),
            (self.annuitants.mortality, self.insured.mortality),
            years,
            self._hedger_sign,
            "longevity",
        )
        if self.buys_protection:
            return (loss,)
        return (
            Leg.certain("coupons", times, np.full(self.term, self.face * self.coupon_rate)),
            Leg.certain("principal", times[-1:], np.array([self.face])),
            loss,
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        annuity = annuity_certain(curve, self.term)
        spread = leg_values["loss"] / (self.face * annuity)
        risk_free = (1 - float(curve.discount(self.term))) / annuity
        return {"par_spread": spread, "par_coupon_rate": risk_free + spread}

    def assumptions(self) -> dict[str, str]:
        def describe(population: ReferencePopulation) -> str:
            return f"{population.sex} ages {population.ages[0]}-{population.ages[1]}"

        ending = f"{self.index_lag} year(s) before" if self.index_lag else "at"
        return {
            "Side": "the sponsor, who receives the loss"
            if self.buys_protection
            else "the investor, who receives the coupons and the principal less the loss",
            "Bond": f"{self.face:,.0f} at {self.coupon_rate * 100:g}% for {self.term} years",
            "Index": f"the annuitants' mean yearly fall in m ({describe(self.annuitants)}) less "
            f"the insured's ({describe(self.insured)}), over {self._improvement_years} years "
            f"ending {ending} maturity",
            "Loss": f"of principal only, linear from a gap of {self.attachment * 100:g}% to "
            f"{self.exhaustion * 100:g}%",
            "Dependence": "as the bases have it; two separately fitted models move independently",
        }

    @property
    def _improvement_years(self) -> int:
        return self.improvement_years or self.term - self.index_lag
