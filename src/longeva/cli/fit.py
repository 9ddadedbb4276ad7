"""`longeva fit`: fit, compare and backtest mortality models, and write out the results."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longeva.cli import flags
from longeva.cli.console import JsonFlag, console, print_json, progress_bar, reporting_problems
from longeva.cli.fit_ensemble import run_annuity_backtest, run_ensemble
from longeva.cli.fit_outputs import check_outputs, write_outputs
from longeva.cli.fit_paper_model import PAPER_MODELS, fit_paper_model
from longeva.cli.fit_trends import TREND_MODELS, run_trend_model
from longeva.cli.flags import READING, Text, Whole, given, option, pairs, refuse, span
from longeva.errors import ConvergenceError, InputError, warn

if TYPE_CHECKING:
    from longeva.models.fitting.fitted import Fit
    from longeva.models.forecast.basis import Forecast
    from longeva.models.outputs.model_comparison import ModelComparison

_FIT, _TEST, _OUT = "Estimation", "Backtest", "Forecast and output"
_ANNUITIES = "Backtest of annuities"
_TRENDS = "CMI-style, MP-style, functional and P-spline models"
_PAPERS = "Polynomial model and jump-diffusion"


def _flag(name: str, text: str, panel: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


def fit(
    context: typer.Context,
    data: Annotated[
        str, typer.Argument(help="A file, a folder with HMD deaths and exposures, or bundled:us.")
    ],
    more: Annotated[
        list[str] | None, typer.Argument(help="More countries, for --backtest-annuities.")
    ] = None,
    model: Annotated[
        str,
        option(
            "lc, cbd, apc, rh, m6, m7, m8, plat, apci or li-lee; several, with commas, to compare. "
            "Or, alone, ensemble (recommended), cmi-style, mp-style, functional, "
            "coherent-functional, p-spline, polynomial or jump-diffusion.",
            "NAMES",
            default=True,
        ),
    ] = "lc",
    link: Annotated[Text, option("log or logit.", "NAME", default="the model's own")] = None,
    sex: Annotated[Text, option("male, female or total.", "NAME", default="both sexes")] = None,
    ages: Annotated[
        Text, option("Such as 55-89.", "RANGE", default="lc 0-100, others 55-89")
    ] = None,
    years: Annotated[Text, option("Such as 1961-2011.", "RANGE", default="from 1950")] = None,
    clip: Annotated[
        Whole, option("Cohorts left out at each end.", "N", default="3 with a cohort effect")
    ] = None,
    json: JsonFlag = False,
    exclude_years: Annotated[Text, option("Such as 2020,2021.", "YEARS", _FIT)] = None,
    method: Annotated[Text, option("likelihood or least-squares.", "NAME", _FIT)] = None,
    match_deaths: Annotated[
        bool, _flag("--match-deaths", "Reset least-squares k to total deaths.", _FIT)
    ] = False,
    hunt_villegas: Annotated[
        bool, _flag("--hunt-villegas", "Keep rh's cohort effect free of a trend.", _FIT)
    ] = False,
    bootstrap: Annotated[Whole, option("Bootstrap refits for --save to keep.", "N", _FIT)] = None,
    backtest: Annotated[bool, _flag("--backtest", "Test out of sample.", _TEST)] = False,
    horizon: Annotated[Whole, option("Years in each test forecast.", "N", _TEST, "10")] = None,
    origins: Annotated[Whole, option("The number of test refits.", "N", _TEST, "10")] = None,
    backtest_annuities: Annotated[
        bool, _flag("--backtest-annuities", "Score past forecasts of annuities.", _ANNUITIES)
    ] = False,
    origin_years: Annotated[
        Text, option("Last fitted years, such as 1984,1994.", "YEARS", _ANNUITIES, "7 usual cases")
    ] = None,
    age: Annotated[Whole, option("The annuitants' age.", "N", _ANNUITIES, "70")] = None,
    term: Annotated[Whole, option("The years of payments.", "N", _ANNUITIES, "15")] = None,
    fit_years: Annotated[Whole, option("The years in each fit.", "N", _ANNUITIES, "25")] = None,
    interest: Annotated[float | None, option("A yearly rate.", "RATE", _ANNUITIES, "0.02")] = None,
    jump_off: Annotated[Text, option("fitted or observed.", "NAME", _OUT, "fitted")] = None,
    look_back: Annotated[Whole, option("Years behind the drift.", "N", _OUT, "all")] = None,
    save: Annotated[Path | None, option("Save the fit, for a study.", "FILE", _OUT)] = None,
    tables: Annotated[
        Path | None, option("Write period-q.csv and cohort-q.csv here.", "DIR", _OUT)
    ] = None,
    from_year: Annotated[
        Whole, option("The first projected year.", "YEAR", _OUT, "the next after the fit")
    ] = None,
    long_term_rate: Annotated[
        float | None, option("Yearly improvement, such as 0.015.", "RATE", _TRENDS)
    ] = None,
    setting: Annotated[
        list[str] | None,
        option(
            "A study's key for the model, such as smoothing=7.5; repeatable.", "KEY=VALUE", _TRENDS
        ),
    ] = None,
    from_scale: Annotated[
        bool, _flag("--from-scale", "DATA is a scale's file, for mp-style.", _TRENDS)
    ] = False,
    scales: Annotated[
        Path | None, option("Write a projection's scales here, as CSV.", "DIR", _TRENDS)
    ] = None,
    age_order: Annotated[Whole, option("The polynomial's order in age.", "N", _PAPERS, "3")] = None,
    time_order: Annotated[Whole, option("Its order in time.", "N", _PAPERS, "1")] = None,
    jumps: Annotated[Text, option("permanent or one-year.", "NAME", _PAPERS, "permanent")] = None,
    series: Annotated[bool, _flag("--series", "DATA is an index by year.", _PAPERS)] = False,
    holds: Annotated[Text, option("Whether the rates are m or q.", "NAME", READING)] = None,
    per: Annotated[Whole, option("Lives that rates are per, such as 1000.", "N", READING)] = None,
    exposure: Annotated[Text, option("central or initial.", "NAME", READING)] = None,
    where: Annotated[
        list[str] | None, option("The rows to read; repeatable.", "HEADING=VALUE", READING)
    ] = None,
    columns: flags.Columns = None,
    ignore_columns: flags.IgnoreColumns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    delimiter: flags.Delimiter = None,
    decimal: flags.Decimal = None,
    header_row: flags.HeaderRow = None,
    skip_rows: flags.SkipRows = None,
) -> None:
    """Fit a mortality model, or compare several."""
    from longeva.models.outputs.model_comparison import compare_models
    from longeva.readers.intake import ReadOptions
    from longeva.readers.mortality import read_mortality
    from longeva.readers.provenance import recording

    with reporting_problems(context):
        models = [name.strip() for name in model.split(",")]
        settings = given(
            link=link,
            ages=span(ages, "--ages", "55-89"),
            years=span(years, "--years", "1961-2011"),
            clip=clip,
            exclude_years=_years(exclude_years, "--exclude-years"),
            method=method,
            match_deaths=match_deaths,
            hunt_villegas=hunt_villegas,
            bootstrap=bootstrap,
        )
        options = given(jump_off=jump_off, look_back=look_back)
        rolling = given(horizon=horizon, origins=origins)
        layout = given(
            columns=pairs(columns, "--columns", "deaths=Tote"),
            ignore_columns=ignore_columns,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            skip_rows=skip_rows,
        )
        reading = given(sex=sex, holds=holds, per=per, exposure=exposure)
        reading |= given(where=pairs(where, "--where", "Sex=Male"), options=ReadOptions(**layout))
        outputs = given(save=save, tables=tables)
        papers = given(age_order=age_order, time_order=time_order, jumps=jumps, series=series)
        annuity = given(age=age, term=term, fit_years=fit_years, interest=interest)
        annuity |= given(origin_years=_years(origin_years, "--origin-years"))
        trends = given(
            long_term_rate=long_term_rate, setting=setting, from_scale=from_scale, scales=scales
        )
        others = settings | papers | trends | options | rolling | outputs
        others |= given(backtest=backtest, from_year=from_year)
        if backtest_annuities:
            run_annuity_backtest([data, *(more or ())], models, reading, others | annuity, json)
            return
        refuse(annuity, True, "it needs --backtest-annuities")
        if more:
            raise InputError(f'only --backtest-annuities takes more data, such as "{more[0]}".')
        if any(name.lower() in TREND_MODELS for name in models):
            run_trend_model(models, data, reading, others, json)
            return
        if model in PAPER_MODELS:
            fit_paper_model(model, data, reading, others, json)
            return
        if "ensemble" in map(str.lower, models):
            if len(models) > 1:
                problem = "the ensemble has no likelihood; compare it with --backtest-annuities."
                raise InputError(problem, "--model")
            run_ensemble(data, reading, others, json)
            return
        projects = len(models) == 1 and (tables is not None or not json)
        refuse(papers, True, "it is for the polynomial model or the jump-diffusion")
        refuse(trends, True, "it is for CMI-style, MP-style, functional or P-spline models")
        refuse(rolling, not backtest, "it needs --backtest")
        refuse(given(bootstrap=bootstrap), save is None, "only --save keeps the refits")
        refuse(outputs, len(models) > 1, "it needs a single model")
        refuse(given(from_year=from_year), not projects, "nothing is projected")
        refuse(options, not (projects or backtest), "nothing is projected")
        with recording() as readings:
            observed = read_mortality(data, **reading)
        check_outputs(save, tables, readings)
        with progress_bar():
            test = backtest and rolling | {"options": options}
            comparison = compare_models(observed, models, backtest=test, **settings)
        forecast = None
        if len(models) == 1 and comparison.fits:
            (fitted,) = comparison.fits.values()
            if projects:
                forecast = _forecast(fitted, options, needed=bool(tables or options or from_year))
            year = from_year or int(fitted.window.grid.years[-1]) + 1
            write_outputs(fitted, forecast, year, save, tables, readings)
        _print(comparison, forecast, from_year, json)
        if comparison.failures:
            failed = f"not every fit converged: see {', '.join(comparison.failures)} above."
            raise ConvergenceError(failed if len(models) > 1 else comparison.failures.popitem()[1])


def _years(text: str | None, flag: str) -> list[int] | None:
    """Years and ranges of years, with commas between."""
    if text is None:
        return None
    years: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{4})(?:\s*[-–]\s*(\d{4}))?\s*", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise InputError(f'"{part}" is not a year. Write like 2020,2021.', flag)
        years += span
    return years


def _forecast(fitted: "Fit", options: dict[str, Any], needed: bool) -> "Forecast | None":
    """The forecast; one that was not asked for does not spoil a good fit by failing."""
    try:
        return fitted.forecast(**options)
    except InputError as error:
        if needed:
            raise
        warn(f"there is no forecast: {error.problem}")
        return None


def _print(
    comparison: "ModelComparison", forecast: "Forecast | None", year: int | None, as_json: bool
) -> None:
    is_single = len(comparison.models) == 1
    if as_json:
        content = comparison.to_dict()
        print_json(content["models"][0] if is_single else content)
        return
    from longeva.report.fit_terminal import backtest_summary, comparison_summary, fit_summary

    if comparison.fits and is_single:
        console().print(fit_summary(comparison.fits[comparison.models[0]], forecast, year))
    elif comparison.fits:
        console().print(comparison_summary(comparison))
    if comparison.backtests:
        console().print(backtest_summary(comparison.backtests))
