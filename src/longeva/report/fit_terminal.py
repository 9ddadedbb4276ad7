"""Fitted models, their comparison and their forecast, on the terminal."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from longeva.display import readable
from longeva.models.ensemble.ensemble_fit import EnsembleFit
from longeva.models.fitting.fitted import Fit, Statistics
from longeva.models.forecast.basis import Forecast
from longeva.models.improvement.converging import ConvergingProjection
from longeva.models.jumps.diffusion_fit import JumpDiffusionFit
from longeva.models.outputs.annuity_backtest import AnnuityBacktest
from longeva.models.outputs.backtesting import Backtest
from longeva.models.outputs.model_comparison import ModelComparison
from longeva.models.outputs.projected_tables import cohort_table, period_table
from longeva.models.polynomial.least_squares import PolynomialFit
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.report.content import Table
from longeva.report.terminal_tables import TerminalTables
from longeva.simulation.basis import Basis

_STATISTICS = "Deviance", "Log-likelihood", "Parameters", "Cells", "AIC", "BIC", "RMSE"
_SHARED_ASSUMPTIONS = "Data", "Fitted to", "Estimation", "Left out", "Weights"
_AGE = 65


def fit_summary(fitted: Fit, forecast: Forecast | None, year: int | None) -> TerminalTables:
    """One model: its assumptions, its statistics and, with a forecast, what that implies."""
    names: list[str | None] = [*fitted.populations, *[None] * (len(fitted.populations) > 1)]
    rows = [[name or "together", *_statistics(fitted.statistics(name))] for name in names]
    parts = [_facts((forecast or fitted).assumptions()), _table(["Population", *_STATISTICS], rows)]
    if forecast is not None:
        year = year or forecast.last_fitted_year + 1
        parts += [_dynamics(forecast), _life_expectancies(forecast, year)]
    return TerminalTables(parts)


def comparison_summary(comparison: ModelComparison) -> TerminalTables:
    """Several models, with the best by each measure named."""
    rows = [[name, *_statistics(fitted.statistics())] for name, fitted in comparison.fits.items()]
    stated = next(iter(comparison.fits.values())).assumptions()
    facts = {key: stated[key] for key in _SHARED_ASSUMPTIONS if key in stated}
    facts["Estimation"] = facts["Estimation"].partition(";")[0]
    frame = comparison.to_frame()
    measures = {"aic": "AIC", "bic": "BIC", "backtest_rmse": "backtest error"}
    verdict = {
        f"Lowest {label}": str(frame[key].idxmin())
        for key, label in measures.items()
        if key in frame
    }
    return TerminalTables([_facts(facts | verdict), _table(["Model", *_STATISTICS], rows)])


def backtest_summary(backtests: Mapping[str, Backtest]) -> TerminalTables:
    first = next(iter(backtests.values()))
    rows = [
        [name, f"{test.rmse:.4f}", f"{test.bias:+.4f}", f"{test.coverage:.1%}"]
        for name, test in backtests.items()
    ]
    title = (
        f"Backtest: refits to each of {first.origins[0]}-{first.origins[-1]}, forecast up to "
        f"{first.years_ahead.max()} years; errors are observed less forecast log m."
    )
    headings = ["Model", "RMSE", "Bias", f"Inside the {first.level:.0%} interval"]
    return TerminalTables([_table(headings, rows, title)])


def ensemble_summary(fitted: EnsembleFit, forecast: Basis, year: int) -> TerminalTables:
    """The ensemble: its assumptions, what each outlook expects, and what they imply together."""
    members = fitted.to_frame()
    paces = [f"{name} long-run" for name in fitted.populations]
    rows = [
        [
            str(outlook),
            *(f"{own[pace] @ own['weight'] / own['weight'].sum():.2%}" for pace in paces),
        ]
        for outlook, own in members.groupby("outlook", sort=False)
    ]
    outlooks = _table(["Long-run yearly improvement", *fitted.populations], rows)
    facts = _facts(forecast.assumptions())
    return TerminalTables([facts, outlooks, _life_expectancies(forecast, year)])


def smooth_summary(fitted: SmoothFit, forecast: Basis, year: int) -> TerminalTables:
    """The functional model or P-splines: assumptions, the quality of the fit, and what follows."""
    figures = fitted.to_dict()["populations"]
    labels = {"nobs": "Cells", "rmse": "RMSE", "bic": "BIC"}
    keys = figures[fitted.populations[0]]
    headings = [labels.get(key, key.replace("_", " ").capitalize()) for key in keys]
    rows = [[name, *map(readable, own.values())] for name, own in figures.items()]
    quality = _table(["Population", *headings], rows)
    return TerminalTables(
        [_facts(forecast.assumptions()), quality, _life_expectancies(forecast, year)]
    )


def projection_summary(projection: ConvergingProjection, year: int) -> TerminalTables:
    """A projection to a long-term rate: its assumptions, and its improvement at a few ages."""
    years, rows = [projection.jump_off_year + ahead for ahead in (0, 5, 10, 20, 40)], []
    for name in projection.populations:
        for age in range(55, 100, 10):
            factors = (projection.scale(name).factors(np.array([age]), y - 1, y) for y in years)
            rows.append([f"{name}, {age}", *(f"{1 - one[0]:.2%}" for one in factors)])
    parts = [_facts(projection.assumptions()), _table(["Yearly fall in q", *map(str, years)], rows)]
    if projection.has_rates:
        parts.append(_life_expectancies(projection, year))
    return TerminalTables(parts)


def annuity_backtest_summary(test: AnnuityBacktest) -> TerminalTables:
    """Each model's record, below what was tested and how little evidence that is."""
    rows = [
        [
            name,
            f"{one.cases:,}",
            *(f"{share:.1%}" for share in (one.coverage, one.above_tail, one.below_tail)),
            f"{one.bias:+.1%}",
            f"{one.crps:.4f}",
        ]
        for name, one in test.scores.items()
    ]
    headings = ["Model", "Cases", "Inside 90%", "Above 99.5%", "Below 0.5%", "Bias", "CRPS"]
    title = "Bias is the realised value over the forecast's mean, less 1. A lower CRPS is better."
    return TerminalTables([_facts(test.assumptions()), _table(headings, rows, title)])


