"""A mortality model's future, as a stochastic basis."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, warn
from longeva.models.forecast.continuation import Continuation, caution_of_few_old_ages
from longeva.models.forecast.dynamics import MOST_PERSISTENCE
from longeva.models.forecast.paths import BootstrapScenarios, ForecastScenarios
from longeva.models.forecast.projection import JumpOff, Projection, StackedRefits
from longeva.models.forecast.single_ages import CLOSING_AGE, SingleAges
from longeva.models.forecast.source import Source
from longeva.simulation.basis import Basis, RiskSource
from longeva.simulation.block import Block

if TYPE_CHECKING:
    import pandas as pd

_Lags = Annotated[int, Field(ge=0, le=5)]
# Rates at the oldest ages have been flat or rising in several countries, and matter little.
_OLD_AGE = 90
_NOTABLE_RISE, _NOTABLE_RISE_WHEN_OLD = 0.001, 0.01
# A point a year for twenty years moves life expectancy at 55 by a year or more.
_NEAR_YEARS, _NOTABLE_DEPARTURE = 20, 0.01


class IndexPaths(NamedTuple):
    """A block's period indexes, from the year after the last fitted one."""

    names: tuple[str, ...]
    years: Ints
    values: Floats
    """Years × indexes × paths."""


class Forecast(Continuation):
    """Every population's period indexes follow one correlated random walk with drift.

    Make one with `Fit.forecast` or `GivenModel.forecast`, which also warn of doubtful forecasts.
    A copy from `replace` stays on the same random numbers.
    """

    source: Source
    """The fit, or the given parameters, that the forecast continues."""
    jump_off: JumpOff = "fitted"
    """Start from the last year's fitted rates, or from its observed ones, noise and all."""
    look_back: Annotated[int, Field(ge=4)] | None = None
    """How many of the last fitted years the drift and covariance come from; by default all."""
    cohort_order: tuple[_Lags, Annotated[int, Field(ge=0, le=2)], _Lags] | None = None
    """The cohort effect's ARIMA order; by default 1, 0, 0 for m7, plat and apci, else 1, 1, 0."""
    parameter_risk: bool | Literal["drift", "bootstrap"] = True
    """Whether paths vary in their drift and in any bootstrap refit, or in only the one named."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._projection.estimates.cohort_process is None and self.cohort_order is not None:
            raise InputError("this model has no cohort effect; remove it.", "cohort_order")
        if self.parameter_risk == "bootstrap" and not self.source.bootstrap_refits:
            raise InputError("there are no refits; fit with bootstrap = 200.", "parameter_risk")
        return self

    @property
    def last_fitted_year(self) -> int:
        """The year that the forecast jumps off from."""
        return self._projection.last_year

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self._projection.surfaces)

    @property
    def own_sources(self) -> frozenset[RiskSource]:
        return frozenset(("trend", "parameter") if self.parameter_risk else ("trend",))

    def switched_off(self, source: RiskSource) -> Basis:
        if source == "parameter":
            return self.replace(parameter_risk=False)
        return super().switched_off(source)

    def age_range(self, population: str) -> tuple[int, int]:
        return self._projection.ages.first, CLOSING_AGE

    def simulate(self, block: Block) -> ForecastScenarios:
        steering = self._steering(block, self.parameter_risk in (True, "drift"))
        if self._uses_bootstrap and not block.central:
            return BootstrapScenarios(self, block, self._projection, steering, self._refits)
        return ForecastScenarios(self, block, self._projection, steering)

    def index_paths(self, block: Block) -> IndexPaths:
        """The period indexes behind `block`'s scenarios."""
        scenarios = block.scenarios(self)
        assert isinstance(scenarios, ForecastScenarios)
        years = self.last_fitted_year + 1 + np.arange(len(scenarios.changes))
        values = scenarios.walk.start + scenarios.changes
        return IndexPaths(self._projection.estimates.index_names, years, values)

    def dynamics(self) -> "pd.DataFrame":
        """Each index's last value, drift, its standard error, volatility and persistence."""
        import pandas as pd

        estimates = self._projection.estimates
        walk = estimates.walk
        columns = {
            "last": walk.start[:, 0],
            "drift": walk.drift[:, 0],
            "drift_standard_error": np.linalg.norm(walk.drift_root[..., 0], axis=1),
            "volatility": np.sqrt(walk.covariance.diagonal()),
            "persistence": walk.persistence[:, 0],
        }
        return pd.DataFrame(columns, index=pd.Index(estimates.index_names, name="index"))

    def covariance(self) -> "pd.DataFrame":
        """The covariance of the indexes' yearly steps."""
        import pandas as pd

        names = list(self._projection.estimates.index_names)
        return pd.DataFrame(self._projection.estimates.walk.covariance, names, names)

    def cautions(self) -> list[str]:
        """What the person who relies on this forecast should know."""
        projection = self._projection
        cautions = self.source.cautions(self.look_back)
        if rises := self._rises(notable=True):
            cautions.append(
                f"projected mortality rises for ever at {rises}. Check the trend, and consider "
                "other years or ages."
            )
        if departures := self._departures():
            cautions.append(
                f"over the next {_NEAR_YEARS} years, projected mortality improves by {departures}. "
                "The difference comes from cohort effects, carried to ages at which they were "
                "never seen. Compare with a model that has none."
            )
        cautions += caution_of_few_old_ages(projection.ages.oldest)
        estimates = projection.estimates
        capped = estimates.walk.persistence[:, 0] == MOST_PERSISTENCE
        if capped.any():
            names = ", ".join(np.array(estimates.index_names)[capped])
            cautions.append(
                f"the data show no return to the common trend for {names}. The forecast imposes "
                f'one, with a persistence of {MOST_PERSISTENCE}; the model "lc" would not.'
            )
        return cautions

    def assumptions(self) -> dict[str, str]:
        projection, last = self._projection, self.last_fitted_year
        oldest = projection.ages.oldest
        stated = self.source.assumptions()
        stated |= self.source.describe_dynamics(self.look_back, self.cohort_order)
        stated["Parameter risk"] = self._describe_parameter_risk()
        stated["Jump-off"] = f"{self.jump_off} rates of {last}{self._describe_jump_off_gap()}"
        stated |= self._describe_gap()
        stated[f"Up to {last}"] = f"{self.jump_off} rates, taken as certain"
        if not projection.estimates.grid.is_single_ages:
            stated["Age bands"] = "the predictor is linear between the middles of the bands"
        if oldest < CLOSING_AGE - 1:
            stated[f"Above age {oldest}"] = (
                f"Kannisto's curve at the jump-off; age {oldest}'s changes, tapering to none at "
                f"{CLOSING_AGE}"
            )
        if rises := self._rises(notable=False):
            stated["Rising mortality"] = f"projected at {rises}"
        return stated | self._describe_steering()

    def _from_refit(self, source: Any) -> Self:
        # A refit has no bootstrap to draw from.
        return self.replace(source=source, parameter_risk=self.parameter_risk in (True, "drift"))

    @cached_property
    def _projection(self) -> Projection:
        estimates = self.source.estimates(self.look_back, self.cohort_order)
        return Projection(estimates, self.jump_off, SingleAges(estimates.grid, estimates.link))

    @cached_property
    def _refits(self) -> StackedRefits:
        refits = (
            self.source.estimates(self.look_back, self.cohort_order, refit)
            for refit in range(self.source.bootstrap_refits)
        )
        return StackedRefits.of(
            [Projection(r, self.jump_off, self._projection.ages) for r in refits]
        )

    @property
    def _uses_bootstrap(self) -> bool:
        return self.parameter_risk in (True, "bootstrap") and self.source.bootstrap_refits > 0

    def _describe_parameter_risk(self) -> str:
        parts = []
        if (
            self.parameter_risk in (True, "drift")
            and self._projection.estimates.walk.drift_root.any()
        ):
            parts.append("a drift from its sampling distribution")
        if self._uses_bootstrap:
            parts.append(f"one of {self.source.bootstrap_refits} bootstrap refits")
        return f"each path draws {' and '.join(parts)}" if parts else "none"

    def _describe_jump_off_gap(self) -> str:
        projection, gaps = self._projection, []
        for name, structure in projection.estimates.structures.items():
            if self.jump_off == "fitted" and structure.observed is not None:
                fitted = projection.fitted(name, np.array([projection.last_year]))[:, 0]
                gaps.append(fitted - structure.observed[:, -1])
        if not gaps or np.isnan(gaps).all():
            return ""
        return f", on average {np.nanmean(np.abs(gaps)):.1%} from the observed ones"

    def _departures(self) -> str:
        """Where cohort effects take the mean yearly fall in ln μ far from the past's, in words."""
        projection, last, found = self._projection, self.last_fitted_year, []
        first = projection.first_year if self.look_back is None else last - self.look_back + 1
        if projection.estimates.cohort_process is None or first == last:
            return ""
        ages = np.arange(projection.ages.first, projection.ages.oldest + 1)
        # Dated after the years compared, so that a stress on the trend has not begun.
        central = self.central(last + _NEAR_YEARS + 1, 1)
        for name in self.populations:
            before, now, later = (
                np.log(central.mu(name, ages, year)).mean()
                for year in (first, last, last + _NEAR_YEARS)
            )
            past, future = (before - now) / (last - first), (now - later) / _NEAR_YEARS
            if abs(future - past) > _NOTABLE_DEPARTURE:
                found.append(f"{future:.1%} a year for {name} ({past:.1%} in {first}-{last})")
        return " and ".join(found)

    def _rises(self, notable: bool) -> str:
        """The ages at which the central rates rise in the long run, in words."""
        projection, found = self._projection, []
        ages = np.arange(projection.ages.first, projection.ages.oldest + 1)
        limits = np.where(ages < _OLD_AGE, _NOTABLE_RISE, _NOTABLE_RISE_WHEN_OLD) * notable
        estimates = projection.estimates
        cohort_drift = np.zeros(len(projection.surfaces))
        if estimates.cohort_process is not None:
            far = estimates.cohort_process.effects(np.zeros((200, len(cohort_drift), 1)))
            cohort_drift = (far[-1] - far[-2])[:, 0]
        for number, (name, surface) in enumerate(projection.surfaces.items()):
            drift = estimates.walk.drift[estimates.structures[name].rows, 0]
            yearly = (
                surface.loadings[ages, :, 0] @ drift + surface.b0[ages, 0] * cohort_drift[number]
            )
            if (rising := ages[yearly > limits + 1e-9]).size:
                found.append(f"{name} ages {_runs(rising)} (by up to {yearly.max():.1%} a year)")
        return " and ".join(found)


class Forecastable(Source):
    """A source that makes its own forecast."""

    def forecast(self, **options: Any) -> Forecast:
        """The stochastic basis that continues the model. `options` are `Forecast`'s fields."""
        forecast = Forecast(source=self, **options)
        for caution in forecast.cautions():
            warn(caution)
        return forecast


def _runs(ages: Ints) -> str:
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
