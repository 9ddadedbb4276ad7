"""The method of the Society of Actuaries' Scale MP, with long-term rates of the user's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.models.family.parameters import Grid
from longeva.models.fitting.window import Data
from longeva.models.forecast.single_ages import CLOSING_AGE, SingleAges
from longeva.models.improvement.converging import (
    ConvergingProjection,
    Periods,
    at_ages,
    converged,
    describe_by_age,
)
from longeva.models.improvement.past_cells import PastSettings, past_cells
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.rates import force_from_q, q_from_force
from longeva.mortality.sex import SEXES
from longeva.terms import Terms, Year
from longeva.threads import single_blas_thread

MP_STYLE = "mp-style"
Scales = ImprovementScale | Mapping[Any, ImprovementScale]
_SMOOTHNESS, _ORDER = (400, 100), 3
_YOUNGEST, _OLDEST, _NO_IMPROVEMENT_AGE = 20, 95, 115
# A graduation is least sure at its edges, so this many of its last years and ages are dropped.
_EDGE = 2


class JumpOffYear(Terms):
    jump_off_year: Year | None = None
    """The last year whose improvement comes from the past. A published scale needs it: 2017 for
    MP-2021, and a year less for each earlier scale back to MP-2016. From data, it is by default
    two years before their last."""


@dataclass(frozen=True, eq=False)
class MpPast:
    falls: dict[str, ImprovementScale]
    """Each population's improvement up to the jump-off year, at ages up to the closing one."""
    last_year: int
    q: dict[str, Floats] | None
    """The rates of the jump-off year, which a published scale does not give."""
    stated: dict[str, str]


class MpProjection(ConvergingProjection):
    """Each fall in q is the mean of one that converges by age and one that does so by cohort."""

    source: MpPast
    """The past improvement that is projected."""
    age_convergence: Periods = 10.0
    """Years until the part by age reaches the long-term rate: one number, or some by age."""
    cohort_convergence: Periods = 20.0
    """The same for the part by cohort, by age in the jump-off year."""
    slope_limit: Annotated[float, Field(ge=0, le=0.01)] = 0.0
    """The most of the last year's change in improvement that is carried on; 0.003 in MP-2014."""
    taper_above_95: bool = False
    """Whether older ages take age 95's rate, tapering to none at 115, as in MP-2014 to MP-2019."""

    _TAPER: ClassVar[dict[int, float]] = {85: 1.0, _OLDEST: 0.85, _NO_IMPROVEMENT_AGE: 0.0}

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.source.falls)

    @property
    def jump_off_year(self) -> int:
        return self.source.last_year

    @property
    def has_rates(self) -> bool:
        return self.source.q is not None

    def assumptions(self) -> dict[str, str]:
        stated = {
            "Model": "MP-style projection: Scale MP's method, not a scale that the Society of "
            "Actuaries published",
            **self.source.stated,
            "Jump-off": f"the improvement of {self.jump_off_year}",
            "Long-term rate": f"of q: {self._describe_long_term_rate()}",
            "Convergence by age": describe_by_age(self.age_convergence, "{:g} years"),
            "Convergence by cohort": describe_by_age(self.cohort_convergence, "{:g} years"),
        }
        if self.slope_limit:
            stated["Initial slope"] = f"the last year's change, within ±{self.slope_limit:g}"
        if self.taper_above_95:
            stated["Above age 95"] = f"age 95's rate, tapering to none at {_NO_IMPROVEMENT_AGE}"
        if self.has_rates:
            stated["Closure"] = f"Kannisto's curve above the data, and q = 1 at age {CLOSING_AGE}"
            stated["Within the year"] = self.within_year
        return stated

    def to_dict(self) -> dict[str, Any]:
        populations = {name: self._summary(name) for name in self.populations}
        return {"model": MP_STYLE, "jump_off_year": self.jump_off_year, "populations": populations}

    def _projected(self, population: str) -> ImprovementScale:
        past = self.source.falls[population]
        ages, falls = np.arange(past.first_age, CLOSING_AGE + 1), past._rates
        column, limit = ages[:, None], self.slope_limit
        periods = at_ages(self.age_convergence, column)
        longest = max(periods.max(), at_ages(self.cohort_convergence, range(CLOSING_AGE)).max(), 1)
        ahead, targets = np.arange(1, np.ceil(longest) + 1), self._long_term_points(population)
        slope = np.clip(np.diff(falls[:, -2:]), -limit, limit)
        by_age = converged(falls[:, -1:], at_ages(targets, column), periods, ahead, slope)

        then = column - ahead  # each cell's age at the jump-off
        initial = np.interp(then, ages, falls[:, -1])
        slope = np.clip(initial - np.interp(then - 1, ages, falls[:, -2]), -limit, limit)
        periods = at_ages(self.cohort_convergence, then)
        # A cohort heads for the rate of the age at which it converges, and then takes its own.
        target = at_ages(targets, then + np.maximum(periods, ahead))
        periods = np.minimum(periods, CLOSING_AGE - then)
        future = (by_age + converged(initial, target, periods, ahead, slope)) / 2
        if self.taper_above_95:
            future = _tapered(future, past.first_age, max(_OLDEST, past.first_age))
        name = f"MP-style projection from {self.jump_off_year}, {population}"
        rates = np.hstack([falls, future])
        return ImprovementScale(rates, past.first_age, past.first_year, name=name)

    def _jump_off_q(self, population: str) -> Floats:
        if self.source.q is None:
            raise InputError(
                "a projection from a published scale has improvements but no rates of mortality. "
                "Make it the `improvement` of a table, and put any `trend_risk` on that table."
            )
        return self.source.q[population]


