"""`longeva fit` for projections to a long-term rate, the functional model and P-splines."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from longeva.cli.console import console, print_json
from longeva.cli.fit_outputs import check_outputs, write_outputs
from longeva.cli.flags import given, pairs, refuse
from longeva.errors import InputError

if TYPE_CHECKING:
    from longeva.models.improvement.converging import ConvergingProjection
    from longeva.readers.provenance import Reading

_CELLS = ("ages", "years", "setting", "tables", "from_year")
_CONVERGING = (*_CELLS, "long_term_rate", "scales")
_SMOOTH = (*_CELLS, "exclude_years", "save", "backtest", "horizon", "origins")
TREND_MODELS = {
    "cmi-style": _CONVERGING,
    "mp-style": (*_CONVERGING, "from_scale"),
    "functional": (*_SMOOTH, "jump_off", "look_back"),
    "coherent-functional": (*_SMOOTH, "jump_off", "look_back"),
    "p-spline": _SMOOTH,
}
_INSTEAD = {
    "save": "a projection is kept as its scales, which --scales writes",
    "exclude_years": "a projection takes weights: --setting 'year_weights={2020=0,2021=0}'",
}


def run_trend_model(
    models: list[str], data: str, reading: Mapping[str, Any], flags: dict[str, Any], as_json: bool
) -> None:
    """Fit, write and print. `reading` holds the reader's keywords, and `flags` the others given."""
    model = next(name for name in map(str.lower, models) if name in TREND_MODELS)
    is_converging = "scales" in TREND_MODELS[model]
    if len(models) > 1:
        fix = "fit it alone" if is_converging else "compare it with --backtest-annuities"
        raise InputError(f"{model} has no AIC to set beside another model's; {fix}.", "--model")
    for key in flags:
        refuse([key], key not in TREND_MODELS[model], _INSTEAD.get(key, f"{model} lacks it"))
    is_printed = not as_json or "tables" in flags
    refuse(given(from_year=flags.get("from_year")), not is_printed, "nothing is projected")
    settings = _settings(flags.pop("setting", None))
    for key in settings.keys() & {*flags, "coherent", "model", "data", "history"}:
        raise InputError(f"another argument gives {key}; remove it here.", "--setting")
    (_converging if is_converging else _smooth)(model, data, reading, flags, settings, as_json)


def _settings(items: list[str] | None) -> dict[str, Any]:
    """Keys with values that are written as in a study file."""
    found = {}
    for key, text in (pairs(items, "--setting", "smoothing=7.5") or {}).items():
        try:
            found[key.replace("-", "_")] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            problem = f"write the value of {key} as in a study: 7.5, [10, 100] or {{2020=0}}."
            raise InputError(problem, "--setting") from None
    return found


def _smooth(
    model: str,
    data: str,
    reading: Mapping[str, Any],
    flags: dict[str, Any],
    settings: dict[str, Any],
    as_json: bool,
) -> None:
    from longeva.models.outputs.backtesting import backtest
    from longeva.models.smooth.named_fits import fit_smooth
    from longeva.readers.mortality import read_mortality
    from longeva.readers.provenance import recording
    from longeva.report.fit_terminal import backtest_summary, smooth_summary

    save, tables, year, tested = (
        flags.pop(k, None) for k in ("save", "tables", "from_year", "backtest")
    )
    rolling = {key: flags.pop(key) for key in ("horizon", "origins") if key in flags}
    options = {key: flags.pop(key) for key in ("jump_off", "look_back") if key in flags}
    refuse(rolling, not tested, "it needs --backtest")
    refuse(options, as_json and not (tables or tested), "nothing is projected")
    with recording() as readings:
        observed = read_mortality(data, **reading)
    check_outputs(save, tables, readings)
    fitted = fit_smooth(model, observed, **flags, **settings)
    forecast = fitted.forecast(**options)
    test = backtest(fitted, **rolling, options=options) if tested else None
    year = year or forecast.last_fitted_year + 1
    write_outputs(fitted, forecast, year, save, tables, readings)
    if as_json:
        print_json(fitted.to_dict() | ({} if test is None else {"backtest": test.to_dict()}))
        return
    console().print(smooth_summary(fitted, forecast, year))
    if test is not None:
        console().print(backtest_summary({model: test}))


def _converging(
    model: str,
    data: str,
    reading: Mapping[str, Any],
    flags: dict[str, Any],
    settings: dict[str, Any],
    as_json: bool,
) -> None:
    from longeva.models.improvement.cmi import cmi_style
    from longeva.models.improvement.mp import mp_style
    from longeva.readers.mortality import read_mortality
    from longeva.readers.provenance import recording
    from longeva.report.fit_terminal import projection_summary

    scales, tables, year = (flags.pop(key, None) for key in ("scales", "tables", "from_year"))
    if "long_term_rate" not in flags | settings:
        raise InputError("give the rate of your choice, such as 0.015.", "--long-term-rate")
    is_scale = flags.pop("from_scale", model == "mp-style" and data.lower().startswith("soa:"))
    refuse(given(tables=tables), is_scale, "a scale has no rates of mortality")
    with recording() as readings:
        history: Any = _scale(data, reading) if is_scale else read_mortality(data, **reading)
    for folder in (scales, tables):
        check_outputs(None, folder, readings)
    projection = (cmi_style if model == "cmi-style" else mp_style)(history, **flags, **settings)
    year = projection.jump_off_year + 1 if year is None else year
    if not (first := projection.scale(projection.populations[0]).first_year or 0) <= year <= 2300:
        raise InputError(f"give a year from {first} to 2300.", "--from-year")
    for path in _written(projection, year, scales, tables, readings):
        typer.echo(f"Wrote {path}", err=True)
    if as_json:
        print_json(projection.to_dict())
    else:
        console().print(projection_summary(projection, year))


def _scale(source: str, reading: Mapping[str, Any]) -> dict[str, Any]:
    """One scale, under the sex that the flag or its own name gives."""
    from longeva.readers.by_age.clues import sex_in
    from longeva.readers.tables import read_scale

    refuse([key for key in reading if key in ("holds", "exposure")], True, "the file is a scale")
    scale = read_scale(source, **reading)
    return {reading.get("sex") or sex_in(scale.name) or "total": scale}


def _written(
    projection: "ConvergingProjection",
    year: int,
    scales: Path | None,
    tables: Path | None,
    readings: "list[Reading]",
) -> list[Path]:
    from longeva.readers.output import write_files
    from longeva.report.fit_tables import projected_csv

    written = (
        [] if tables is None else write_files(tables, projected_csv(projection, year), readings)
    )
    if scales is not None:
        frames = {name: projection.scale(name).to_frame() for name in projection.populations}
        files = {f"scale-{n}.csv": one.to_csv(lineterminator="\n") for n, one in frames.items()}
        written += write_files(scales, files, readings)
    return written
