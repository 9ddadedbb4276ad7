"""Save a fitted model as versioned JSON, and open it again with no refit."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import astuple, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError, under_key
from longeva.models.ensemble.ensemble_fit import EnsembleFit, EnsembleSettings, ensemble_window
from longeva.models.ensemble.smoothing import Smoothed
from longeva.models.family.choices import ENSEMBLE
from longeva.models.family.parameters import Parameters
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitted import Fit
from longeva.models.fitting.newton import Solution
from longeva.models.fitting.window import Window, open_window, with_defaults
from longeva.models.smooth.named_fits import SMOOTH_MODELS, fit_saved_cells
from longeva.models.smooth.p_splines import SplineFit
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.mortality.observed import ObservedMortality
from longeva.readers.output import write_file
from longeva.readers.provenance import Reading
from longeva.readers.versioned import document_text, read_document
from longeva.terms import Terms

_KIND = "fit"
_Label = Annotated[int, Field(ge=0, le=9999)]
_Cells = list[list[float | None]]


class _Data(Terms):
    name: str
    ages: list[_Label]
    age_widths: list[_Label]
    years: list[_Label]
    deaths: _Cells | None = None
    exposures: _Cells | None = None
    m: _Cells | None = None


class _Parameters(Terms):
    a: list[float]
    b: list[list[float]]
    k: list[list[float]]
    beta: list[float] | None = None
    b0: list[float] | None = None
    g: list[float] | None = None


class _Population(Terms):
    data: _Data
    parameters: _Parameters
    npar: Annotated[int, Field(ge=1, le=1_000_000)]
    iterations: _Label
    rmse: float
    refits: list[_Parameters]


class _SavedFit(Terms):
    settings: FitSettings
    summary: dict[str, Any]
    populations: Annotated[dict[str, _Population], Field(min_length=1)]


class _Surface(Terms):
    data: _Data
    period: list[list[float]]
    cohort: list[float]
    earlier: list[list[float]] = Field(default_factory=list)


class _SavedEnsemble(Terms):
    model: Literal["ensemble"]
    settings: EnsembleSettings
    summary: dict[str, Any]
    observed_years: tuple[_Label, ...]
    populations: Annotated[dict[str, _Surface], Field(min_length=1)]


class _SavedSmooth(Terms):
    model: str
    settings: dict[str, Any]
    summary: dict[str, Any]
    observed_years: tuple[_Label, ...]
    data: Annotated[dict[str, _Data], Field(min_length=1)]
    dispersions: dict[str, Annotated[float, Field(ge=1)]] | None = None
    year_knots: (
        tuple[float, Annotated[float, Field(gt=1)], Annotated[int, Field(le=200)]] | None
    ) = None


def save_fit(
    fitted: Fit | EnsembleFit | SmoothFit,
    path: str | os.PathLike[str],
    inputs: Iterable[Reading] = (),
) -> None:
    """Write `fitted`, with the data it was fitted to and any bootstrap refits.

    `inputs`, from `recording()`, are the files it came from: their hashes are saved, and none of
    them is ever overwritten.

    Parameters:
        fitted: The fit to save.
        path: The JSON file to write.
        inputs: The files that its data were read from.
    """
    inputs = list(inputs)
    write_file(path, fit_text(fitted, inputs), inputs)


def fit_text(fitted: Fit | EnsembleFit | SmoothFit, inputs: Iterable[Reading] = ()) -> str:
    """What `save_fit` writes."""
    if isinstance(fitted, SmoothFit):
        return document_text(_KIND, _smooth_content(fitted), inputs)
    if isinstance(fitted, EnsembleFit):
        return document_text(_KIND, _ensemble_content(fitted), inputs)
    populations = {
        name: {
            "data": _data_content(fitted.data[name]),
            "parameters": _parameters_content(solution.parameters),
            "npar": solution.rank,
            "iterations": solution.iterations,
            "rmse": fitted.statistics(name).rmse,
            "refits": [_parameters_content(refit[name]) for refit in fitted.refits],
        }
        for name, solution in fitted.solutions.items()
    }
    settings = fitted.settings.model_dump(mode="json")
    content = {"settings": settings, "summary": fitted.to_dict(), "populations": populations}
    return document_text(_KIND, content, inputs)


def read_fit(path: str | os.PathLike[str]) -> Fit | EnsembleFit | SmoothFit:
    """Open a saved fit. Its forecasts use the same random numbers as the original's.

    Parameters:
        path: A file written by `save_fit` or by `longeva fit --save`.
    """
    content = read_document(path, _KIND).content
    try:
        with np.errstate(all="ignore"):
            if content.get("model") == ENSEMBLE:
                return _rebuilt_ensemble(_SavedEnsemble(**content))
            if content.get("model") in SMOOTH_MODELS:
                return _rebuilt_smooth(_SavedSmooth(**content))
            return _rebuilt(_SavedFit(**content))
    except InputError as error:
        raise InputError(f"{path} is damaged or has been edited: {error} Fit it again.") from None


def _rebuilt(saved: _SavedFit) -> Fit:
    data = {name: _observed(item.data) for name, item in saved.populations.items()}
    settings = with_defaults(saved.settings, data)
    if set(settings.populations or ()) != set(data):
        raise InputError("they are not the ones in its settings.", "populations")
    # The settings hold the order, which decides each population's random numbers.
    data = {name: data[name] for name in settings.populations or ()}
    window = open_window(settings, data, selected=True)
    solutions, refits = {}, []
    for name in data:
        item = saved.populations[name]
        with under_key(f"populations.{name}"):
            solutions[name] = Solution(
                _parameters(item.parameters, window), item.npar, item.iterations
            )
            refits.append([_parameters(refit, window) for refit in item.refits])
    if len({len(own) for own in refits}) > 1:
        raise InputError("they have different numbers of refits.", "populations")
    together = tuple(dict(zip(data, each, strict=True)) for each in zip(*refits, strict=True))
    fitted = Fit(window, solutions, together)
    for name, item in saved.populations.items():
        if not math.isclose(fitted.statistics(name).rmse, item.rmse, rel_tol=1e-9, abs_tol=1e-12):
            raise InputError(f"the {name} parameters no longer fit the data as they did.")
    return fitted


def _ensemble_content(fitted: EnsembleFit) -> dict[str, Any]:
    populations = {
        name: {"data": _data_content(fitted.data[name]), **_parameters_content(surface)}
        | {"earlier": fitted._earlier[name].tolist()}
        for name, surface in fitted._surfaces.items()
    }
    return {
        "model": ENSEMBLE,
        "settings": fitted.settings.model_dump(mode="json"),
        "summary": fitted.to_dict(),
        "observed_years": list(fitted.window.observed_years),
        "populations": populations,
    }


def _rebuilt_ensemble(saved: _SavedEnsemble) -> EnsembleFit:
    if set(saved.settings.populations or ()) != set(saved.populations):
        raise InputError("they are not the ones in its settings.", "populations")
    data = {name: _observed(item.data) for name, item in saved.populations.items()}
    window = ensemble_window(saved.settings, data, selected=True)
    grid, surfaces, earlier = window.grid, {}, {}
    before = max(len(item.earlier) for item in saved.populations.values()), len(grid.ages)
    for name in window.data:
        item = saved.populations[name]
        with under_key(f"populations.{name}"):
            period = _array(item.period, (len(grid.ages), len(grid.years)), "period")
            surfaces[name] = Smoothed(period, _array(item.cohort, grid.cohorts.shape, "cohort"))
            earlier[name] = _array(item.earlier, before, "earlier").reshape(before)
    fitted = EnsembleFit(replace(window, observed_years=saved.observed_years), surfaces, earlier)
    for name, found in fitted.to_dict()["populations"].items():
        with suppress(KeyError, TypeError):
            stated = [saved.summary["populations"][name][key] for key in found]
            if np.allclose(list(found.values()), stated, rtol=1e-6, atol=1e-9):
                continue
        raise InputError(f"the {name} rates no longer give the fit and the trend that they did.")
    return fitted


def _smooth_content(fitted: SmoothFit) -> dict[str, Any]:
    content = {
        "model": fitted.settings.model,
        "settings": fitted.settings.model_dump(mode="json"),
        "summary": fitted.to_dict(),
        "observed_years": list(fitted.window.observed_years),
        "data": {name: _data_content(item) for name, item in fitted.data.items()},
    }
    if isinstance(fitted, SplineFit):
        content |= {"dispersions": fitted._dispersions, "year_knots": astuple(fitted._year_knots)}
    return content


def _rebuilt_smooth(saved: _SavedSmooth) -> SmoothFit:
    """These models are fitted again from their saved cells, and checked against their summary."""
    data = {name: _observed(item) for name, item in saved.data.items()}
    kept = saved.observed_years, saved.dispersions, saved.year_knots
    with suppress(KeyError, TypeError, ValueError):
        fitted = fit_saved_cells(saved.model, data, saved.settings, *kept)
        before, found = saved.summary["populations"], fitted.to_dict()["populations"]
        pairs = [(own[key], before[name][key]) for name, own in found.items() for key in own]
        if all(math.isclose(now, then, rel_tol=1e-5, abs_tol=1e-9) for now, then in pairs):
            return fitted
    raise InputError("its data and settings do not give the fit that they did.")


def _data_content(data: ObservedMortality) -> dict[str, Any]:
    content: dict[str, Any] = {"name": data.name}
    content |= {key: getattr(data, key).tolist() for key in ("ages", "age_widths", "years")}
    for key in ["m"] if data.deaths is None else ["deaths", "exposures"]:
        rows = getattr(data, key).tolist()
        content[key] = [[None if math.isnan(cell) else cell for cell in row] for row in rows]
    return content


def _parameters_content(parameters: Parameters | Smoothed) -> dict[str, Any]:
    return {key: value.tolist() for key, value in vars(parameters).items() if value is not None}


def _observed(saved: _Data) -> ObservedMortality:
    shape = len(saved.ages), len(saved.years)
    cells: dict[str, Any] = {
        key: _array(getattr(saved, key), shape, key)
        for key in ("deaths", "exposures", "m")
        if getattr(saved, key) is not None
    }
    widths = _array(saved.age_widths, shape[:1], "age_widths")
    return ObservedMortality(saved.ages, saved.years, **cells, age_widths=widths, name=saved.name)


def _parameters(saved: _Parameters, window: Window) -> Parameters:
    grid, model = window.grid, window.settings.specification
    ages, terms = len(grid.ages), len(model.period)
    shapes: Mapping[str, tuple[int, ...] | None] = {
        "a": (ages,),
        "b": (ages, terms),
        "k": (terms, len(grid.years)),
        "beta": (ages,) if model.age_trend else None,
        "b0": None if model.cohort is None else (ages,),
        "g": None if model.cohort is None else (len(grid.cohorts),),
    }
    return Parameters(
        **{key: _array(getattr(saved, key), shape, key) for key, shape in shapes.items() if shape}
    )


def _array(values: Any, shape: tuple[int, ...], key: str) -> Floats:
    fits = values is not None and len(values) == shape[0]
    if not fits or (len(shape) > 1 and any(len(row) != shape[1] for row in values)):
        raise InputError(f"expected {' × '.join(map(str, shape))} numbers.", key)
    return np.array(values, dtype=float)
