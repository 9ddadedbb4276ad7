"""The `[mortality.NAME]` tables of the functional model and of P-splines."""

from collections.abc import Mapping
from typing import Any

from longeva.errors import InputError
from longeva.models.forecast.basis import Forecast
from longeva.models.smooth.functional import FunctionalSettings
from longeva.models.smooth.named_fits import fit_smooth
from longeva.models.smooth.p_splines import P_SPLINE, SplineSettings
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.models.smooth.spline_forecast import SplineForecast
from longeva.simulation.basis import Basis
from longeva.study.format.form import Form
from longeva.study.inputs import sources

_FILLED = ("source", "name", "options", "coherent", "cohort_order")
FUNCTIONAL_FIT = Form(
    '`[mortality.NAME]` with `model = "functional"` or `"coherent-functional"`',
    (sources.DataKey, FunctionalSettings, Forecast, *sources.READING),
    _FILLED,
)
SPLINE_FIT = Form(
    '`[mortality.NAME]` with `model = "p-spline"`',
    (sources.DataKey, SplineSettings, SplineForecast, *sources.READING),
    _FILLED,
)
FORMS = (FUNCTIONAL_FIT, SPLINE_FIT)


def build_smooth(model: str, name: str, table: Mapping[str, Any]) -> tuple[Basis, SmoothFit]:
    if "fit" in table:
        raise InputError("a saved fit says which model it is; remove this.", "model")
    form = SPLINE_FIT if model == P_SPLINE else FUNCTIONAL_FIT
    data, settings, options, stated, layout = form.split(table)
    observed = sources.read_data(sources.DataKey(**data).data, stated | layout)
    fitted = fit_smooth(model, observed, **settings)
    return fitted.forecast(**options, name=name), fitted
