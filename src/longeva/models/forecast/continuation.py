"""What every basis that continues a model from its last year has in common."""

from abc import abstractmethod
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from longeva.errors import InputError
from longeva.models.forecast.dynamics import Steering
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.mortality.rates import WithinYear
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.timeline import Timeline

_LONGEST_GAP = 100  # catches a mistyped year


class Continuation(Basis):
    """A model's trend carried forward, which stresses and the drift principle can steer."""

    source: Any
    """What is continued."""
    name: str = ""
    """Names the random numbers; by default a digest of the model and its data."""
    gap_years: Literal["simulated", "central"] = "simulated"
    """Whether the years between the data and the valuation year are random or follow the drift."""
    hindsight: bool = False
    """Whether a valuation may be dated before the last fitted year, with fitted years certain."""
    drift_shift: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """Yearly standard deviations of faster improvement, from the valuation year on."""
    trend_multiplier: Annotated[float, Field(ge=-10, le=10)] = 1.0
    """Multiplies the period indexes' drift from the valuation year on."""
    within_year: WithinYear = "linear"
    """How survival runs between whole years."""

    @model_validator(mode="before")
    @classmethod
    def _name_from_source(cls, terms: Any) -> Any:
        if terms.get("name") in (None, "") and hasattr(
            source := terms.get("source"), "fingerprint"
        ):
            return terms | {"name": f"model-{source.fingerprint[:16]}"}
        return terms

    @property
    @abstractmethod
    def last_fitted_year(self) -> int:
        """The year that the forecast jumps off from."""

    @property
    def stream(self) -> str:
        return self.name

    @property
    def fractional_ages(self) -> WithinYear:
        return self.within_year

    def drifted(self, deviations: float) -> Basis:
        return self.replace(drift_shift=self.drift_shift + deviations)

    def _from_refit(self, source: Any) -> Self:
        """This forecast, continuing a refit of its source."""
        return self.replace(source=source)

    def _steering(self, block: Block, uncertain_drift: bool) -> Steering:
        """What the options do to `block`'s paths. A block dated where it cannot be is refused."""
        last = self.last_fitted_year
        if block.valuation_year < last and not (self.hindsight or block.central):
            raise InputError(
                f"the model is fitted to {last}, so a valuation in {block.valuation_year} would "
                f"see no risk until then. End its `years` in {block.valuation_year - 1}, or set "
                "hindsight = true to take the fitted years as known."
            )
        if block.valuation_year > last + _LONGEST_GAP and not block.central:
            raise InputError(
                f"the model ends in {last}, more than {_LONGEST_GAP} years before the valuation "
                f"year, {block.valuation_year}. Check that year, or use later data."
            )
        past_steps = block.valuation_year - last - 1
        return Steering(
            first_random=max(past_steps, 0) if self.gap_years == "central" else 0,
            first_stressed=max(past_steps + Timeline.of(block.valuation_year).elapsed, 0),
            uncertain_drift=uncertain_drift,
            trend_multiplier=self.trend_multiplier,
            drift_shift=self.drift_shift,
        )

    def _describe_gap(self) -> dict[str, str]:
        return {
            f"From {self.last_fitted_year} to the valuation year": (
                "simulated, since the model has not seen those years"
                if self.gap_years == "simulated"
                else "on the central trend, with no randomness"
            )
        }

    def _describe_steering(self) -> dict[str, str]:
        stated = {}
        if self.trend_multiplier != 1:
            stated["Trend"] = f"drift × {self.trend_multiplier:g} from the valuation year"
        if self.drift_shift:
            stated["Drift shift"] = (
                f"{self.drift_shift:g} standard deviations a year towards lower mortality, from "
                "the valuation year"
            )
        return stated | {
            "Closure": f"q = 1 at age {CLOSING_AGE}",
            "Within the year": self.within_year,
        }


def caution_of_few_old_ages(oldest: int) -> list[str]:
    """A caution if the fitted ages stop well short of those that pensioners reach."""
    text = (
        f"the model stops at age {oldest}, so rates from there to {CLOSING_AGE} are extrapolated. "
        "Do not rely on them for lives that get that old."
    )
    return [text] if oldest < 80 else []
