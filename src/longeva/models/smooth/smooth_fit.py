"""What the functional model and the P-splines have in common as fits."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.models.family.choices import AgeRange, YearRange
from longeva.models.family.likelihood import Counts
from longeva.models.family.specification import Specification
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted_cells import scaled_residuals
from longeva.models.fitting.notional_exposure import NOTIONAL_EXPOSURE, notional_exposure
from longeva.models.fitting.on_data import FittedToData
from longeva.models.fitting.window import Window, open_window, with_defaults
from longeva.models.forecast.continuation import Continuation
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import q_from_force
from longeva.terms import Terms, Year

_FEWEST = 10
_PANDEMIC_YEARS = (1918, 2020, 2021)


class SmoothSettings(Terms):
    """Which cells are fitted."""

    populations: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The populations to fit; by default all, less a "total" that stands beside both sexes."""
    ages: AgeRange | None = None
    """First and last age; by default the data's within 0-100, or 55-89 for P-splines."""
    years: YearRange | None = None
    """First and last year; by default the data's, from 1950."""
    exclude_years: tuple[Year, ...] = ()
    """Years left out of the fit, such as those of a pandemic."""

    _AGES_LIKE: ClassVar[str] = "lc"

    @property
    def model(self) -> str:
        """The model's name in a study."""
        raise NotImplementedError

    def window(self, data: Mapping[str, ObservedMortality], *, selected: bool = False) -> Window:
        """The cells that these settings take from `data`, unless those are already `selected`."""
        given = {key: getattr(self, key) for key in SmoothSettings.model_fields}
        whole = with_defaults(FitSettings(model=self._AGES_LIKE, **given), data)
        needs = Specification(name=f"the {self.model} model", period=("constant", "linear"))
        window = open_window(whole.replace(model=needs, link="log"), data, selected=selected)
        for key, labels in (("ages", window.grid.ages), ("years", window.grid.years)):
            if len(labels) < _FEWEST:
                raise InputError(f"{needs.name} needs {_FEWEST} {key}, not {len(labels)}.", key)
        for note in () if selected else window.notes:
            warn(note)
        return window


class SmoothFit(FittedToData, Displayable):
    """A fit that its data and settings fix, and that is quick to make again."""

    _settings: SmoothSettings

    @property
    def settings(self) -> SmoothSettings:
        """The settings, with the cells that were fitted filled in."""
        used = self.window.settings
        return self._settings.replace(**{k: getattr(used, k) for k in SmoothSettings.model_fields})

    @abstractmethod
    def log_rates(self, population: str) -> Floats:
        """The fitted ln m, as ages × years."""

    @abstractmethod
    def forecast(self, **options: Any) -> Continuation:
        """The stochastic basis that continues the fit."""

    @abstractmethod
    def _earlier(self, window: Window, horizon: int, options: Any) -> tuple[Continuation, int]:
        """For a backtest, the forecast from `window`, and how many normal numbers it draws."""

    @abstractmethod
    def _statistics(self, population: str) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """The cells that were fitted, and how well each population is."""
        grid, populations = self.window.grid, {}
        for name, objective in self.window.objectives.items():
            errors = objective.observed() - self.log_rates(name)
            populations[name] = {
                "nobs": int(np.count_nonzero(objective.weights)),
                "rmse": float(np.sqrt(np.nanmean(errors**2))),
            } | self._statistics(name)
        return {
            "model": self._settings.model,
            "ages": [int(grid.ages[0]), grid.last_age],
            "years": [int(grid.years[0]), int(grid.years[-1])],
            "exclude_years": list(self.window.settings.exclude_years),
            "nobs": sum(own["nobs"] for own in populations.values()),
            "populations": populations,
        }

    def _cells(self, population: str) -> tuple[Floats, Floats]:
        logs = self.log_rates(population)
        return q_from_force(np.exp(logs)), scaled_residuals(self.window, population, logs)

    def _describe_data(self) -> dict[str, str]:
        stated, settings = super()._describe_data(), self.window.settings
        if settings.exclude_years:
            stated["Left out"] = ", ".join(map(str, settings.exclude_years))
        return (
            stated if settings.method == "likelihood" else stated | {"Exposures": NOTIONAL_EXPOSURE}
        )

    def _pandemic_cautions(self) -> list[str]:
        years = [str(year) for year in _PANDEMIC_YEARS if year in self.window.grid.years]
        text = (
            f"the fit includes {' and '.join(years)}, so a pandemic counts as part of the trend. "
            "Consider adding to `exclude_years`."
        )
        return [text] if years else []

    def __repr__(self) -> str:
        cells = self._describe_data()["Fitted to"]
        return f"<{type(self).__name__} {', '.join(self.populations)}, {cells}>"


def counts_in(window: Window, population: str) -> tuple[Floats, Floats]:
    """Deaths and exposures, which are notional for rates alone, and 0 in cells with no weight."""
    objective = window.objectives[population]
    if isinstance(objective, Counts):
        return objective.deaths * objective.weights, objective.exposures * objective.weights
    m = np.nan_to_num(np.exp(objective.observed()))
    exposures = notional_exposure(m, window.grid.widths) * objective.weights
    return m * exposures, exposures
