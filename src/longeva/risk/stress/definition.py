"""A stress: changes to mortality and interest, made together, with every deal's terms as agreed."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from longeva.errors import InputError, warn
from longeva.models.bases.shock import Shock
from longeva.models.bases.trended import Trended
from longeva.models.forecast.continuation import Continuation
from longeva.models.jumps.events import Pandemics
from longeva.risk.revaluation import anchored, forecasts_in, on_forecasts
from longeva.risk.stress.stress_bases import Closed, Stepped, Struck
from longeva.risk.stress.swapping import swapped
from longeva.simulation.basis import Basis, OptionalMortality
from longeva.simulation.valuation import Valuation
from longeva.terms import Terms

_ON_MODELS = ("trend_multiplier", "deviations")
_CHANGES = ("mortality", *_ON_MODELS, "extra_improvement", "improvement", "pandemic")
_NOBODY_LEFT = 110


class Stress(Terms):
    """Changes from the valuation date on. Several in one stress are made in the order below."""

    mortality: OptionalMortality = None  # type: ignore[assignment]
    """Another basis to value on."""
    in_place_of: OptionalMortality = None  # type: ignore[assignment]
    """The basis that `mortality` replaces, also where others build on it; by default, all."""
    trend_multiplier: Annotated[float, Field(ge=-10, le=10)] | None = None
    """Multiplies the drift of every model's period indexes: 1.5 is half as fast again."""
    deviations: Annotated[float, Field(ge=-10, le=10)] | None = None
    """A lasting step in every model's indexes, in yearly standard deviations of improvement."""
    extra_improvement: Annotated[float, Field(ge=-0.2, le=0.2)] | None = None
    """A further fall in ln μ each year, at every age and on any basis: 0.005 is half a point."""
    improvement: Annotated[float, Field(lt=1)] | None = None
    """A lasting proportional shock: 0.1 lowers μ by 10%, and −0.1 raises it by 10%."""
    pandemic: Pandemics | None = None
    """One pandemic, with this size and age profile, that is certain to come."""
    delay: Annotated[int, Field(ge=0, le=100)] = 0
    """The years from the valuation date until the pandemic."""
    fades: bool = False
    """Whether the pandemic lingers at its rate of `decay`, rather than lasting one year."""
    interest_shift: Annotated[float, Field(gt=-0.2, lt=0.2)] | None = None
    """Added to every continuously compounded zero rate: −0.01 is 100 basis points lower."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        needs = {"in_place_of": "mortality", "delay": "pandemic", "fades": "pandemic"}
        for key, needed in needs.items():
            if getattr(self, key) and getattr(self, needed) is None:
                raise InputError(f"this has no effect without `{needed}`; remove it.", key)
        if not self.changes_mortality and self.interest_shift is None:
            raise InputError(f"give at least one of: {', '.join(_CHANGES)}, interest_shift.")
        if self.pandemic and "decay" in self.pandemic.model_fields_set and not self.fades:
            raise InputError("a pandemic with a `decay` needs this to be true.", "fades")
        return self

    @property
    def changes_mortality(self) -> bool:
        return any(getattr(self, key) is not None for key in _CHANGES)

    def check_against(self, bases: Sequence[Basis]) -> None:
        """Refuse a change that would touch none of `bases`."""
        changed = [self._swapped(basis) for basis in bases]
        if self.mortality and all(new is old for new, old in zip(changed, bases, strict=True)):
            raise InputError(
                "this changes no book's or instrument's mortality. Name the basis that one is on "
                "in `in_place_of`, and another in `mortality`.",
                "in_place_of" if self.in_place_of else "mortality",
            )
        for key in _ON_MODELS:
            if getattr(self, key) is not None and not forecasts_in(changed):
                raise InputError(
                    "no book or instrument is on a model with period indexes. On a table, use "
                    "`extra_improvement` or `improvement`.",
                    key,
                )

    def misses(self, bases: Sequence[Basis]) -> bool:
        """Whether a change meant for models finds none among `bases`."""
        wanted = any(getattr(self, key) is not None for key in _ON_MODELS)
        return wanted and not forecasts_in([self._swapped(basis) for basis in bases])

    def on_basis(self, basis: Basis, valuation_year: int) -> Basis:
        """`basis` under the stress, on the same random numbers unless it is replaced."""

        def on_model(forecast: Continuation) -> Basis:
            if self.trend_multiplier is not None:
                multiplier = forecast.trend_multiplier * self.trend_multiplier
                forecast = forecast.replace(trend_multiplier=multiplier)
            if self.deviations is None:
                return forecast
            return Stepped(base=forecast, deviations=self.deviations, year=valuation_year)

        basis = _closed_as(basis, self._swapped(basis))
        if any(getattr(self, key) is not None for key in _ON_MODELS):
            basis = on_forecasts(anchored(basis), on_model)
        if self.extra_improvement is not None:
            basis = Trended(base=basis, fall=self.extra_improvement)
        if self.improvement is not None:
            basis = Shock(base=basis, improvement=self.improvement)
        if self.pandemic is not None:
            basis = Struck(base=basis, pandemic=self.pandemic, delay=self.delay, fades=self.fades)
        return basis

    def on_valuation(self, valuation: Valuation) -> Valuation:
        if self.interest_shift is None:
            return valuation
        return valuation.replace(curve=valuation.curve.shifted(self.interest_shift))

    def assumptions(self) -> dict[str, str]:
        """The stress in words, by heading."""
        texts: dict[str, tuple[Any, str]] = {
            "Trend": (self.trend_multiplier, "each model's drift × {:g} from the valuation year"),
            "Step": (
                self.deviations,
                "each model's indexes move {:g} standard deviations of a year's change towards "
                "lower mortality, for good",
            ),
            "Extra improvement": (self.extra_improvement, "ln μ falls by a further {:g} a year"),
            "Shock": (self.improvement, "μ × (1 − ε) for good, with ε = {:g}"),
            "Interest": (self.interest_shift, "continuous zero rates move by {:+.2%}"),
        }
        stated = {k: text.format(value) for k, (value, text) in texts.items() if value is not None}
        if self.mortality is not None:
            replaced = "the one named" if self.in_place_of else "every position's own"
            stated["Basis"] = f"another in place of {replaced}, closed no later than that is"
        if (pandemic := self.pandemic) is not None:
            span = f"fading at {pandemic.decay:g} a year" if self.fades else "for one year"
            start = f"{self.delay} years after" if self.delay else "on"
            stated["Pandemic"] = (
                f"ln μ rises by up to {pandemic.size:.4g} according to age, and falls at none, "
                f"starting {start} the valuation date, {span}"
            )
        return stated | {"Values": "means over the scenarios, with strikes and premiums as agreed"}

    def _swapped(self, basis: Basis) -> Basis:
        new, old = self.mortality, self.in_place_of
        if new is None or old is None:
            return new or basis
        return swapped(basis, old, new)


def _closed_as(old: Basis, new: Basis) -> Basis:
    """`new`, ending where payments laid out on `old` do."""
    closing = {name: old.age_range(name)[1] for name in new.populations if name in old.populations}
    cut = [age for name, age in closing.items() if new.age_range(name)[1] > age]
    if not cut:
        return new
    if min(cut) < _NOBODY_LEFT:
        warn(f"the other basis is cut off at age {min(cut)}, where the one that it replaces ends.")
    return Closed(base=new, closing_ages=closing)
