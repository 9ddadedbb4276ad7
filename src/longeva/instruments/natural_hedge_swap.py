"""The swap of adverse outcomes between an annuity writer and a life insurer (Lin 2006, 2.4)."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, under_key
from longeva.instruments.fixed_rates import agreed_scenario, check_cohort, check_yearly
from longeva.instruments.instrument import Age, Amount, Instrument, Lives, Term
from longeva.instruments.pool import METHODS, Method, Pool
from longeva.market.curve import Curve
from longeva.simulation.basis import Mortality
from longeva.simulation.position import Leg
from longeva.terms import Terms

_Name = Literal["annuity", "life"]
_NAMES: tuple[_Name, ...] = ("annuity", "life")


class SwapPool(Terms):
    """The annuitants or the insured lives behind one leg of a natural-hedge swap."""

    mortality: Mortality
    """The lives' mortality."""
    sex: str
    """Their population within the basis, usually "male" or "female"."""
    age: Age
    """Their age at the valuation date."""
    duration: Annotated[int, Field(ge=0, le=150)] | None = None
    """Their completed years since selection, for a select table; by default, ultimate rates."""
    lives: Lives
    """Their number at the valuation date."""
    amount: Amount
    """The yearly annuity, or the sum insured, of each life."""
    trigger: Annotated[float, Field(ge=0)] = 1.0
    """The multiple of the year's expected survivors, or deaths, above which the leg pays."""
    cap: Amount | None = None
    """The multiple of that expected number at which the year's payment stops growing."""
    expected: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    """The agreed survivors, or deaths, for each year; by default, the central scenario's."""

    @model_validator(mode="after")
    def _check_cap(self) -> Self:
        if self.cap is not None and self.cap <= self.trigger:
            raise InputError(
                f"{self.cap:g} is not above the trigger. Give a multiple above {self.trigger:g}, "
                "or leave it out for no cap.",
                "cap",
            )
        return self


class NaturalHedgeSwap(Instrument):
    """The life insurer pays for excess survivors, and the annuity writer for excess deaths.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> pool = {"mortality": table, "sex": "male", "lives": 10_000}
        >>> swap = lv.NaturalHedgeSwap(
        ...     annuity=pool | {"age": 65, "amount": 1_000},
        ...     life=pool | {"age": 45, "amount": 100_000},
        ...     term=10,
        ... )
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> list(lv.price(swap, today).legs)
        ['annuity', 'life']
    """

    quotation_units: ClassVar = {
        "annuity_leg": "money",
        "life_leg": "money",
        "balancing_sum_insured": "money",
    }

    annuity: SwapPool
    """The annuitants, whose excess survivors make the leg named "annuity"."""
    life: SwapPool
    """The insured lives, whose excess deaths make the leg named "life"."""
    term: Term
    """The number of yearly payments, each at a year's end."""
    method: Method = "binomial"
    """Counts are "binomial", binomial with the paper's "normal" formula, or a pure "index"."""
    side: Literal["annuity-writer", "life-insurer"] = "annuity-writer"
    """Whose value is given. Each side receives its own leg and pays the other."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in _NAMES:
            terms = getattr(self, name)
            with under_key(name):
                terms.mortality.check_ages(terms.sex, terms.age, terms.age)
                check_yearly(terms.expected, self.term, "expected")
            check_cohort(terms.mortality, terms.sex, terms.age, self.term)
        return self

    @property
    def buys_protection(self) -> bool:
        return True  # both sides do

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        return tuple(self._leg(name, valuation_year) for name in _NAMES)

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        annuity, life = leg_values["annuity"], leg_values["life"]
        quoted = {"annuity_leg": annuity, "life_leg": life}
        if life > 0:
            quoted["balancing_sum_insured"] = self.life.amount * annuity / life
        return quoted

    def scaled(self, factor: float) -> Self:
        return self.replace(
            annuity=self.annuity.replace(amount=self.annuity.amount * factor),
            life=self.life.replace(amount=self.life.amount * factor),
        )

    def remaining(self, start_year: int, year: int, *, annuitants: int, insured: int) -> Self:
        """What is left on 1 January of `year`, given the lives then alive, of a swap struck on
        1 January of `start_year`. Value it at `year`: the triggers and caps stay as agreed.
        """
        elapsed = year - start_year
        if not 0 <= elapsed < self.term:
            raise InputError(
                f"the swap has payments left on 1 January of {start_year} to "
                f"{start_year + self.term - 1}; give one of those years, not {year}.",
                "year",
            )

        def aged(name: _Name, alive: int, key: str) -> SwapPool:
            terms: SwapPool = getattr(self, name)
            if not 1 <= alive <= terms.lives:
                raise InputError(f"give a number from 1 to {terms.lives:,}, not {alive:,}.", key)
            return terms.replace(
                age=terms.age + elapsed,
                duration=None if terms.duration is None else terms.duration + elapsed,
                lives=alive,
                expected=self._expected(name, start_year)[elapsed:].tolist(),
            )

        return self.replace(
            annuity=aged("annuity", annuitants, "annuitants"),
            life=aged("life", insured, "insured"),
            term=self.term - elapsed,
        )

    def assumptions(self) -> dict[str, str]:
        def describe(name: _Name) -> str:
            terms: SwapPool = getattr(self, name)
            select = "" if terms.duration is None else f" at duration {terms.duration}"
            expected = "the central scenario's" if terms.expected is None else "the agreed"
            cap = "without a cap" if terms.cap is None else f"up to {terms.cap:g} times"
            return (
                f"{terms.amount:,.10g} for each of the year's {self._pool(name).counted} among "
                f"{terms.lives:,} {terms.sex} lives aged {terms.age}{select}, above "
                f"{terms.trigger:g} times {expected} number, {cap}"
            )

        return {
            "Side": f"the {self.side.replace('-', ' ')}; the annuity writer receives the annuity "
            "leg and pays the life leg",
            "Annuity leg": describe("annuity"),
            "Life leg": describe("life"),
            "Payments": f"at the end of each of {self.term} years",
            "Lives": METHODS[self.method],
        }

    def _pool(self, name: _Name) -> Pool:
        terms: SwapPool = getattr(self, name)
        counted: Literal["survivors", "deaths"] = "survivors" if name == "annuity" else "deaths"
        return Pool(terms.sex, terms.age, terms.lives, self.term, counted, terms.duration)

    def _expected(self, name: _Name, valuation_year: int) -> Floats:
        terms: SwapPool = getattr(self, name)
        if terms.expected is not None:
            return np.array(terms.expected)
        scenario = agreed_scenario(terms.mortality, valuation_year, self.term)
        return terms.lives * self._pool(name).probabilities(scenario)[:, 0]

    def _leg(self, name: _Name, valuation_year: int) -> Leg:
        terms: SwapPool = getattr(self, name)
        expected = self._expected(name, valuation_year)
        return self._pool(name).excess_leg(
            name,
            terms.mortality,
            amount=terms.amount,
            strikes=terms.trigger * expected,
            widths=None if terms.cap is None else (terms.cap - terms.trigger) * expected,
            method=self.method,
            sign=1 if self.side.startswith(name) else -1,
        )
