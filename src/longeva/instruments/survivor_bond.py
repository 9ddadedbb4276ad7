"""Lin and Cox's survivor bond, whose coupons go to the insurer as survivors exceed a strike."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.books.annuity import AnnuityBook
from longeva.books.book import BookRef
from longeva.errors import InputError
from longeva.instruments.book_cover import BookCover
from longeva.instruments.conditions import Where, describe_rows, rows_where
from longeva.instruments.fixed_rates import (
    agreed_scenario,
    annuity_certain,
    check_cohort,
    check_yearly,
    year_ends,
)
from longeva.instruments.instrument import MOST_SHARE, Age, Amount, Instrument, Lives, Side, Term
from longeva.instruments.pool import METHODS, Method, Pool
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis, OptionalMortality
from longeva.simulation.position import Leg
from longeva.terms import Rate, Terms, named

_COHORT_KEYS = ("mortality", "sex", "age", "lives", "payment")


class StrikeStep(Terms):
    """A run of years over which the strike draws away from the central scenario at one rate."""

    years: Term
    """How many years the step lasts."""
    rate: Rate
    """The yearly fall in the force of mortality that the strike allows for."""


class SurvivorBond(Instrument):
    """Each year's coupon is shared: the insurer takes its annuity payments above the strike.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> bond = lv.SurvivorBond(book=book, term=25, face=5_000_000, coupon_rate=0.05)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(bond, today).price, -5)
        5100000.0
    """

    quotation_units: ClassVar = {
        "reinsurance_premium": "money",
        "straight_bond": "money",
        "insurer_swap_rate": "basis-points",
        "investor_swap_rate": "percent",
        "par_spread": "basis-points",
    }

    book: BookRef | None = None
    """An annuity book to cover, in place of one cohort's mortality, sex, age, lives and payment."""
    share: Annotated[float, Field(gt=0, le=MOST_SHARE)] | None = None
    """The multiple of the book's payments that is covered; by default 1."""
    where: Where = Field(default_factory=dict)  # type: ignore[arg-type]
    """The people who are covered, by the book's columns, such as { status = "pensioner" }."""
    mortality: OptionalMortality = None  # type: ignore[assignment]
    """The annuitants' mortality."""
    sex: str | None = None
    """The annuitants' population within the basis, usually "male" or "female"."""
    age: Age | None = None
    """The annuitants' age at the valuation date."""
    lives: Lives | None = None
    """The number of annuitants at the valuation date."""
    payment: Amount | None = None
    """The annuity paid to each survivor at each year's end."""
    term: Term
    """The years to maturity."""
    face: Amount
    """The principal, which is repaid whatever happens."""
    coupon_rate: Annotated[float, Field(gt=0, lt=1)]
    """The full yearly coupon as a share of `face`, and so the limit of each year's cover."""
    strike_improvement: Annotated[tuple[StrikeStep, ...], named("polynomial strikes", dict)] = ()
    """Steps that lift the strike by exp(Σ rate) over the central scenario; by default, none. In a
    study, a table takes them from a polynomial model."""
    strikes: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    """Each year's strike, in survivors or in the whole book's payments, if not the central one."""
    method: Method = "binomial"
    """Survivors are "binomial", binomial with the paper's "normal" formula, or a pure "index"."""
    side: Side = "investor"
    """The investor holds the bond; the hedger is the insurer, who receives the benefit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.book is None:
            self._check_cohort()
        else:
            self._check_book()
        check_yearly(self.strikes, self.term, "strikes")
        if self.strike_improvement and self.strikes is not None:
            raise InputError("give either this or strikes, not both.", "strike_improvement")
        years = sum(step.years for step in self.strike_improvement)
        if 0 < years < self.term:
            raise InputError(
                f"the steps last {years} years and the term is {self.term}. Add a step of "
                f"{self.term - years} years, or give a term from 1 to {years}.",
                "strike_improvement",
            )
        return self

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def traits(self) -> Traits:
        rows = None if self.book is None else rows_where(self.book, self.where)
        return dataclasses.replace(super().traits, rows=rows)

    @property
    def coupon(self) -> float:
        """The amount that the insurer and the investors share each year."""
        return self.face * self.coupon_rate

    @property
    def principal_at_risk(self) -> float:
        return self.face

    def maximum_loss(self, curve: Curve) -> float:
        return self.coupon * annuity_certain(curve, self.term)

    def strike_schedule(self, valuation_year: int) -> Floats:
        """Each year's strike, in survivors or in the whole book's payments."""
        if self.strikes is not None:
            return np.array(self.strikes)
        if self.book is None:
            pool, basis, _ = self._cohort()
            scenario = agreed_scenario(basis, valuation_year, self.term)
            central = pool.lives * pool.probabilities(scenario)[:, 0]
        else:
            cover = BookCover(self.book.leg_of(self.traits.rows, valuation_year), 1.0, self.term)
            central = cover.by_year(*cover.central(valuation_year))[:, 0]
        rates = [step.rate for step in self.strike_improvement for _ in range(step.years)]
        return central * np.exp(np.cumsum(rates[: self.term])) if rates else central

    def scaled(self, factor: float) -> Self:
        if self.book is None:
            return super().scaled(factor)
        return self.replace(face=self.face * factor, share=(self.share or 1) * factor)

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        benefit = self._benefit(valuation_year)
        if self.buys_protection:
            return (benefit,)
        times = year_ends(self.term)
        return (
            Leg.certain("coupons", times, np.full(self.term, self.coupon)),
            Leg.certain("principal", times[-1:], np.array([self.face])),
            benefit,
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        premium, annuity = leg_values["benefit"], annuity_certain(curve, self.term)
        insurer_rate = premium / (annuity * self.face)
        return {
            "reinsurance_premium": premium,
            "straight_bond": self.coupon * annuity + self.face * float(curve.discount(self.term)),
            "insurer_swap_rate": insurer_rate,
            "investor_swap_rate": self.coupon_rate - insurer_rate,
            "par_spread": insurer_rate,
        }

    def assumptions(self) -> dict[str, str]:
        steps = ", then ".join(
            f"{step.rate * 100:g}% for {step.years} years" for step in self.strike_improvement
        )
        strike = f"the central scenario, improved by {steps}" if steps else "the central scenario"
        if self.book is None:
            covered = (
                f"{self.lives:,} {self.sex} lives aged {self.age}, each paid "
                f"{self.payment:,.10g} at each year's end"
            )
        else:
            covered = (
                f"{(self.share or 1) * 100:g}% of the book's payments, summed within each year"
            )
        if isinstance(self.book, AnnuityBook) and self.book.tranches:
            covered += ", with any index-linked increases at their expected values"
        own_deaths = self.book is not None and self.method == "binomial"
        return {
            "Side": "the insurer, who receives the benefit"
            if self.buys_protection
            else "the investor, who receives the principal and the coupons less the benefit",
            "Covered": covered,
            **({} if self.book is None else describe_rows(self.book, self.where)),
            "Bond": f"{self.face:,.0f} at {self.coupon_rate * 100:g}% for {self.term} years",
            "Benefit": "the year's payments above the strike, up to the coupon, at the year's end",
            "Strike": "as stated for each year" if self.strikes is not None else strike,
            "Lives": "the book's own deaths" if own_deaths else METHODS[self.method],
        }

    def _benefit(self, valuation_year: int) -> Leg:
        strikes = self.strike_schedule(valuation_year)
        if self.book is not None:
            leg, share = self.book.leg_of(self.traits.rows, valuation_year), self.share or 1.0
            cover = BookCover(leg.averaged() if self.method == "index" else leg, share, self.term)
            cover.check_term()
            return cover.excess_leg("benefit", share * strikes, self.coupon, self._hedger_sign)
        pool, basis, payment = self._cohort()
        return pool.excess_leg(
            "benefit",
            basis,
            amount=payment,
            strikes=strikes,
            widths=np.full(self.term, self.coupon / payment),
            method=self.method,
            sign=self._hedger_sign,
        )

    def _cohort(self) -> tuple[Pool, Basis, float]:
        basis, sex, age, lives, payment = (getattr(self, key) for key in _COHORT_KEYS)
        return Pool(sex, age, lives, self.term), basis, payment

    def _check_cohort(self) -> None:
        for key in _COHORT_KEYS:
            if getattr(self, key) is None:
                raise InputError("this key is required; add it, or cover a `book`.", key)
        if self.share is not None:
            raise InputError("this applies only to a book. Change `payment` instead.", "share")
        if self.where:
            raise InputError("this applies only to a book; remove it.", "where")
        pool, basis, _ = self._cohort()
        check_cohort(basis, pool.sex, pool.age, self.term)
        if self.strikes and max(self.strikes) > 2 * pool.lives:
            raise InputError(
                f"these count survivors, not money: give numbers from 0 to {pool.lives:,}.",
                "strikes",
            )

    def _check_book(self) -> None:
        assert self.book is not None
        for key in _COHORT_KEYS:
            if getattr(self, key) is not None:
                raise InputError("the book has its own; remove this key, or `book`.", key)
        if self.book.risk != "longevity":
            raise InputError("a survivor bond covers annuities; give an annuity book.", "book")
        rows_where(self.book, self.where)
        if self.method == "normal":
            raise InputError(
                'the normal formula is for one cohort. On a book, choose "binomial" for the '
                'book\'s own deaths, or "index".',
                "method",
            )