def estimates_summary(fitted: JumpDiffusionFit | PolynomialFit) -> TerminalTables:
    """A model with few parameters: how well it fits, and each estimate with its error."""
    figures = {
        key.replace("_", " "): readable(value) if isinstance(value, float) else str(value)
        for key, value in fitted.to_dict().items()
        if isinstance(value, str | int | float)
    }
    frame = fitted.to_frame().reset_index()
    rows = [
        [cell if isinstance(cell, str) else readable(cell) if cell == cell else "" for cell in row]
        for row in frame.itertuples(index=False)
    ]
    headings = [str(column).replace("_", " ") for column in frame.columns]
    return TerminalTables([_facts(figures), _table(headings, rows)])


def _statistics(of: Statistics) -> list[str]:
    deviance, loglik, aic, bic = (
        "" if value is None else f"{value:,.2f}"
        for value in (of.deviance, of.loglik, of.aic, of.bic)
    )
    return [deviance, loglik, f"{of.npar:,}", f"{of.nobs:,}", aic, bic, f"{of.rmse:.4f}"]


def _dynamics(forecast: Forecast) -> Table:
    frame = forecast.dynamics()
    reverts = bool((frame["persistence"] != 1).any())
    headings = ["Index", "Last value", "Drift", "Its standard error", "Volatility", "Persistence"]
    rows = [
        [str(name), *(f"{value:.4g}" for value in values[: 4 + reverts])]
        for name, values in zip(frame.index, frame.to_numpy(), strict=True)
    ]
    return _table(headings[: 5 + reverts], rows)


def _life_expectancies(forecast: Basis, year: int) -> Table:
    age = max(_AGE, forecast.age_range(forecast.populations[0])[0])
    rows = [
        [
            name,
            f"{period_table(forecast, name, year).life_expectancy(age):.2f}",
            f"{cohort_table(forecast, name, age, year).life_expectancy(age):.2f}",
        ]
        for name in forecast.populations
    ]
    return _table([f"Life expectancy at {age} in {year}", "Period", "Cohort"], rows)


def _facts(facts: Mapping[str, str]) -> Table:
    return Table.of_facts("", facts)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> Table:
    return Table(title, headings, [[cell or None for cell in row] for row in rows])
