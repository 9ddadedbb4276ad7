"""The cost-of-capital risk margin, with the EU's and the UK's settings."""

from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import warn
from longeva.market.curve import Curve
from longeva.terms import Terms

Regime = Literal["eu", "eu-2027", "uk"]

# The day from which Delegated Regulation 2026/269 applies.
_EU_AMENDED = date(2027, 1, 30)


class MarginInputs(NamedTuple):
    rate: float
    decay: float
    floor: float

    def yearly_costs(self, capital: Floats, curve: Curve) -> Floats:
        """rate × max(decay^t, floor) × SCR(t) × d(t + 1), with t = 0, 1, … on the last axis.

        >>> from longeva.market.curve import FlatCurve
        >>> REGIMES["uk"].yearly_costs(np.array([100.0, 100.0]), FlatCurve(rate=0)).round(6)
        array([4. , 3.6])
        """
        years = np.arange(capital.shape[-1])
        taper = np.maximum(self.decay**years, self.floor)
        return np.asarray(self.rate * taper * capital * curve.discount(years + 1))

    def describe(self) -> str:
        taper = "" if self.decay == 1 else f" × max({self.decay:g}^t, {self.floor:g})"
        return f"{self.rate * 100:.6g}%{taper} × SCR(t), paid at the end of each year t"


REGIMES: dict[Regime, MarginInputs] = {
    "eu": MarginInputs(rate=0.06, decay=1.0, floor=0.0),
    "eu-2027": MarginInputs(rate=0.0475, decay=0.96, floor=0.5),
    "uk": MarginInputs(rate=0.04, decay=0.9, floor=0.25),
}


class RiskMargin(Terms):
    """A regime's risk margin, any of whose three inputs can be replaced."""

    regime: Regime | None = None
    """The preset: "eu" (6%), "eu-2027" (4.75%, 0.96, 0.5) or "uk" (4%, 0.9, 0.25). By default it
    is the EU's rule on the valuation date, which is "eu-2027" from 30 January 2027."""
    rate: Annotated[float, Field(ge=0, le=1)] | None = None
    """The yearly cost of capital, if not the regime's."""
    decay: Annotated[float, Field(gt=0, le=1)] | None = None
    """The yearly factor λ by which later years' capital counts less, if not the regime's."""
    floor: Annotated[float, Field(ge=0, le=1)] | None = None
    """The lowest that λ^t falls, if not the regime's."""

    @property
    def inputs(self) -> MarginInputs:
        given = {key: getattr(self, key) for key in MarginInputs._fields}
        preset = REGIMES[self.regime or "eu"]
        return preset._replace(**{k: v for k, v in given.items() if v is not None})

    def in_force(self, day: date) -> Self:
        """The same terms for a valuation on `day`, under the EU's rule unless a regime is named.

        >>> RiskMargin().in_force(date(2027, 1, 30)).regime
        'eu-2027'
        """
        is_amended = day >= _EU_AMENDED
        if self.regime is None:
            return self.model_copy(update={"regime": "eu-2027" if is_amended else "eu"})
        if self.regime == "eu" and is_amended:
            warn(
                'the risk margin is on the regime "eu", which the EU replaced on 30 January 2027, '
                f"and the valuation is on {day.isoformat()}. For the rule in force, name "
                '"eu-2027" or leave the regime out.'
            )
        return self
