"""The `[mortality.NAME]` tables of projections that converge to a long-term rate."""

from collections.abc import Mapping
from typing import Any

from longeva.errors import InputError, under_key
from longeva.models.improvement.cmi import CmiProjection, CmiSettings, cmi_style
from longeva.models.improvement.converging import ConvergingProjection
from longeva.models.improvement.mp import JumpOffYear, MpProjection, mp_style
from longeva.models.improvement.past_cells import PastSettings
from longeva.models.improvement.trend_risk import TrendRisk
from longeva.simulation.basis import Basis, OptionalMortality
from longeva.study.format.form import Form, refuse_keys, require_one_of
from longeva.study.inputs import sources
from longeva.terms import Terms

Entries = Mapping[str, Any]


class TrendRiskKey(Terms):
    trend_risk: OptionalMortality = None  # type: ignore[assignment]
    """The name of a stochastic model, whose departures from its own central path are laid on top.
    The central path stays as it is."""


class _History(Terms):
    data: Any = None
    """A source of observed mortality, a list of them, or sources by sex or by country."""
    scale: Any = None
    """In place of `data`, a scale by age and year such as "soa:3610", or one for each sex."""


_FILLED = ("source", "options")
CMI = Form(
    '`[mortality.NAME]` with `model = "cmi-style"`',
    (sources.DataKey, CmiProjection, CmiSettings, TrendRiskKey, *sources.READING),
    _FILLED,
)
MP = Form(
    '`[mortality.NAME]` with `model = "mp-style"`',
    (_History, MpProjection, JumpOffYear, PastSettings, TrendRiskKey, *sources.READING),
    _FILLED,
)
FORMS = (CMI, MP)


def build_cmi_style(name: str, table: Entries) -> tuple[Basis, ConvergingProjection]:
    data, terms, settings, risk, stated, layout = CMI.split(table)
    _require_rate(terms)
    observed = sources.read_data(sources.DataKey(**data).data, stated | layout)
    projection = cmi_style(observed, **terms, **settings)
    return with_trend_risk(projection, risk), projection


def build_mp_style(name: str, table: Entries) -> tuple[Basis, ConvergingProjection]:
    given, terms, year, settings, risk, stated, layout = MP.split(table)
    _require_rate(terms)
    history: Any
    if require_one_of(given, ("data", "scale"), FORMS) == "data":
        history = sources.read_data(given["data"], stated | layout)
    else:
        refuse_keys(stated | layout, "beside `scale`, which takes its own: { file = …, sheet = … }")
        refuse_keys(risk, "on a scale alone, and belongs with the table that the scale improves")
        with under_key("scale"):
            history = sources.scales(given["scale"])
    projection = mp_style(history, **terms, **year, **settings)
    return with_trend_risk(projection, risk), projection


def with_trend_risk(best: Basis, entries: Entries) -> Basis:
    """`best`, under the model that `entries` name, if they name one."""
    model = TrendRiskKey(**entries).trend_risk
    return best if model is None else TrendRisk(base=best, trend_risk=model)


def _require_rate(terms: Entries) -> None:
    if "long_term_rate" not in terms:
        raise InputError(
            "this key is required, as the rate is yours to choose; write 1.5% as 0.015.",
            "long_term_rate",
        )
