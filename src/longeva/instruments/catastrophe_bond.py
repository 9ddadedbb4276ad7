"""The catastrophe mortality bond of the Swiss Re type (Lin 2006, section 4.3.1)."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.errors import InputError, under_key
from longeva.instruments.catastrophe_loss import (
    IndexMeasurement,
    LossRule,
    Trigger,
)
from longeva.instruments.fixed_rates import warn_of_late_start
from longeva.instruments.following.start_terms import Bases
from longeva.instruments.in_force import check_base_period
from longeva.instruments.instrument import Amount
from longeva.instruments.layered_bond import LayeredBond
from longeva.instruments.traits import Traits
from longeva.models.index import IndexHistory, MortalityIndex
from longeva.models.jumps.tail_sampling import FixedBase, tail_sampler
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg
from longeva.terms import Year, named

_TRIGGERS = {
    "combined": "one trigger, on the weighted sum of death rates",
    "any-country": "a trigger for each country, whose losses are added up to the whole principal",
    "country-shares": "a trigger for each country, which can take its weight of the principal",
}


class CatastropheBond(LayeredBond):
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

    mortality: Bases
    """One basis, with populations such as "uk/male" for several countries, or one by country."""
    index: MortalityIndex | None = None
    """The weights on country, sex and age; not needed on a basis that is itself an index."""
    measurement_years: Literal[1, 2] = 1
    """The calendar years that each measurement, and the base level, is the mean of."""
    overlapping: bool = True
    """Whether two-year periods start every year, or every second year."""
    trigger: Trigger = "combined"
    """One trigger, or one by country that can take all the principal or the country's weight."""
    countries_needed: Annotated[int, Field(ge=1)] = 1
    """Under a trigger by country, a period's losses count only if this many countries are above
    their attachment points in it."""
    history: Annotated[dict[str, Any] | None, named("observed")] = None
    """Observed mortality, from which a study draws the index's own record beside the model's; by
    default, the data that the model was fitted to."""
    base_year: Year | None = None
    """The last year of the base period; by default, the year before the bond starts. A new bond
    is refused if the data hold a year between it and the valuation year."""
    base_level: Annotated[float, Field(gt=0)] | dict[str, Amount] | None = None
    """The base level, or one for each country's trigger; by default it is read on each path."""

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
        return self

    @property
    def traits(self) -> Traits:
        return dataclasses.replace(super().traits, index_kind="base-year")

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
        warn_of_late_start(valuation_year)
        legs = super().legs(valuation_year)
        if self.base_year is not None:
            check_base_period(self._bases, self.base_year, valuation_year)
        return legs

    def _describe_trigger(self) -> dict[str, str]:
        period = "each calendar year"
        if self.measurement_years == 2:
            period = f"the mean of two years, {'' if self.overlapping else 'not '}overlapping"
        base = f"the period that ends in {self.base_year or 'the year before the valuation year'}"
        needed = ""
        if self.countries_needed > 1:
            needed = f", in periods when at least {self.countries_needed} are above attachment"
        return {
            "Index": "the basis' own" if self.index is None else self.index.describe(),
            "Measurement": f"{period}; {_TRIGGERS[self.trigger]}{needed}",
            "Base level": f"{self.base_level}" if self.base_level else f"{base}, on each path",
        }

    def _rule(self) -> LossRule:
        weights = np.ones(len(self._triggers))
        if self.trigger == "country-shares" and self.index is not None:
            weights = np.array(list(self.index.country_weights.values()))
            weights /= weights.sum()
        return self._layered(self._triggers, weights, self.countries_needed)

    def _trigger_leg(self, start_year: int) -> tuple[IndexMeasurement, Leg]:
        measurement = self._measurement(start_year)
        start = self._central_start(measurement, start_year)
        layer = self._rule().layer(self.measurement_years)
        sampler = tail_sampler(self._bases, self.term, layer, start)
        return measurement, Leg(
            "", measurement.worst, self._bases, self.term, tail_sampling=sampler
        )

    @property
    def _bases(self) -> tuple[Basis, ...]:
        several = self.mortality
        return tuple(several.values()) if isinstance(several, dict) else (several,)

    @property
    def _triggers(self) -> list[str]:
        if self.index is None or self.trigger == "combined":
            return [""]
        return list(self.index.country_weights)

    def _measurement(self, valuation_year: int) -> IndexMeasurement:
        width = self.measurement_years
        last = valuation_year - 1 if self.base_year is None else self.base_year
        if last >= valuation_year:
            raise InputError(
                f"give a year before the bond starts in {valuation_year}.", "base_year"
            )
        starts = range(valuation_year, valuation_year + self.term - width + 1)
        base = self.base_level
        levels = [base[name] for name in self._triggers] if isinstance(base, dict) else [base]
        return IndexMeasurement(
            tuple(range(y, y + width) for y in starts[:: 1 if self.overlapping else width]),
            self.trigger == "combined",
            self.index,
            tuple(self.mortality) if isinstance(self.mortality, dict) else (),
            range(last - width + 1, last + 1),
            None if base is None else np.array(levels, dtype=float)[:, None],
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
        if self.countries_needed > len(self._triggers):
            raise InputError(
                f"the bond has {len(self._triggers)} trigger(s). Give no more than that, with "
                'trigger = "any-country" or "country-shares" on an index with countries.',
                "countries_needed",
            )
        if self.history is not None and (self.index is None or self.trigger != "combined"):
            raise InputError('this needs an `index` and the "combined" trigger.', "history")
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

    def _central_start(
        self, measurement: IndexMeasurement, valuation_year: int
    ) -> FixedBase | None:
        """Where the index starts against a stated base, which is refused if it is far off."""
        if measurement.base_levels is not None:
            central = [basis.central(valuation_year, 1) for basis in self._bases]
            ratios = measurement.levels(central, valuation_year) / measurement.base_levels
            if (odd := ratios[(ratios < 1 / 3) | (ratios > 3)]).size:
                raise InputError(
                    f"the basis puts the index at {odd[0]:.3g} times this in {valuation_year}. "
                    "Give it as a death rate, such as 0.008, with the index's own weights.",
                    "base_level",
                )
            return FixedBase(valuation_year, float(np.log(ratios).mean()))
        return None