def mp_style(
    history: Data | Scales,
    *,
    long_term_rate: Any,
    jump_off_year: int | None = None,
    **settings: Any,
) -> ConvergingProjection:
    """Project past improvement to your own long-term rates by the method of Scale MP.

    The manual's page on improvement gives the settings that rebuild each published scale.

    Parameters:
        history: A published scale, or observed mortality to graduate; either may be by sex.
        long_term_rate: The yearly fall in q in the long run: one number, or some by age or sex.
        jump_off_year: The last year whose improvement comes from `history`. A scale needs it; from
            data it is by default two years before their last.
        **settings: For data, `year_weights`, `ages`, `years` and `populations`. For the projection,
            `age_convergence`, `cohort_convergence`, `slope_limit` and `taper_above_95`.

    Example:
        >>> import longeva as lv
        >>> own = lv.mp_style(lv.read_scale("soa:3610"), jump_off_year=2016, long_term_rate=0.01)
        >>> own.scale("male").describe()
        'ages 20-120, years 1951-2036'
    """
    own = {
        key: settings.pop(key)
        for key in MpProjection.model_fields.keys() - {"source"}
        if key in settings
    }
    year, fitting = JumpOffYear(jump_off_year=jump_off_year).jump_off_year, PastSettings(**settings)
    given: Any = dict.fromkeys(SEXES, history) if isinstance(history, ImprovementScale) else history
    if isinstance(given, Mapping) and {type(one) for one in given.values()} == {ImprovementScale}:
        for key in settings:
            raise InputError("this has no effect on a published scale; remove it.", key)
        past = _published(given, year)
    else:
        past = _graduated(given, fitting, year)
    return MpProjection(source=past, long_term_rate=long_term_rate, **own)


def _published(scales: Mapping[str, ImprovementScale], year: int | None) -> MpPast:
    if year is None:
        raise InputError(
            "a scale does not say where its history ends, so give that year: 2017 for MP-2021, "
            "and a year less for each earlier scale back to MP-2016.",
            "jump_off_year",
        )
    falls = {}
    for name, scale in scales.items():
        first, last = scale.first_year, scale.last_year
        if first is None or last is None:
            raise InputError(f"{scale.name} does not vary by year, so it holds no history.")
        if not first < year <= last:
            raise InputError(f"{scale.name} allows {first + 1} to {last}.", "jump_off_year")
        rows = np.minimum(np.arange(scale.first_age, CLOSING_AGE + 1), scale.last_age)
        rates = scale._rates[rows - scale.first_age, : year - first + 1]
        falls[name] = ImprovementScale(rates, scale.first_age, first)
    names = dict.fromkeys(scale.name for scale in scales.values())
    return MpPast(falls, year, None, {"History": "; ".join(names)})


@single_blas_thread()
def _graduated(data: Data, settings: PastSettings, year: int | None) -> MpPast:
    from longeva.statistics.whittaker import smooth_values

    grid, counted, stated = past_cells(data, settings, (15, 97), None)
    first, last = int(grid.years[0]), int(grid.years[-1])
    year = last - _EDGE if year is None else year
    if not first + 2 <= year <= last:
        raise InputError(f"the fitted years allow {first + 2} to {last}.", "jump_off_year")
    kept = (grid.ages >= _YOUNGEST) & (grid.ages <= grid.last_age - _EDGE)
    if kept.sum() < 3:
        raise InputError(f"the scale starts at age {_YOUNGEST}; fit older ages too.", "ages")
    inner = Grid(grid.ages[kept], grid.widths[kept], grid.years)
    youngest, falls, q = int(inner.ages[0]), {}, {}
    for name, (deaths, exposures, weights) in counted.items():
        if empty := np.count_nonzero(weights * (deaths == 0)):
            warn(
                f"{empty} {name} cells with no deaths are left out of the graduation of ln q, "
                'which overstates their rates. The model "cmi-style" can use them.'
            )
        weights = weights * exposures * (deaths > 0)
        logs = np.log(q_from_force(np.where(deaths > 0, deaths / exposures, 1)))
        smooth = smooth_values(logs, weights / weights[weights > 0].mean(), _SMOOTHNESS, _ORDER)
        logs = smooth.values[kept, : year - first + 1]
        rates = _tapered(-np.expm1(np.diff(logs)), youngest, inner.last_age)
        falls[name] = ImprovementScale(rates, youngest, first + 1, name=f"the {name} graduation")
        forces = SingleAges(inner, "log").extend(np.log(force_from_q(np.exp(logs[:, -1]))))
        q[name] = q_from_force(np.exp(forces[youngest:]))
    stated["Estimation"] = (
        f"Whittaker-Henderson graduation of ln q, of order {_ORDER}, weighted by exposure, with "
        "smoothness {} across ages and {} across years; ".format(*_SMOOTHNESS)
        + f"past improvement tapers from age {inner.last_age} to none at {_NO_IMPROVEMENT_AGE}"
    )
    return MpPast(falls, year, q, stated)


def _tapered(falls: Floats, first_age: int, oldest: int) -> Floats:
    """`falls` up to the closing age, with those above `oldest` a shrinking share of its own."""
    ages = np.arange(first_age, CLOSING_AGE + 1)
    shares = at_ages({oldest: 1, _NO_IMPROVEMENT_AGE: 0}, ages)
    return np.asarray(falls[np.minimum(ages, oldest) - first_age] * shares[:, None])
