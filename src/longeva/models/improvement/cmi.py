"""A projection in the style of the Continuous Mortality Investigation's. It is not their model."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.models.family.parameters import Grid
from longeva.models.fitting.window import Data
from longeva.models.forecast.single_ages import CLOSING_AGE, SingleAges
from longeva.models.improvement import penalised_apci as apci
from longeva.models.improvement.converging import (
    ConvergingProjection,
    Periods,
    YearlyFall,
    at_ages,
    converged,
    describe_by_age,
)
from longeva.models.improvement.past_cells import PastSettings, past_cells
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.rates import q_from_force

CMI_STYLE = "cmi-style"
_NO_IMPROVEMENT_AGE = 110
_AGE_PERIODS = {50: 10.0, 60: 20.0, 80: 20.0, 95: 5.0}
_COHORT_PERIODS = {20: 10.0, 50: 40.0, 60: 40.0, 95: 5.0, 105: 5.0, 110: 0.0}
# A steady fall in m is not quite a steady fall in q, so the scale runs for a lifetime and more.
_YEARS_PROJECTED = 130


class CmiSettings(PastSettings):
    """How the past is smoothed."""

    smoothing: Annotated[float, Field(ge=0, le=12)] = 7.0
    """Sκ: the period term's penalty is 10 to this power. Higher values heed recent years less."""


@dataclass(frozen=True, eq=False)
class ApciPast:
    grid: Grid
    terms: dict[str, apci.ApciTerms]
    smoothing: float
    stated: dict[str, str]


