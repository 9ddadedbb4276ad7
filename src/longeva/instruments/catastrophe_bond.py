"""The catastrophe mortality bond of the Swiss Re type (Lin 2006, section 4.3.1)."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, one_of, under_key, warn
from longeva.instruments.catastrophe_loss import (
    Losses,
    LossRule,
    Measurement,
    Point,
    Spread,
    Tranche,
    Trigger,
)
from longeva.instruments.in_force import check_base_period
from longeva.instruments.instrument import Amount, Instrument, Side
from longeva.instruments.traits import Traits
from longeva.market.curve import Curve
from longeva.models.index import IndexHistory, MortalityIndex
from longeva.models.jumps.tail_sampling import catastrophe_streams, tail_sampler
from longeva.mortality.sex import SEXES
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.cash_flows import FloatingInterest
from longeva.simulation.position import Leg
from longeva.terms import Rate, Year

_TRIGGERS = {
    "combined": "one trigger, on the weighted sum of death rates",
    "any-country": "a trigger for each country, whose losses are added up to the whole principal",
    "country-shares": "a trigger for each country, which can take its weight of the principal",
}


def _one_or_several(value: Any) -> str:
    by_country = isinstance(value, dict) and not any(str(k).split("/")[-1] in SEXES for k in value)
    return "<countries>" if by_country else "<one>"


if TYPE_CHECKING:
    from longeva.simulation.basis import MortalityLike
    from longeva.terms import Converted

    _Bases = Converted[Basis | dict[str, Basis], MortalityLike | Mapping[str, MortalityLike]]
else:
    _Bases = Annotated[
        Annotated[Mortality, Tag("<one>")] | Annotated[dict[str, Mortality], Tag("<countries>")],
        Discriminator(_one_or_several),
    ]


class CatastropheBond(Instrument):
    """Investors earn a spread, and lose principal to the sponsor if a mortality index soars.

    Example:
        >>> import longeva as lv
        >>> index = lv.models.JumpDiffusion(
        ...     level=0.01, base_year=2025, drift=0, volatility=0.02, jump_rate=0.03, jump_mean=0.2
        ... )
        >>> layer = {"attachment": 1.2, "exhaustion": 1.4, "spread": 0.02}
        >>> bond = lv.CatastropheBond(mortality=index, term=3, face=1_000_000, **layer)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> round(lv.price(bond, today).price, -4)
        1040000.0
    """

    quotation_units: ClassVar = {"par_spread": "basis-points", "loss_to_date": "money"}
    principal_loss_leg = "principal lost"

    mortality: _Bases
    """One basis, with populations such as "uk/male" for several countries, or one by country."""
    index: MortalityIndex | None = None
    """The weights on country, sex and age; not needed on a basis that is itself an index."""
    term: Annotated[int, Field(ge=1, le=30)]
    """The years to maturity; the index is measured from the valuation year on."""
    face: Amount | None = None
    """The principal; or give `tranches`."""
    attachment: Point | None = None
    """The multiple of the base level at which losses start, such as 1.3, or one by country."""
    exhaustion: Point | None = None
    """The multiple of the base level at which all is lost, such as 1.5, or one by country."""
    spread: Spread | None = None
    """The yearly coupon above the collateral's interest, which the sponsor pays; by default 0."""
    tranches: Annotated[dict[str, Tranche], Field(min_length=1)] | None = None
    """Several layers by name, each with its own face, attachment, exhaustion and spread."""
    measurement_years: Literal[1, 2] = 1
    """The calendar years that each measurement, and the base level, is the mean of."""
    overlapping: bool = True
    """Whether two-year periods start every year, or every second year."""
    losses: Literal["worst", "summed"] = "worst"
    """Whether only the worst period counts, or the periods' losses add up to the principal."""
    trigger: Trigger = "combined"
    """One trigger, or one by country that can take all the principal or the country's weight."""
    base_year: Year | None = None
    """The last year of the base period; by default, the year before the valuation year. It is
    refused in a price if the data hold a year between it and the valuation year."""
    base_level: Annotated[float, Field(gt=0)] | dict[str, Amount] | None = None
    """The base level, or one for each country's trigger; by default it is read on each path."""
    coupon_rate: Rate | None = None
    """The collateral's fixed interest, before the spread; by default it floats with the curve."""
    frequency: Literal[1, 2, 4, 12] = 1
    """Coupons a year, in arrears."""
    write_down: Literal["maturity", "immediate"] = "maturity"
    """Whether a loss is taken at maturity, or at its period's end, with coupons on what is left."""
    side: Side = "investor"
    """The investor holds the bond; the hedger is the sponsor, who pays the spread for the cover."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_index()
        self._check_dates()
        per_country = self._triggers if self.trigger != "combined" else []
        stated = {f"{name}attachment": layer.countries for name, layer in self._layers.items()}
        if self.base_level is not None:
            stated["base_level"] = [] if isinstance(self.base_level, float) else [*self.base_level]
        for key, countries in stated.items():
            if (countries or key == "base_level") and set(countries) != set(per_country):
                wanted = f"values for {', '.join(per_country)}" if per_country else "one value"
                raise InputError(f'the "{self.trigger}" trigger takes {wanted}.', key)
        if self.write_down == "immediate" and (self.coupon_rate is not None or not self._premium):
            raise InputError(
                "coupons on reduced principal need a floating rate and a spread above 0. Remove "
                "coupon_rate, and give a spread, even an indicative one.",
                "write_down",
            )
        return self

    @property
    def traits(self) -> Traits:
        return dataclasses.replace(super().traits, index_kind="base-year")

    @property
    def buys_protection(self) -> bool:
        return self.side == "hedger"

    @property
    def principal_at_risk(self) -> float:
        return math.fsum(layer.face for layer in self._layers.values())

    def maximum_loss(self, curve: Curve) -> float | None:
        """None under an immediate write-down, when a total loss is worth more the sooner it is."""
        if self.write_down == "immediate":
            return None
        return self.principal_at_risk * float(curve.discount(self.term))

    def tranche(self, name: str) -> Self:
        """One of the `tranches` as a bond of its own."""
        tranches = self.tranches or {}
        return self.replace(tranches=None, **dict(tranches[one_of(name, tranches, "tranches")]))

    def scaled(self, factor: float) -> Self:
        if self.tranches is None:
            return super().scaled(factor)
        return self.replace(
            tranches={k: part.replace(face=part.face * factor) for k, part in self.tranches.items()}
        )

    def index_history(self, data: Mapping[str, Any], start_year: int) -> IndexHistory:
        """Each observed year from the base period to maturity, as a multiple of the base period."""
        if self.index is None:
            raise InputError("the bond needs the index's weights to read data.", "index")
        if self.base_level is not None:
            raise InputError("the base is stated, so compare index.history with it.", "base_level")
        base = self._measurement(start_year).base_years
        last = min(self.index.last_year(data), start_year + self.term - 1)
        return self.index.history(data, (base[0], last)).relative_to(*base)

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        legs = self.settled_legs(valuation_year)
        if self.base_year is not None:
            check_base_period(self._bases, self.base_year, valuation_year)
        self._warn_of_missing_catastrophes()
        if self.buys_protection or self.coupon_rate is not None:
            return legs
        floating = FloatingInterest.on(self.principal_at_risk, self._coupon_dates)
        return legs[0], Leg("interest", lambda block, scenarios: floating), *legs[1:]

    def settled_legs(self, start_year: int) -> tuple[Leg, ...]:
        """All but floating interest, which follows rates that mortality says nothing of."""
        measurement, face = self._measurement(start_year), self.principal_at_risk
        self._check_base_level(measurement, start_year)
        dates, end = self._coupon_dates, np.array([float(self.term)])
        accrual = np.full(len(dates), 1 / self.frequency)
        legs = [Leg.certain("spread", dates, self._premium * accrual, self._investor_sign)]
        if not self.buys_protection:
            if self.coupon_rate is not None:
                legs.append(Leg.certain("interest", dates, face * self.coupon_rate * accrual))
            legs.append(Leg.certain("principal", end, np.r_[face]))
        losses = Losses(measurement, self._rule(), dates, self.write_down == "immediate")
        sampler = tail_sampler(self._bases, self.term, losses.layer())
        for name, payoff in losses.payoffs().items():
            sign, bases = self._hedger_sign, self._bases
            legs.append(
                Leg(name, payoff, bases, self.term, sign, "mortality", tail_sampling=sampler)
            )
        return tuple(legs)

    def yearly_loss_legs(self, valuation_year: int) -> tuple[Leg, Leg]:
        losses = Losses(self._measurement(valuation_year), self._rule(), self._coupon_dates, True)
        loss = next(leg for leg in self.settled_legs(valuation_year) if leg.risk)
        return (
            dataclasses.replace(loss, name="share lost", payoff=losses.share_lost),
            dataclasses.replace(loss, name="first loss", payoff=losses.first_loss),
        )

    def quotations(self, leg_values: Mapping[str, float], curve: Curve) -> dict[str, float]:
        """The spread, averaged over tranches, that prices the bond at par or the cover at zero."""
        face, shortfall = self.principal_at_risk, leg_values["principal lost"]
        annuity = face * float(curve.discount(self._coupon_dates).sum()) / self.frequency
        if not self.buys_protection:
            shortfall += face - leg_values["interest"] - leg_values["principal"]
        if self.write_down == "immediate":
            annuity -= leg_values["spread lost"] * face / self._premium
        # A bond starts on the valuation date, and `legs` refuses one that seems to be in force.
        return {"par_spread": shortfall / annuity, "loss_to_date": 0.0}

    def assumptions(self) -> dict[str, str]:
        period = "each calendar year"
        if self.measurement_years == 2:
            period = f"the mean of two years, {'' if self.overlapping else 'not '}overlapping"
        base = f"the period that ends in {self.base_year or 'the year before the valuation year'}"
        interest = "floating, projected at the curve's forward rates and left out of a settlement"
        return {
            "Side": "the sponsor, who pays the spread and receives the principal lost"
            if self.buys_protection
            else "the investor, who receives interest, the spread and the principal not lost",
            "Bond": "; ".join(
                f"{layer.face:,.0f} for {self.term} years at a spread of {layer.spread * 1e4:g} "
                f"basis points, lost from {layer.attachment} to {layer.exhaustion} times base"
                for layer in self._layers.values()
            ),
            "Index": "the basis' own" if self.index is None else self.index.describe(),
            "Measurement": f"{period}; {_TRIGGERS[self.trigger]}",
            "Base level": f"{self.base_level}" if self.base_level else f"{base}, on each path",
            "Losses": ("the worst period's" if self.losses == "worst" else "summed over periods")
            + (
                ", taken at maturity, with coupons on the full principal"
                if self.write_down == "maturity"
                else ", taken at each period's end, with coupons on what is left"
            ),
            "Coupons": f"{self.frequency} a year in arrears; interest is "
            + (interest if self.coupon_rate is None else f"fixed at {self.coupon_rate * 100:g}%"),
            "Tail": "importance-sampled"
            if any(map(catastrophe_streams, self._bases))
            else "the basis has no pandemics or jumps",
        }

    @cached_property
    def _layers(self) -> dict[str, Tranche]:
        """The tranches, by the prefix of their keys."""
        own = {key: getattr(self, key) for key in Tranche.model_fields}
        given = {key: value for key, value in own.items() if value is not None}
        if self.tranches is None:
            return {"": Tranche(**given)}
        if given:
            raise InputError("with tranches, give this in each tranche.", next(iter(given)))
        return {f"tranches.{name}.": layer for name, layer in self.tranches.items()}

    @property
    def _premium(self) -> float:
        """The spread for a year, in money."""
        return math.fsum(layer.face * layer.spread for layer in self._layers.values())

    @property
    def _coupon_dates(self) -> Floats:
        return np.arange(1, self.term * self.frequency + 1) / self.frequency

    @property
    def _bases(self) -> tuple[Basis, ...]:
        several = self.mortality
        return tuple(several.values()) if isinstance(several, dict) else (several,)

    @property
    def _triggers(self) -> list[str]:
        if self.index is None or self.trigger == "combined":
            return [""]
        return list(self.index.country_weights)

    def _measurement(self, valuation_year: int) -> Measurement:
        width = self.measurement_years
        last = valuation_year - 1 if self.base_year is None else self.base_year
        if last >= valuation_year:
            raise InputError(
                f"give a year before the bond starts in {valuation_year}.", "base_year"
            )
        starts = range(valuation_year, valuation_year + self.term - width + 1)
        base = self.base_level
        levels = [base[name] for name in self._triggers] if isinstance(base, dict) else [base]
        return Measurement(
            self.index,
            tuple(self.mortality) if isinstance(self.mortality, dict) else (),
            self.trigger == "combined",
            range(last - width + 1, last + 1),
            tuple(range(y, y + width) for y in starts[:: 1 if self.overlapping else width]),
            None if base is None else np.array(levels, dtype=float)[:, None],
        )

    def _rule(self) -> LossRule:
        weights = np.ones(len(self._triggers))
        if self.trigger == "country-shares" and self.index is not None:
            weights = np.array(list(self.index.country_weights.values()))
            weights /= weights.sum()
        layers = self._layers.values()
        return LossRule(
            np.array([layer.points(self._triggers) for layer in layers]),
            weights,
            self.losses == "summed",
            np.array([layer.face for layer in layers]),
            np.array([layer.face * layer.spread / self.frequency for layer in layers]),
        )

    def _check_index(self) -> None:
        countries = self.index.countries if self.index is not None else None
        if isinstance(self.mortality, dict) and set(self.mortality) != set(countries or [""]):
            raise InputError(
                f"give the index a weight for each of {', '.join(self.mortality)}, and no other.",
                "index.countries",
            )
        if self.trigger != "combined" and countries is None:
            raise InputError("a trigger for each country needs an index with countries.", "trigger")
        if self.trigger == "any-country" and len(set((countries or {}).values())) > 1:
            raise InputError(
                'weights have no effect under "any-country". List the countries without them.',
                "index.countries",
            )
        if self.index is not None:
            with under_key("index"):
                self.index.check(self.mortality)

    def _check_dates(self) -> None:
        if self.term < self.measurement_years:
            raise InputError("two-year measurement needs a term from 2 to 30.", "term")
        if not self.overlapping and self.measurement_years == 1:
            raise InputError("this applies only with measurement_years = 2.", "overlapping")
        if not self.overlapping and self.term % 2:
            raise InputError("two-year periods that do not overlap need an even term.", "term")
        if self.base_year is not None and self.base_level is not None:
            raise InputError("give either this or base_level, not both.", "base_year")

    def _check_base_level(self, measurement: Measurement, valuation_year: int) -> None:
        if measurement.base_levels is not None:
            central = [basis.central(valuation_year, 1) for basis in self._bases]
            ratios = measurement.levels(central, valuation_year) / measurement.base_levels
            if (odd := ratios[(ratios < 1 / 3) | (ratios > 3)]).size:
                raise InputError(
                    f"the basis puts the index at {odd[0]:.3g} times this in {valuation_year}. "
                    "Give it as a death rate, such as 0.008, with the index's own weights.",
                    "base_level",
                )

    def _warn_of_missing_catastrophes(self) -> None:
        streams = [catastrophe_streams(basis) for basis in self._bases]
        if not any(streams) and any(basis.is_stochastic for basis in self._bases):
            warn(
                "The catastrophe bond's mortality has no pandemics or jumps, so it will seldom or "
                "never attach. Lay jumps over the basis, or use a jump-diffusion."
            )
        elif any(streams) and not set.intersection(*streams):
            warn(
                "No catastrophe strikes all the bond's countries together, which understates a "
                "pandemic. Give their jumps one `name` to make them share their events."
            )
