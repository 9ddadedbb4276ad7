"""Forwards and options on a year's death probability, singly or in strips."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.instruments.exchange import describe_exchange, exchange
from longeva.instruments.fixed_rates import agreed_scenario, warn_of_late_start
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Age, Amount, Instrument, Lag, Probability, Side, Term
from longeva.instruments.traits import ReferenceRate, Traits
from longeva.market.curve import Curve
from longeva.simulation.basis import Mortality
from longeva.simulation.block import Block
from longeva.simulation.position import Leg, Risk
from longeva.simulation.scenarios import Scenarios

# The market states the notional for each percentage point of q.
_POINTS = 100


class _Contract(NamedTuple):
    sex: str
    age: int
    term: int
    notional: float
    rate: float | None


class _QStrip(Instrument):
    """Contracts on q. A list of values makes a strip, and a single value serves all of it."""

    _rate_key: ClassVar[str]

    mortality: Mortality
    """The mortality of the reference population."""
    sex: str | tuple[str, ...]
    """The population within the basis, or one for each contract of a strip."""
    age: Age | tuple[Age, ...]
    """The age in the reference year, or a band's first age; a list makes a strip."""
    band: Annotated[int, Field(ge=1, le=150)] = 1
    """How many ages, from `age` up, the reference rate is the plain average of."""
    term: Term | tuple[Term, ...]
    """The years to maturity, or one for each contract of a strip."""
    index_lag: Lag = 0
    """The years from the end of the reference year to maturity."""
    notional: Amount | tuple[Amount, ...]
    """The amount paid for each percentage point of q, or one for each contract of a strip."""
    side: Side = "hedger"
    """Whose value is given: the hedger's, or that of the investor on the other side."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for contract in self._contracts():
            self.mortality.check_ages(contract.sex, contract.age)
            first, closing = self.mortality.age_range(contract.sex)
            if contract.age + self.band > closing:
                raise InputError(
                    f"age {contract.age + self.band - 1} is needed, and the mortality basis has "
                    f"rates below 1 for ages {first} to {closing - 1}. Keep the band within those.",
                    "age",
                )
            if contract.term <= self.index_lag:
                raise InputError(
                    "the reference year would end before the deal starts. Give a lag from 0 to "
                    f"{contract.term - 1}, or a longer term.",
                    "index_lag",
                )
        return self

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def traits(self) -> Traits:
        (sex, age, term, _, _), *others = self._contracts()
        is_forward = self._rate_key == "fixed_rate"
        rate = ReferenceRate(sex, age, self.band, term, self.index_lag, is_forward)
        return dataclasses.replace(super().traits, reference_rate=None if others else rate)

    def contracts(self) -> list[Self]:
        lists = {key: value for key, value in self if isinstance(value, tuple)}
        rows = zip(*lists.values(), strict=True)
        return [self.replace(**dict(zip(lists, row, strict=True))) for row in rows] or [self]

    def assumptions(self) -> dict[str, str]:
        def describe(contract: _Contract) -> str:
            ages = f"{contract.age}" + (f"-{contract.age + self.band - 1}" * (self.band > 1))
            rate = "the central scenario's rate" if contract.rate is None else f"{contract.rate:g}"
            return (
                f"{contract.notional:,.0f} on {contract.sex} q at {ages} after {contract.term} "
                f"years, against {rate}"
            )

        year = f"{self.index_lag} year(s) before" if self.index_lag else "at"
        return {
            "Contracts": "; ".join(map(describe, self._contracts())),
            "Reference rate": f"q, averaged over any band, in the year that ends {year} maturity",
            "Notional": "paid for each percentage point of q",
        }

    def _contracts(self) -> list[_Contract]:
        terms: dict[str, Any] = {
            key: getattr(self, key) for key in ("sex", "age", "term", "notional", self._rate_key)
        }
        lengths = {key: len(value) for key, value in terms.items() if isinstance(value, tuple)}
        count = max([1, *lengths.values()])
        for key, length in lengths.items():
            if length != count:
                raise InputError(
                    f"the strip has {count} contract(s) and this list has {length} value(s). Give "
                    "one for each contract, or a single value without brackets.",
                    key,
                )
        columns = (v if isinstance(v, tuple) else (v,) * count for v in terms.values())
        return [_Contract(*row) for row in zip(*columns, strict=True)]

    def _times(self) -> Floats:
        return np.array([contract.term for contract in self._contracts()], dtype=float)

    def _units(self) -> Floats:
        """What each contract pays for a whole unit of q."""
        return np.array([_POINTS * contract.notional for contract in self._contracts()])

    def _reference_rates(self, scenarios: Scenarios) -> Floats:
        """Contracts × paths."""
        before = scenarios.valuation_year - 1 - self.index_lag
        return np.array(
            [
                scenarios.q(sex, age + np.arange(self.band), before + term).mean(axis=0)
                for sex, age, term, _, _ in self._contracts()
            ]
        )

    def _agreed_rates(self, valuation_year: int) -> Floats:
        warn_of_late_start(valuation_year)
        if getattr(self, self._rate_key) is not None:
            return np.array([contract.rate for contract in self._contracts()])
        scenario = agreed_scenario(self.mortality, valuation_year, int(self._times().max()))
        return self._reference_rates(scenario)[:, 0]

    def _leg(self, name: str, pay: Callable[[Floats], Floats], risk: Risk) -> Leg:
        def observe(block: Block, scenarios: Sequence[Scenarios]) -> Floats:
            return self._reference_rates(scenarios[0])

        payoff = IndexedPayoff(self._times(), observe, pay)
        years = int(payoff.times.max()) - self.index_lag
        return Leg(name, payoff, (self.mortality,), years, self._hedger_sign, risk)


class QForward(_QStrip):
    """Exchanges `notional` × 100 × a year's q for the same multiple of a fixed rate.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 75}
        >>> forward = lv.QForward(**lives, term=10, notional=1_000_000, fixed_rate=0.03)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(forward, today).price, -4)
        70000.0
    """

    quotation_units: ClassVar = {"fixed_rate": "percent", "fair_fixed_rate": "percent"}
    _rate_key = "fixed_rate"

    fixed_rate: Probability | tuple[Probability, ...] | None = None
    """The agreed q, or one for each contract; by default, the central scenario's."""
    hedges: Risk = "longevity"
    """A hedger of "longevity" receives the fixed rate, and a hedger of "mortality" pays it."""

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        units = self._units()
        floating = self._leg("floating", lambda q: units[:, None] * q, "mortality")
        return exchange(floating, units * self._agreed_rates(valuation_year), self.hedges)

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        unit = float(self._units() @ curve.discount(self._times()))
        floating = leg_values["floating"] * (1 if self.hedges == "mortality" else -1)
        return {"fixed_rate": leg_values["fixed"] / unit, "fair_fixed_rate": floating / unit}

    def assumptions(self) -> dict[str, str]:
        side = describe_exchange(self.side, self.hedges, "mortality")
        return {"Side": side} | super().assumptions()


