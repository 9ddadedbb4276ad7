"""The smoothing models by the names that studies, commands and saved fits give them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from longeva.errors import InputError
from longeva.models.fitting.window import Data
from longeva.models.smooth.functional import (
    COHERENT,
    FUNCTIONAL,
    FunctionalFit,
    FunctionalSettings,
    fit_functional,
)
from longeva.models.smooth.p_splines import P_SPLINE, SplineFit, SplineSettings, fit_p_splines
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.models.smooth.spline_surface import Knots
from longeva.mortality.observed import ObservedMortality

SMOOTH_MODELS = (FUNCTIONAL, COHERENT, P_SPLINE)


def fit_smooth(model: str, data: Data, **settings: Any) -> SmoothFit:
    if model == P_SPLINE:
        return fit_p_splines(data, **settings)
    return fit_functional(data, coherent=model == COHERENT, **settings)


def fit_saved_cells(
    model: str,
    data: Mapping[str, ObservedMortality],
    settings: Mapping[str, Any],
    observed_years: tuple[int, ...],
    dispersions: dict[str, float] | None,
    year_knots: tuple[float, float, int] | None,
) -> SmoothFit:
    """The fit to `data` that hold only its own cells, out of data that had `observed_years`.

    A refit of P-splines keeps its `dispersions` and `year_knots`, so the data do not settle those.
    """
    terms = (SplineSettings if model == P_SPLINE else FunctionalSettings)(**settings)
    window = replace(terms.window(data, selected=True), observed_years=observed_years)
    if isinstance(terms, SplineSettings):
        if year_knots is None or dispersions is None or set(dispersions) != set(data):
            raise InputError("P-splines need their knots, and a dispersion for each population.")
        fitted = SplineFit._of(window, terms)
        return replace(fitted, _dispersions=dispersions, _year_knots=Knots(*year_knots))
    return FunctionalFit._of(window, terms)
