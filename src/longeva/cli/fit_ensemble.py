"""`longeva fit` for the ensemble, and for the backtest of annuities."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from longeva.cli.console import console, print_json, progress_bar
from longeva.cli.fit_outputs import check_outputs, write_outputs
from longeva.cli.flags import given, refuse
from longeva.errors import InputError

_ENSEMBLE_FLAGS = ("ages", "years", "exclude_years", "save", "tables", "from_year")
_ANNUITY_FLAGS = {
    "ages": "ages",
    "origin_years": "origins",
    "age": "age",
    "term": "term",
    "fit_years": "fit_years",
    "interest": "rate",
}


def run_ensemble(
    data: str, reading: Mapping[str, Any], flags: dict[str, Any], as_json: bool
) -> None:
    """Fit, write and print. `reading` holds the reader's keywords, and `flags` the others given."""
    from longeva.models.ensemble.ensemble_fit import fit_ensemble
    from longeva.readers.mortality import read_mortality
    from longeva.readers.provenance import recording
    from longeva.report.fit_terminal import ensemble_summary

    refuse(given(backtest=flags.get("backtest")), True, "--backtest-annuities tests the ensemble")
    refuse([key for key in flags if key not in _ENSEMBLE_FLAGS], True, "the ensemble lacks it")
    save, tables, year = (flags.pop(key, None) for key in ("save", "tables", "from_year"))
    refuse(given(from_year=year), as_json and tables is None, "nothing is projected")
    with recording() as readings:
        observed = read_mortality(data, **reading)
    check_outputs(save, tables, readings)
    fitted = fit_ensemble(observed, **flags)
    forecast = fitted.forecast()
    year = year or forecast.last_fitted_year + 1
    write_outputs(fitted, forecast, year, save, tables, readings)
    if as_json:
        print_json(fitted.to_dict())
    else:
        console().print(ensemble_summary(fitted, forecast, year))


def run_annuity_backtest(
    sources: Sequence[str],
    models: Sequence[str],
    reading: Mapping[str, Any],
    flags: dict[str, Any],
    as_json: bool,
) -> None:
    """Score `models` on every one of `sources`, and print."""
    from longeva.models.outputs.annuity_backtest import backtest_annuities
    from longeva.readers.mortality import read_mortality
    from longeva.report.fit_terminal import annuity_backtest_summary

    unused = [key for key in flags if key not in _ANNUITY_FLAGS]
    refuse(unused, True, "--backtest-annuities makes its own fits, with each model's defaults")
    if len({Path(source).resolve() for source in sources}) < len(sources):
        raise InputError("the same data are named twice, and would count twice.", "DATA")
    names = [Path(source).name for source in sources]
    named = zip(names if len(set(names)) == len(names) else sources, sources, strict=True)
    data: dict[str, Any] = {name: read_mortality(source, **reading) for name, source in named}
    try:
        with progress_bar():
            terms = {_ANNUITY_FLAGS[key]: value for key, value in flags.items()}
            test = backtest_annuities(data, models, **terms)
    except InputError as error:
        keys = {term: key for key, term in _ANNUITY_FLAGS.items()} | {"models": "model"}
        raise InputError(error.problem, keys.get(error.key.partition("[")[0], error.key)) from None
    if as_json:
        print_json(test.to_dict())
    else:
        console().print(annuity_backtest_summary(test))
