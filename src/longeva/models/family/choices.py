"""A choice of model, ages and years, as fitted and given models both state it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from longeva.errors import InputError, one_of
from longeva.models.family.specification import MODELS, Specification
from longeva.terms import Year

ENSEMBLE = "ensemble"
_OWN_FUNCTIONS = {
    "cmi-style": "cmi_style",
    "mp-style": "mp_style",
    "functional": "fit_functional",
    "coherent-functional": "fit_functional",
    "p-spline": "fit_p_splines",
}
Age = Annotated[int, Field(ge=0, le=130)]


def _known_model(model: Any) -> Any:
    if isinstance(model, Mapping):
        return Specification(**model)
    if model == ENSEMBLE:
        raise InputError("the ensemble is fitted to data by its own function, `fit_ensemble`.")
    if isinstance(model, str) and model in _OWN_FUNCTIONS:
        raise InputError(f"{model} is fitted by its own function, `{_OWN_FUNCTIONS[model]}`.")
    return one_of(model.lower(), MODELS, "") if isinstance(model, str) else model


def _rising(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] >= span[1]:
        raise InputError(f"give the first and then a later one, not {span[0]} and {span[1]}.")
    return span


Model = Annotated[str | Specification, BeforeValidator(_known_model)]
AgeRange = Annotated[tuple[Age, Age], AfterValidator(_rising)]
YearRange = Annotated[tuple[Year, Year], AfterValidator(_rising)]


def specification_of(model: str | Specification) -> Specification:
    return MODELS[model] if isinstance(model, str) else model
