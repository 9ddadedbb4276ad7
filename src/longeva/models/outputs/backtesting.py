"""Rolling out-of-sample tests: refit to earlier years, forecast, and look at what happened."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError
from longeva.models.family.likelihood import force_from_predictor, predictor_from_force
from longeva.models.fitting.estimation import estimate
from longeva.models.fitting.fitted import Fit
from longeva.models.fitting.window import Window, open_window
from longeva.models.forecast.basis import Forecast
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.draws import Shocks
from longeva.terms import Terms
from longeva.terms_help import takes_settings

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_YEARS = 10


class BacktestSettings(Terms):
    """How a backtest rolls."""

    horizon: Annotated[int, Field(ge=1, le=100)] = 10
    """How many years each forecast runs."""
    origins: Annotated[int, Field(ge=1)] = 10
    """How many refits there are; they end in the last years that leave a full horizon."""
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The probability that the forecast intervals claim."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Options for each forecast, such as `jump_off` or `look_back`."""


@dataclass(frozen=True, eq=False)
class Backtest(Displayable):
    """Errors are observed less forecast log m, in every cell with deaths. Nothing is simulated."""

    level: float
    """The probability that the forecast intervals claim."""
    origins: tuple[int, ...]
    """The last fitted year of each refit."""
    years_ahead: Ints
    """How many years beyond its origin each cell lies."""
    errors: Floats
    """The observed less the forecast log m in each cell."""
    covered: Floats
    """One where the cell fell inside its interval, otherwise zero."""

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def bias(self) -> float:
        """The mean error; negative when mortality fell faster than forecast."""
        return float(self.errors.mean())

    @property
    def coverage(self) -> float:
        """The share of cells inside their intervals, to set beside `level`."""
        return float(self.covered.mean())

    def to_frame(self) -> "pd.DataFrame":
        """The three measures by the number of years ahead."""
        import pandas as pd

        cells = pd.DataFrame(
            {"rmse": self.errors**2, "bias": self.errors, "coverage": self.covered}
        )
        means = cells.groupby(pd.Index(self.years_ahead, name="years_ahead")).mean()
        return means.assign(rmse=np.sqrt(means["rmse"]))

    def to_dict(self) -> dict[str, Any]:
        return {
            "rmse": self.rmse,
            "bias": self.bias,
            "coverage": self.coverage,
            "level": self.level,
            "origins": list(self.origins),
            "horizon": int(self.years_ahead.max()),
        }


@takes_settings(BacktestSettings)
def backtest(fitted: Fit | SmoothFit, **settings: Any) -> Backtest:
    """Test `fitted`'s model on its own last years. `settings` are `BacktestSettings`' fields.

    An interval allows for the forecast's randomness, its drift uncertainty and, where exposures
    are known, the Poisson noise in the observed rate.

    Parameters:
        fitted: The fit whose model and data are tested.
        **settings: Any of the keywords under Settings.
    """
    terms, years = BacktestSettings(**settings), fitted.window.grid.years
    possible = years[_FEWEST_YEARS - 1 :]
    possible = possible[possible <= years[-1] - terms.horizon]
    if len(possible) < terms.origins:
        raise InputError(
            f"{terms.origins} refits, each with {_FEWEST_YEARS} years behind it and "
            f"{terms.horizon} ahead, do not fit into {years[0]}-{years[-1]}. Fit more years, or "
            "lower the backtest's `horizon` or `origins`."
        )
    origins = possible[-terms.origins :].tolist()
    scored = np.hstack([_score(fitted, origin, terms) for origin in origins])
    if not scored.size:
        raise InputError("no fitted year falls within it; lengthen it.", "horizon")
    ahead, errors, deviations = scored
    covered = np.abs(deviations) <= NormalDist().inv_cdf((1 + terms.level) / 2)
    return Backtest(terms.level, tuple(origins), ahead.astype(np.int64), errors, covered * 1.0)


def _score(fitted: Fit | SmoothFit, origin: int, terms: BacktestSettings) -> Floats:
    """For each cell after `origin`: years ahead, error, and error in standard deviations."""
    full, grid = fitted.window, fitted.window.grid
    later = grid.years[grid.years > origin].tolist()
    unseen = {"exclude_years": (*full.settings.exclude_years, *later)}
    window = open_window(full.settings.model_copy(update=unseen), full.data, selected=True)
    try:
        forecast, paths = _earlier(fitted, window, terms)
    except ConvergenceError as error:
        raise ConvergenceError(f"in the backtest's refit to {origin}, {error}") from None
    central = forecast.central(origin + 1, terms.horizon)
    moved = _UnitBlock(origin + 1, terms.horizon, paths).scenarios(forecast)
    middles = np.minimum([np.floor(grid.midpoints), np.ceil(grid.midpoints)], CLOSING_AGE - 1)
    scores = [np.empty((3, 0))]
    for name, data in full.data.items():
        for year in (year for year in later if year <= origin + terms.horizon):
            mean, paths_predictor = (
                np.mean([predictor_from_force(s.mu(name, x, year), full.link) for x in middles], 0)
                for s in (central, moved)
            )
            variance, mean = np.sum((paths_predictor - mean) ** 2, axis=1), mean[:, 0]
            column = np.searchsorted(data.years, year)
            seen = data.m[:, column] > 0
            m, force = data.m[seen, column], force_from_predictor(mean[seen], full.link)
            variance = variance[seen]
            if data.exposures is not None:
                rate = force if full.link == "log" else np.expm1(-force) ** 2 / force
                variance += 1 / (data.exposures[seen, column] * rate)
            deviation = (predictor_from_force(m, full.link) - mean[seen]) / np.sqrt(variance)
            scores.append(np.array([np.full(len(m), year - origin), np.log(m / force), deviation]))
    return np.hstack(scores)


def _earlier(fitted: Fit | SmoothFit, window: Window, terms: BacktestSettings) -> tuple[Basis, int]:
    """The forecast of the same model fitted to `window`, and the most normal numbers it draws."""
    if isinstance(fitted, SmoothFit):
        return fitted._earlier(window, terms.horizon, terms.options)
    forecast = Forecast(source=Fit(window, estimate(window, window.objectives)), **terms.options)
    indexes = (1 + terms.horizon) * (len(window.settings.specification.period) + 1)
    cohorts = terms.horizon + len(fitted.window.grid.cohorts)
    return forecast, (indexes + cohorts) * len(window.data)


class _UnitBlock(Block):
    """Each path sets one normal number to 1 and the others to 0.

    The predictor is linear in those numbers, so the paths' squared departures from the central
    one add up to its exact variance.
    """

    def shocks(self, stream: str, years: int, factors: int = 1) -> Shocks:
        units = np.eye((1 + years) * factors, self.paths)
        if stream.endswith("/cohorts"):
            units = units[:, ::-1]  # from the far end, clear of the period indexes' paths
        return Shocks(units[:factors], units[factors:].reshape(years, factors, self.paths))