class CmiProjection(ConvergingProjection):
    """Age-period and cohort improvements in ln m converge apart, and are added."""

    source: ApciPast
    """The penalised fit that is projected."""
    initial_addition: YearlyFall = 0.0
    """A, added to the age-period improvement of the last fitted year and of every earlier one. It
    tapers from age 85 to none at 110."""
    age_convergence: Periods = Field(default_factory=_AGE_PERIODS.copy)
    """Years until the age-period part reaches the long-term rate: one number, or some by age. By
    default { 50 = 10, 60 = 20, 80 = 20, 95 = 5 }."""
    cohort_convergence: Periods = Field(default_factory=_COHORT_PERIODS.copy)
    """Years until the cohort part is gone, by age in the last fitted year, and at most until age
    110. By default { 20 = 10, 50 = 40, 60 = 40, 95 = 5, 105 = 5, 110 = 0 }."""

    _TAPER: ClassVar[dict[int, float]] = {85: 1.0, _NO_IMPROVEMENT_AGE: 0.0}

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.source.terms)

    @property
    def jump_off_year(self) -> int:
        return int(self.source.grid.years[-1])

    def assumptions(self) -> dict[str, str]:
        past = self.source
        return {
            "Model": "CMI-style projection. It is not the CMI's model, and will not give its rates",
            **past.stated,
            "Estimation": f"APCI by penalised Poisson likelihood, with Sκ = {past.smoothing:g}, "
            f"Sα = {apci.AGE_SMOOTHING}, Sβ = {apci.TREND_SMOOTHING} and "
            f"Sγ = {apci.COHORT_SMOOTHING}",
            "Long-term rate": f"of ln m: {self._describe_long_term_rate()}",
            "Initial addition": f"{self.initial_addition:.2%} in each year to {self.jump_off_year}",
            "Age-period convergence": describe_by_age(self.age_convergence, "{:g} years"),
            "Cohort convergence": describe_by_age(self.cohort_convergence, "{:g} years"),
            "Unconfirmed": "the fitted formula, its penalties and constraints, Sα, Sβ and Sγ, the "
            "default convergence periods, the cubic, the treatment of ages above the fitted ones, "
            "and the years and ages that the initial addition reaches were not checked against "
            "the CMI's papers. Exposures are not adjusted, and there is no pandemic overlay",
            f"Above age {past.grid.last_age}": "Kannisto's curve at the jump-off; improvement "
            f"tapers to none at {_NO_IMPROVEMENT_AGE}",
            "Closure": f"q = 1 at age {CLOSING_AGE}",
            "Within the year": self.within_year,
        }

    def to_dict(self) -> dict[str, Any]:
        grid = self.source.grid
        return {
            "model": CMI_STYLE,
            "ages": [int(grid.ages[0]), grid.last_age],
            "years": [int(grid.years[0]), self.jump_off_year],
            "smoothing": self.source.smoothing,
            "populations": {
                name: {"deviance": one.deviance, "effective_dimension": one.effective_dimension}
                | self._summary(name)
                for name, one in self.source.terms.items()
            },
        }

    def _projected(self, population: str) -> ImprovementScale:
        grid = self.source.grid
        falls = self._log_falls(population)
        change = -np.cumsum(np.column_stack([np.zeros(len(falls)), falls]), axis=1)
        start = self._jump_off_logs(population)
        logs = np.append(start, start[-1])[:, None] + change - change[:, [len(grid.years) - 1]]
        q = q_from_force(np.exp(logs))
        name = f"CMI-style projection from {self.jump_off_year}, {population}"
        rates = 1 - q[:, 1:] / q[:, :-1]
        return ImprovementScale(rates, int(grid.ages[0]), int(grid.years[1]), name=name)

    def _log_falls(self, population: str) -> Floats:
        """Yearly falls in ln m, by age to the closing one, from the second fitted year on."""
        grid, terms = self.source.grid, self.source.terms[population]
        ages = np.arange(grid.ages[0], CLOSING_AGE + 1)
        rows = np.minimum(ages, grid.last_age) - ages[0]
        taper = at_ages({grid.last_age: 1, _NO_IMPROVEMENT_AGE: 0}, ages)[:, None]
        by_age = taper * (-terms.beta[:, None] - np.diff(terms.kappa))[rows]
        by_age += self.initial_addition * at_ages(self._TAPER, ages)[:, None]
        by_cohort = taper * -np.diff(terms.gamma[grid.cohort_of_cell])[rows]

        ahead, column = np.arange(1, _YEARS_PROJECTED + 1), ages[:, None]
        long_term = at_ages(self._long_term_points(population), column)
        future = converged(by_age[:, -1:], long_term, at_ages(self.age_convergence, column), ahead)
        then = column - ahead  # each cell's age at the jump-off; cohorts not yet seen have none
        initial = np.interp(then, ages, by_cohort[:, -1], left=0)
        period = np.minimum(at_ages(self.cohort_convergence, then), _NO_IMPROVEMENT_AGE - then)
        return np.hstack([by_age + by_cohort, future + converged(initial, 0, period, ahead)])

    def _jump_off_logs(self, population: str) -> Floats:
        grid = self.source.grid
        fitted = self.source.terms[population].log_rates(grid)[:, -1]
        return SingleAges(grid, "log").extend(fitted)[grid.ages[0] :]

    def _jump_off_q(self, population: str) -> Floats:
        return q_from_force(np.exp(self._jump_off_logs(population)))


def cmi_style(data: Data, *, long_term_rate: Any, **settings: Any) -> ConvergingProjection:
    """Smooth the past by penalised APCI, and let its improvement converge to a long-term rate.

    This follows the structure of the CMI's models of 2016 to 2023, partly from unconfirmed facts.
    It is not the CMI's model. The manual's page on improvement describes every setting.

    Parameters:
        data: Observed mortality by single age, or a mapping of it, as `read_mortality` gives.
        long_term_rate: The yearly fall in ln m in the long run: one number, or some by age or sex.
        **settings: For the fit, `smoothing`, `year_weights`, `ages`, `years` and `populations`. For
            the projection, `initial_addition`, `age_convergence` and `cohort_convergence`.

    Example:
        >>> import longeva as lv
        >>> projection = lv.cmi_style(lv.read_mortality("bundled:us"), long_term_rate=0.015)
        >>> projection.replace(long_term_rate=0.01).scale("male").describe()
        'ages 20-120, years 1978-2147'
    """
    own = {
        key: settings.pop(key)
        for key in CmiProjection.model_fields.keys() - {"source"}
        if key in settings
    }
    fitting = CmiSettings(**settings)
    grid, counted, stated = past_cells(data, fitting, (20, 100), 41)
    terms = {name: apci.fit_apci(grid, one, fitting.smoothing) for name, one in counted.items()}
    past = ApciPast(grid, terms, fitting.smoothing, stated)
    return CmiProjection(source=past, long_term_rate=long_term_rate, **own)
