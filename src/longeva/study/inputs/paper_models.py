"""`[mortality.NAME]` tables for jumps, the jump-diffusion and the polynomial model."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import InputError, under_key
from longeva.models.family.choices import AgeRange, YearRange
from longeva.models.index import MortalityIndex
from longeva.models.jumps import episodes
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.diffusion_fit import JumpDiffusionFit, fit_jump_diffusion
from longeva.models.jumps.events import Events, Pandemics, PermanentJumps, TrendReductions
from longeva.models.jumps.overlay import Jumps
from longeva.models.polynomial.least_squares import Method, PolynomialFit, fit_polynomial
from longeva.models.polynomial.surface_basis import Polynomial
from longeva.readers.intake.options import ReadOptions
from longeva.readers.series import read_series
from longeva.study.format.form import Form, as_table, refuse_keys
from longeva.study.inputs import sources
from longeva.terms import FilePath, Terms, Year

Entries = Mapping[str, Any]


class _Episode(sources.DataKey):
    ages: AgeRange | None = None
    """The ages that the profile is measured at; by default all."""


class PandemicEpisode(_Episode):
    year: Year | tuple[Year, ...]
    """The year of the pandemic, or a list of several to fit a rate and a random size to."""
    baseline: Year | None = None
    """The year that it is compared with; by default the one before."""


class JumpEpisode(_Episode):
    years: YearRange
    """The years over which mortality fell."""


class TrendEpisode(JumpEpisode):
    baseline: YearRange | None = None
    """The years whose trend is normal; by default all."""


class IndexFit(Terms):
    data: Any = None
    """Observed mortality, from which `index` is built."""
    index: MortalityIndex | None = None
    """Weights on country, sex and age."""
    series: FilePath | None = None
    """In place of `data` and `index`, a file of the index by year."""
    years: YearRange | None = None
    """The first and last year to fit; by default all."""
    minimum_volatility: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The lowest σ allowed; by default a quarter of the changes' robust standard deviation."""
    maximum_jump_rate: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The highest jump rate allowed."""
    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 0
    """The number of jump-free histories to refit in the test for jumps."""


class PolynomialKeys(sources.DataKey):
    age_order: Annotated[int, Field(ge=0)] = 3
    """The order of the polynomial in age."""
    time_order: Annotated[int, Field(ge=0)] = 1
    """The order of the polynomial in time."""
    interactions: tuple[tuple[int, int], ...] | None = None
    """The power of time and order in age of each interaction; by default [[1, 1]]."""
    method: Method = "least-squares"
    """How the model is fitted."""
    ages: AgeRange | None = None
    """The first and last age to fit; by default all."""
    years: YearRange | None = None
    """The first and last year to fit; by default all."""
    closing_age: int = 120
    """The age at which q is 1."""


def _episode_form(key: str, episode: type[Terms], events: type[Events]) -> Form:
    heading = f"`{key}`, stated outright or, with `data`, measured from an episode"
    return Form(heading, (episode, events, *sources.READING), ("options",))


_EVENTS: dict[str, tuple[Form, Callable[..., Events]]] = {
    key: (_episode_form(key, episode, events), calibrate)
    for key, episode, events, calibrate in (
        ("pandemics", PandemicEpisode, Pandemics, episodes.calibrate_pandemics),
        ("trend_reductions", TrendEpisode, TrendReductions, episodes.calibrate_trend_reductions),
        ("permanent_jumps", JumpEpisode, PermanentJumps, episodes.calibrate_permanent_jumps),
    )
}
JUMPS = Form('`[mortality.NAME]` with `model = "jumps"`', (Jumps,))
JUMP_DIFFUSION = Form(
    '`[mortality.NAME]` with `model = "jump-diffusion"`, whose stated terms override a fit',
    (IndexFit, JumpDiffusion, *sources.READING),
    ("options",),
)
FITTED_POLYNOMIAL = Form(
    '`[mortality.NAME]` with `model = "polynomial"` and `data`',
    (PolynomialKeys, *sources.READING),
    ("options",),
)
GIVEN_POLYNOMIAL = Form('`[mortality.NAME]` with `model = "polynomial"` and no data', (Polynomial,))
FORMS = (
    JUMPS,
    *(form for form, _ in _EVENTS.values()),
    JUMP_DIFFUSION,
    Form("An `index`", (MortalityIndex,)),
    FITTED_POLYNOMIAL,
    GIVEN_POLYNOMIAL,
)


def build_jumps(name: str, table: Entries) -> tuple[Jumps, None]:
    (terms,) = JUMPS.split(table)
    for key in _EVENTS.keys() & terms.keys():
        several = isinstance(terms[key], list)
        events = []
        for number, entries in enumerate(terms[key] if several else [terms[key]]):
            with under_key(f"{key}[{number}]" if several else key):
                events.append(_events(*_EVENTS[key], as_table(entries)))
        terms[key] = events
    terms.setdefault("name", name)
    return Jumps(**terms), None


def _events(form: Form, calibrate: Callable[..., Events], table: Entries) -> Terms:
    episode, terms, stated, options = form.split(table)
    if "data" not in episode:
        refuse_keys(episode | stated | options, "without `data`")
        return form.parts[1](**terms)
    settings = dict(form.parts[0](**episode))
    data = sources.read_data(settings.pop("data"), stated | options)
    return calibrate(data, **settings, **terms)


def build_jump_diffusion(
    name: str, table: Entries
) -> tuple[JumpDiffusion, JumpDiffusionFit | None]:
    own, terms, stated, options = JUMP_DIFFUSION.split(table)
    keys = IndexFit(**own)
    terms.setdefault("name", name)
    history: Any
    per = 1
    if keys.series is not None:
        where, per = stated.pop("where", None), stated.pop("per", 1)
        refuse_keys([*own.keys() & {"data", "index"}, *stated], "beside `series`")
        with under_key("series"):
            history = read_series(keys.series, where=where, options=ReadOptions(**options))
    elif keys.data is not None:
        if keys.index is None:
            raise InputError('give its weights, such as { ages = ["20-79"] }.', "index")
        data = sources.by_country(sources.read_data(keys.data, stated | options))
        history = keys.index.history(data, keys.years)
    else:
        refuse_keys(own | stated | options, "without `data` or `series`")
        return JumpDiffusion(**terms), None
    fitted = fit_jump_diffusion(
        history,
        jumps=terms.pop("jumps", "permanent"),
        years=keys.years,
        per=per,
        minimum_volatility=keys.minimum_volatility,
        maximum_jump_rate=keys.maximum_jump_rate,
        bootstrap=keys.bootstrap,
    )
    return fitted.forecast(**terms), fitted


def build_polynomial(name: str, table: Entries) -> tuple[Polynomial, PolynomialFit | None]:
    if "coefficients" in table:
        return Polynomial(**table), None
    own, stated, options = FITTED_POLYNOMIAL.split(table)
    settings = dict(PolynomialKeys(**own))
    data = sources.read_data(settings.pop("data"), stated | options)
    closing_age = settings.pop("closing_age")
    fitted = fit_polynomial(data, **settings)
    return fitted.forecast(closing_age=closing_age), fitted
