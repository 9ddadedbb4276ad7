"""The study's `[mortality.NAME]` tables: which kind each is, and the fitted kinds."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from longeva.errors import InputError, one_of, under_key
from longeva.models.bases.realised import RealisedMortality
from longeva.models.bases.shock import Shock
from longeva.models.ensemble.ensemble_basis import EnsembleForecast
from longeva.models.ensemble.ensemble_fit import EnsembleFit, EnsembleSettings, fit_ensemble
from longeva.models.family.specification import MODELS
from longeva.models.fitting.fit_settings import FitSettings
from longeva.models.fitting.fitter import fit
from longeva.models.forecast.basis import Forecast
from longeva.models.forecast.given import GivenModel
from longeva.models.smooth.named_fits import SMOOTH_MODELS
from longeva.models.smooth.p_splines import SplineFit
from longeva.models.smooth.spline_forecast import SplineForecast
from longeva.pricing.principles.distorted_lifetimes import DistortedLifetimes
from longeva.readers.fits import read_fit
from longeva.simulation.basis import Basis
from longeva.simulation.settings import Simulation
from longeva.study.format.form import Form, require_one_of
from longeva.study.inputs import paper_models, projections, smooth_models, sources
from longeva.study.inputs.experience import FROM_EXPERIENCE, build_from_experience
from longeva.study.inputs.table_mortality import LAW, TABLE, build_table
from longeva.terms import FilePath, Terms

Entries = Mapping[str, Any]


class Estimation(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


class Built(NamedTuple):
    basis: Basis
    fit: Estimation | None = None


class SavedFit(Terms):
    fit: FilePath
    """A file saved by `longeva fit --save`."""


_FILLED = ("source", "name", "options")
FITTED = Form(
    "`[mortality.NAME]` with `data` and a model of the age-period-cohort family",
    (sources.DataKey, FitSettings, Forecast, *sources.READING),
    _FILLED,
)
ENSEMBLE_FIT = Form(
    '`[mortality.NAME]` with `model = "ensemble"`',
    (sources.DataKey, EnsembleSettings, EnsembleForecast, *sources.READING),
    _FILLED,
)
SAVED_ENSEMBLE = Form(
    "`[mortality.NAME]` with a saved `fit` of the ensemble", (SavedFit, EnsembleForecast), _FILLED
)
SAVED_SPLINES = Form(
    "`[mortality.NAME]` with a saved `fit` of P-splines", (SavedFit, SplineForecast), _FILLED
)
_SAVED_FORMS: dict[type, Form] = {EnsembleFit: SAVED_ENSEMBLE, SplineFit: SAVED_SPLINES}
SAVED = Form("`[mortality.NAME]` with a saved `fit`", (SavedFit, Forecast), _FILLED)
GIVEN = Form("`[mortality.NAME]` with given parameters", (GivenModel, Forecast), _FILLED)
SHOCK = Form('`[mortality.NAME]` with `model = "shock"`', (Shock,))
DISTORTED = Form('`[mortality.NAME]` with `model = "wang-lifetime"`', (DistortedLifetimes,))
REALISED = Form(
    '`[mortality.NAME]` with `model = "realised"`',
    (sources.DataKey, RealisedMortality, *sources.READING),
    _FILLED,
)
FORMS = (
    TABLE,
    LAW,
    ENSEMBLE_FIT,
    FITTED,
    SAVED,
    SAVED_ENSEMBLE,
    SAVED_SPLINES,
    GIVEN,
    *projections.FORMS,
    *smooth_models.FORMS,
    *paper_models.FORMS,
    SHOCK,
    DISTORTED,
    REALISED,
    FROM_EXPERIENCE,
)


def _ensemble(name: str, table: Entries) -> tuple[Basis, Estimation]:
    if "fit" in table:
        raise InputError("a saved fit says which model it is; remove this.", "model")
    data, settings, options, stated, layout = ENSEMBLE_FIT.split(table)
    observed = sources.read_data(sources.DataKey(**data).data, stated | layout)
    fitted = fit_ensemble(observed, **settings)
    return fitted.forecast(**options, name=name), fitted


def _shock(name: str, table: Entries) -> tuple[Basis, None]:
    stream: dict[str, Any] = {"name": name} if "standard_deviation" in table else {}
    return Shock(**stream | dict(table)), None


def _realised(name: str, table: Entries) -> tuple[Basis, None]:
    data, terms, stated, options = REALISED.split(table)
    observed = sources.read_data(sources.DataKey(**data).data, stated | options)
    return RealisedMortality(data=observed, **terms), None


OTHER_MODELS: dict[str, Callable[[str, Entries], tuple[Basis, Estimation | None]]] = {
    "ensemble": _ensemble,
    "cmi-style": projections.build_cmi_style,
    "mp-style": projections.build_mp_style,
    **{model: partial(smooth_models.build_smooth, model) for model in SMOOTH_MODELS},
    "jumps": paper_models.build_jumps,
    "jump-diffusion": paper_models.build_jump_diffusion,
    "polynomial": paper_models.build_polynomial,
    "shock": _shock,
    "wang-lifetime": lambda name, table: (DistortedLifetimes(**table), None),
    "realised": _realised,
    "experience": build_from_experience,
}


def build_mortality(name: str, table: Entries, simulation: Simulation) -> Built:
    """The basis that one table describes. Its name in the study names its random numbers."""
    if "." in name:
        raise InputError("a dot picks one country of a model, so a name cannot have one.")
    model = table.get("model")
    if isinstance(model, str):
        model = one_of(model.lower(), [*MODELS, *OTHER_MODELS], "model")
        if model in OTHER_MODELS:
            terms = {key: value for key, value in table.items() if key != "model"}
            return Built(*OTHER_MODELS[model](name, terms))
    kind = require_one_of(table, ("table", "law", "data", "fit", "drift"), FORMS)
    if kind in ("table", "law"):
        return Built(build_table(name, table))
    if kind == "drift":
        parameters, options = GIVEN.split(table)
        return Built(GivenModel(**parameters).forecast(**options, name=name))
    if kind == "fit":
        path = SavedFit(fit=table["fit"]).fit
        with under_key("fit"):
            fitted = read_fit(path)
        options = _SAVED_FORMS.get(type(fitted), SAVED).split(table)[1]
    else:
        data, settings, options, stated, layout = FITTED.split(table)
        observed = sources.read_data(data["data"], stated | layout)
        fitted = fit(observed, simulation=simulation, **settings)
    return Built(fitted.forecast(**options, name=name), fitted)
