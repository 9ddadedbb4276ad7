"""The files that `longeva fit` writes: a saved fit, and projected tables."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from longeva.errors import InputError

if TYPE_CHECKING:
    from longeva.models.ensemble.ensemble_fit import EnsembleFit
    from longeva.models.fitting.fitted import Fit
    from longeva.models.smooth.smooth_fit import SmoothFit
    from longeva.readers.provenance import Reading
    from longeva.simulation.basis import Basis


def check_outputs(save: Path | None, tables: Path | None, readings: "list[Reading]") -> None:
    from longeva.readers.output import check_targets

    if save is not None:
        check_targets(save.parent, [save.name], readings)
    if tables is not None:
        check_targets(tables)


def write_outputs(
    fitted: "Fit | EnsembleFit | SmoothFit",
    forecast: "Basis | None",
    year: int,
    save: Path | None,
    tables: Path | None,
    readings: "list[Reading]",
) -> None:
    from longeva.readers.fits import save_fit
    from longeva.readers.output import write_files
    from longeva.report.fit_tables import projected_csv

    if forecast is not None and not int(fitted.window.grid.years[0]) <= year <= 2300:
        raise InputError(f"give a year from {fitted.window.grid.years[0]} to 2300.", "--from-year")
    written = []
    if tables is not None and forecast is not None:
        written += write_files(tables, projected_csv(forecast, year), readings)
    if save is not None:
        save_fit(fitted, save, readings)
        written.append(save)
    for path in written:
        typer.echo(f"Wrote {path}", err=True)
