"""A bond whose principal is lost in layers as a trigger rises: its coupons, legs and spread."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, one_of, warn
from longeva.instruments.catastrophe_loss import (
    Losses,
    LossRule,
    Measurement,
    Point,
    Spread,
    Tranche,
)
from longeva.instruments.instrument import Amount, Instrument, Side
from longeva.market.curve import Curve
from longeva.models.jumps.tail_sampling import catastrophe_streams
from longeva.simulation.basis import Basis
from longeva.simulation.cash_flows import FloatingInterest
from longeva.simulation.position import Leg
from longeva.terms import Rate


class LayeredBond(Instrument):
    """What catastrophe bonds share, whatever their trigger measures."""

    quotation_units: ClassVar = {
        "par_spread": "basis-points",
        "spread": "basis-points",
        "loss_to_date": "money",
    }
    principal_loss_leg = "principal lost"

    term: Annotated[int, Field(ge=1, le=30)]
    """The years to maturity; the trigger is measured from the valuation year on."""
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
    losses: Literal["worst", "summed"] = "worst"
    """Whether only the worst period counts, or the periods' losses add up to the principal."""
    coupon_rate: Rate | None = None
    """The collateral's fixed interest, before the spread; by default it floats with the curve."""
    frequency: Literal[1, 2, 4, 12] = 1
    """Coupons a year, in arrears."""
    write_down: Literal["maturity", "immediate"] = "maturity"
    """Whether a loss is taken at maturity, or at its period's end, with coupons on what is left."""
    side: Side = "investor"
    """The investor holds the bond; the hedger is the sponsor, who pays the spread for the cover."""

    @model_validator(mode="after")
    def _check_coupons(self) -> Self:
        _ = self._layers
        if self.write_down == "immediate" and (self.coupon_rate is not None or not self._premium):
            raise InputError(
                "coupons on reduced principal need a floating rate and a spread above 0. Remove "
                "coupon_rate, and give a spread, even an indicative one.",
                "write_down",
            )
        return self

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

    def legs(self, valuation_year: int) -> tuple[Leg, ...]:
        legs = self.settled_legs(valuation_year)
        self._warn_of_missing_catastrophes()
        if self.buys_protection or self.coupon_rate is not None:
            return legs
        floating = FloatingInterest.on(self.principal_at_risk, self._coupon_dates)
        return legs[0], Leg("interest", lambda block, scenarios: floating), *legs[1:]

    def settled_legs(self, start_year: int) -> tuple[Leg, ...]:
        """All but floating interest, which follows rates that mortality says nothing of."""
        (measurement, trigger), face = self._trigger_leg(start_year), self.principal_at_risk
        dates, end = self._coupon_dates, np.array([float(self.term)])
        accrual = np.full(len(dates), 1 / self.frequency)
        legs = [Leg.certain("spread", dates, self._premium * accrual, self._investor_sign)]
        if not self.buys_protection:
            if self.coupon_rate is not None:
                legs.append(Leg.certain("interest", dates, face * self.coupon_rate * accrual))
            legs.append(Leg.certain("principal", end, np.r_[face]))
        losses = Losses(measurement, self._rule(), dates, self.write_down == "immediate")
        for name, payoff in losses.payoffs().items():
            sign = self._hedger_sign
            legs.append(
                dataclasses.replace(trigger, name=name, payoff=payoff, sign=sign, risk="mortality")
            )
        return tuple(legs)

    def yearly_loss_legs(self, valuation_year: int) -> tuple[Leg, Leg]:
        losses = Losses(
            self._trigger_leg(valuation_year)[0], self._rule(), self._coupon_dates, True
        )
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
        return {
            "par_spread": shortfall / annuity,
            "spread": self._premium / face,
            "loss_to_date": 0.0,
        }

    def assumptions(self) -> dict[str, str]:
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
            **self._describe_trigger(),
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

    @property
    @abstractmethod
    def _bases(self) -> tuple[Basis, ...]: ...

    @abstractmethod
    def _trigger_leg(self, start_year: int) -> tuple[Measurement, Leg]:
        """What is measured, and a leg that pays its worst level, on the paths that suit it."""

    @abstractmethod
    def _describe_trigger(self) -> dict[str, str]: ...

    def _rule(self) -> LossRule:
        return self._layered([""], np.ones(1), 1)

    def _layered(self, triggers: Sequence[str], weights: Floats, needed: int) -> LossRule:
        layers = self._layers.values()
        return LossRule(
            np.array([layer.points(triggers) for layer in layers]),
            weights,
            self.losses == "summed",
            np.array([layer.face for layer in layers]),
            np.array([layer.face * layer.spread / self.frequency for layer in layers]),
            needed,
        )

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
