"""The consumption CAPM as a pricing principle (Friedberg and Webb 2005, section 4)."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from longeva.errors import InputError
from longeva.models.bases.shock import Shock
from longeva.models.bases.trended import Trended
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principle import LegValue
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request
from longeva.simulation.valuation import Valuation
from longeva.terms import named

_LARGEST_AVERSION = 10_000
_LARGEST_YEARLY_PREMIUM = 0.1
# An annuity gains under 1% when mortality falls by 1%; a leg that gains far more is geared.
_LARGEST_GEARING = 2.0

Covariance = Annotated[float, Field(gt=-0.01, lt=0.01)]


class ConsumptionCapm(Parametric):
    """A yearly premium of risk aversion × the covariance with consumption growth.

    The covariance's sign decides whether a leg becomes dearer or cheaper.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.ConsumptionCapm(risk_aversion=10, mortality_covariance=4e-5)
        >>> round(lv.price(bond, today, principle).risk_loading, 1)
        1.2
    """

    name = "consumption-capm"
    parameter = "risk_aversion"
    takes_a_mean = True

    risk_aversion: Annotated[float, Field(ge=0, le=_LARGEST_AVERSION)] | None = None
    """Relative risk aversion γ; give this or a `quote`."""
    covariance: Covariance | None = None
    """The covariance of the risky leg's own yearly return with consumption growth, as a decimal."""
    mortality_covariance: Annotated[Covariance | None, named("consumption history", dict)] = None
    """Instead, that of the yearly surprise in log mortality, which suits a leg of any shape. In a
    study, a table estimates it from history."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.covariance is None) == (self.mortality_covariance is None):
            raise InputError("give either this or mortality_covariance.", "covariance")
        if abs((self.risk_aversion or 0) * self._covariance) > _LARGEST_YEARLY_PREMIUM * (1 + 1e-9):
            raise InputError(
                f"this makes a premium above {_LARGEST_YEARLY_PREMIUM:.0%} a year. Covariances are "
                "decimals: write −0.0015% as -0.000015.",
                "risk_aversion",
            )
        return self

    @property
    def _covariance(self) -> float:
        return self.covariance or self.mortality_covariance or 0.0

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        premium = value * self._covariance
        if self.covariance is None:
            trended = [leg.on(lambda base: Trended(base=base, fall=premium)) for leg in legs]
            return valuation.request(trended, "mean")
        return valuation.replace(curve=valuation.curve.shifted(premium)).request(legs, "mean")

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        values = super().value_at(value, legs, valuation)
        if self.covariance is None:
            return values
        return [
            dataclasses.replace(one, caution=_caution(leg, valuation))
            for leg, one in zip(legs, values, strict=True)
        ]

    def search_range(self, size: float) -> SearchRange:
        limit = _LARGEST_YEARLY_PREMIUM / max(abs(self._covariance), 1e-12)
        return SearchRange(low=0.0, high=min(_LARGEST_AVERSION, limit), step=10.0)

    def conventions(self) -> dict[str, str]:
        aversion = "from the quote" if self.risk_aversion is None else f"= {self.risk_aversion:.6g}"
        applied = (
            "is taken off each year's change in log mortality"
            if self.covariance is None
            else "is added to the continuous rates that discount each risky leg"
        )
        return {
            "Principle": f"consumption CAPM, γ {aversion}",
            "Premium": f"γ × a covariance of {self._covariance:.4g} {applied}",
        }


def _caution(leg: Leg, valuation: Valuation) -> str | None:
    lighter = leg.on(lambda base: Shock(base=base, improvement=0.01))
    before, after = (one.present_values.values[0] for one in valuation.run_central([leg, lighter]))
    if before != 0 and 0 <= (after / before - 1) / 0.01 <= _LARGEST_GEARING:
        return None
    return (
        f'"{leg.name}" does not respond to mortality as a longevity bond does, so a bond\'s '
        "covariance would misprice it. Give the leg's own covariance, or use mortality_covariance."
    )
