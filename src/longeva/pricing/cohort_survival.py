"""One cohort's survival on several bases, as observed, and as a market prices it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, under_key
from longeva.models.bases.realised import RealisedMortality
from longeva.mortality.observed import ObservedMortality
from longeva.pricing.principles.distorted_lifetimes import DistortedLifetimes
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.valuation import Valuation
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd


class _OneBasis(Terms):
    mortality: Mortality


@dataclass(frozen=True, eq=False)
class SurvivalCurves(Displayable):
    """The share of one cohort that is alive at each age, on each basis' central scenario."""

    sex: str
    """The cohort's population."""
    ages: Ints
    """The cohort's age at the valuation date and on each anniversary."""
    curves: dict[str, Floats]
    """The share alive at each of `ages`, by the basis' name."""

    def to_frame(self) -> "pd.DataFrame":
        """A row for each age, and a column for each curve."""
        import pandas as pd

        return pd.DataFrame(self.curves, pd.Index(self.ages, name="age"))

    def to_dict(self) -> dict[str, Any]:
        curves = {name: curve.tolist() for name, curve in self.curves.items()}
        return {"sex": self.sex, "ages": self.ages.tolist(), "curves": curves}


def survival_curves(
    mortality: Mapping[str, Any],
    sex: str,
    age: int,
    valuation: Valuation,
    principle: WangLifetime | None = None,
    *,
    years: int | None = None,
) -> SurvivalCurves:
    """Follow those aged `age` at the valuation date on each basis, for `plot()` to compare.

    Parameters:
        mortality: Bases, tables or one population's observed mortality, by name.
        sex: The cohort's population, such as "male".
        age: The cohort's whole age at the valuation date.
        valuation: The date from which the cohort is followed.
        principle: Wang's transform, to add each curve as it is distorted for longevity risk.
        years: How long to follow the cohort; by default, as long as every basis allows.
    """
    if not (isinstance(mortality, Mapping) and mortality):
        raise InputError('give them by name, as in {"forecast": basis}.', "mortality")
    if principle is not None and not isinstance(principle, WangLifetime):
        raise InputError("only WangLifetime distorts a survival curve.", "principle")
    if years is not None and years < 1:
        raise InputError("give at least one year.", "years")
    bases: dict[str, Basis] = {}
    spans = []
    for name, one in mortality.items():
        with under_key(name):
            if isinstance(one, ObservedMortality):
                to_come = one.years[-1] + 1 - valuation.year - bool(valuation.timeline.elapsed)
                spans.append(int(min(to_come, one.ages[-1] + 1 - age)))
                bases[name] = RealisedMortality(data={sex: one})
            else:
                bases[name] = _OneBasis(mortality=one).mortality
            bases[name].check_ages(sex, age, age)
            spans.append(bases[name].age_range(sex)[1] + 1 - age)
    if principle is not None:
        price_of_risk = principle.calibrated(valuation).market_price_of_risk
        assert price_of_risk is not None
        for name, basis in list(bases.items()):
            bases[f"{name}, λ = {price_of_risk:.4g}"] = DistortedLifetimes(
                base=basis,
                market_price_of_risk=price_of_risk,
                degrees_of_freedom=principle.degrees_of_freedom,
            )
    span = years or max(min(spans), 1)
    curves = {
        name: basis.central(valuation.year, span).survivor_index(sex, age, span)[:, 0]
        for name, basis in bases.items()
    }
    return SurvivalCurves(sex, np.arange(age, age + span + 1), curves)