class _QOption(_QStrip):
    quotation_units: ClassVar = {"premium_rate": "percent"}
    _rate_key = "strike"
    _risk: ClassVar[Risk]
    _formula: ClassVar[str]

    strike: Probability | tuple[Probability, ...] | None = None
    """The q at which the option starts to pay, or one for each; by default, the central one."""

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        units, strikes = self._units()[:, None], self._agreed_rates(valuation_year)[:, None]
        direction = 1 if self._risk == "mortality" else -1
        return (
            self._leg(
                "payoff", lambda q: units * np.maximum(direction * (q - strikes), 0), self._risk
            ),
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        return {"premium_rate": leg_values["payoff"] / float(self._units().sum()) * _POINTS}

    def assumptions(self) -> dict[str, str]:
        return {
            "Side": f"the {self.side}; the investor pays the hedger",
            "Payoff": f"notional × 100 × {self._formula}, at maturity",
        } | super().assumptions()


class QCall(_QOption):
    """Pays `notional` × 100 × the excess of a year's q over the strike: cover for a life book.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 75}
        >>> call = lv.QCall(**lives, term=10, notional=1_000_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(call, today).price, -3)
        50000.0
    """

    _risk = "mortality"
    _formula = "max(q − strike, 0)"


class QPut(_QOption):
    """Pays `notional` × 100 × the shortfall of a year's q below the strike: cover for pensions.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> lives = {"mortality": us, "sex": "male", "age": 75}
        >>> put = lv.QPut(**lives, term=10, notional=1_000_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(put, today).price, -3)
        46000.0
    """

    _risk = "longevity"
    _formula = "max(strike − q, 0)"
