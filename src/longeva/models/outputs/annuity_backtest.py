"""Backtest what people buy: where each realised annuity fell in the forecast made before it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError, LongevaWarning, one_of, warn
from longeva.models.ensemble.ensemble_fit import fit_ensemble
from longeva.models.family.choices import ENSEMBLE, Age, AgeRange
from longeva.models.family.specification import MODELS, Specification
from longeva.models.fitting.fitter import fit
from longeva.models.fitting.window import Data, by_population, is_sum_of_sexes
from longeva.models.outputs.annuity_cases import (
    STANDARD_CASES,
    AnnuityCase,
    CaseScore,
    realised_value,
    scores,
    simulated_values,
)
from longeva.models.smooth.named_fits import SMOOTH_MODELS, fit_smooth
from longeva.mortality.observed import ObservedMortality
from longeva.simulation.basis import Basis
from longeva.simulation.draws import BLOCK_PATHS
from longeva.simulation.progress import report_progress
from longeva.simulation.settings import Simulation
from longeva.terms import Terms, Year
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

Populations = dict[str, ObservedMortality]
Forecaster = Callable[[Populations, tuple[int, int], tuple[int, int]], Basis]
Model = str | Specification | Forecaster

_FIT_YEARS, _TAIL, _OUTSIDE = 25, 0.005, 0.05


class _Terms(Terms):
    origins: Annotated[Sequence[Year], Field(min_length=1)] | None
    age: Age | None
    term: Annotated[int, Field(ge=1, le=100)] | None
    ages: AgeRange
    fit_years: Annotated[int, Field(ge=10)] | None
    rate: Annotated[float, Field(gt=-0.2, lt=0.3)]

    def cases(self) -> tuple[AnnuityCase, ...]:
        if self.origins is None and self.age is None and self.term is None:
            return STANDARD_CASES
        origins, age = sorted(set(self.origins or (1984, 1994, 2004))), self.age
        return tuple(AnnuityCase(o, 70 if age is None else age, self.term or 15) for o in origins)


class ModelScore(NamedTuple):
    """One model's record over all the cases."""

    cases: int
    coverage: float
    """The share of realised values inside the 90% interval."""
    above_tail: float
    """The share above the 99.5% quantile, where people outlived the forecast."""
    below_tail: float
    """The share below the 0.5% quantile."""
    bias: float
    """The mean of the realised value over the forecast's mean, less 1."""
    crps: float
    """The mean continuous ranked probability score; lower is better."""


@dataclass(frozen=True, eq=False)
class AnnuityBacktest(Displayable):
    """What `backtest_annuities` returns. Every model is scored on the same cases."""

    cases: tuple[CaseScore, ...]
    """Each model's result in each case."""
    skipped: tuple[str, ...]
    """The cases that could not be scored, each with its reason."""
    _terms: _Terms

    @property
    def scores(self) -> dict[str, ModelScore]:
        """Each model's coverage, tail exceedances, bias and CRPS."""
        found = {}
        for model in dict.fromkeys(case.model for case in self.cases):
            own = [case for case in self.cases if case.model == model]
            places, ratios, crps = np.array(
                [(c.place, c.realised / c.forecast, c.crps) for c in own]
            ).T
            inside = (places >= _OUTSIDE) & (places <= 1 - _OUTSIDE)
            figures = inside, places > 1 - _TAIL, places < _TAIL, ratios - 1, crps
            found[model] = ModelScore(len(own), *(float(one.mean()) for one in figures))
        return found

    @property
    def independent_periods(self) -> int:
        """The most cases that can be picked with no calendar year in common."""
        count, reached = 0, 0
        for end, origin in sorted({(case.origin + case.term, case.origin) for case in self.cases}):
            if origin >= reached:
                count, reached = count + 1, end
        return count

    def assumptions(self) -> dict[str, str]:
        terms, count, periods = (
            self._terms,
            next(iter(self.scores.values())).cases,
            self.independent_periods,
        )
        first, last = (
            min(c.origin for c in self.cases) + 1,
            max(c.origin + c.term for c in self.cases),
        )
        origins: dict[tuple[int, int], list[str]] = {}
        for age, term, origin in sorted({(c.age, c.term, c.origin) for c in self.cases}):
            origins.setdefault((age, term), []).append(str(origin))
        years = f"the {terms.fit_years or _FIT_YEARS} years up to each origin"
        if terms.fit_years is None and ENSEMBLE in self.scores:
            years += "; the ensemble chooses among all the years up to it"
        return {
            "Annuity": f"1 a year in arrears at {terms.rate:.2%}, from the 1 January after the "
            "origin; the realised one is on the cohort's observed rates, with survival exp(−Σ m)",
            "Cases": "; ".join(
                f"age {age} for {term} years from {', '.join(own)}"
                for (age, term), own in origins.items()
            ),
            "Fitted to": f"ages {terms.ages[0]}-{terms.ages[1]}, and {years}",
            "Independence": f"the {count} case{'s' * (count > 1)} all lie in {first}-{last}, and "
            f"hold only {periods} period{'s' * (periods > 1)} with no year in common. Sexes and "
            f"countries share their decades, so the evidence is nearer to {periods} independent "
            f"observation{'s' * (periods > 1)} than to {count}. It can show that a 1-in-200 is too "
            "low, but never that one is right",
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row of scores for each model."""
        import pandas as pd

        return pd.DataFrame(list(self.scores.values()), pd.Index(list(self.scores), name="model"))

    def by_case(self) -> "pd.DataFrame":
        """A row for each model and case, with the realised value's place in the forecast."""
        import pandas as pd

        return pd.DataFrame(self.cases)

    def to_dict(self) -> dict[str, Any]:
        return {
            "models": {model: score._asdict() for model, score in self.scores.items()},
            "independent_periods": self.independent_periods,
            "cases": [case._asdict() for case in self.cases],
            "skipped": list(self.skipped),
            "assumptions": self.assumptions(),
        }

    def __repr__(self) -> str:
        each = (f"{model} {one.coverage:.0%}" for model, one in self.scores.items())
        return f"<AnnuityBacktest inside the 90% interval: {', '.join(each)}>"


@single_blas_thread()
def backtest_annuities(
    data: Data | Mapping[str, Data],
    models: Sequence[str | Specification] | Mapping[str, Model],
    *,
    origins: Sequence[int] | None = None,
    age: int | None = None,
    term: int | None = None,
    ages: tuple[int, int] = (55, 89),
    fit_years: int | None = None,
    rate: float = 0.02,
    simulation: Simulation | None = None,
) -> AnnuityBacktest:
    """Fit each model to the past, ask it for an annuity's value, and see what the annuity cost.

    With none of `origins`, `age` and `term`, it runs seven standard cases: age 65 for 25 years from
    1974, 1984 and 1994; age 70 for 15 years from 1984, 1994 and 2004; and age 75 for 10 from 2009.

    Parameters:
        data: One country's observed mortality, or a mapping of several countries' by name. Each
            country's populations are fitted together.
        models: Names such as "lc" and "ensemble", or specifications. In a mapping by name, a model
            may also be a function that takes the past data, ages and years, and returns a basis.
        origins: The last fitted year of each forecast; by default 1984, 1994 and 2004.
        age: The annuitants' age on the 1 January after the origin; by default 70.
        term: The number of yearly payments; by default 15.
        ages: The first and last age fitted.
        fit_years: How many years each fit sees; by default 25, and for the ensemble all.
        rate: The yearly rate of interest.
        simulation: The paths and the seed of each forecast; by default 4,096 paths.

    Example:
        >>> import longeva as lv
        >>> test = lv.backtest_annuities(lv.read_mortality("bundled:us"), ["lc"], origins=[1994])
        >>> test.scores["lc"].cases, test.independent_periods
        (2, 1)
    """
    origins = None if origins is None else list(origins)
    terms = _Terms(origins=origins, age=age, term=term, ages=ages, fit_years=fit_years, rate=rate)
    forecasters, simulation = _forecasters(models), simulation or Simulation(paths=BLOCK_PATHS)
    if (youngest := min(case.age for case in terms.cases())) < terms.ages[0]:
        raise InputError(f"the fitted ages start after the annuitants' age, {youngest}.", "ages")
    years = sorted({case.origin for case in terms.cases()})
    work = [(*country, origin) for country in _countries(data).items() for origin in years]
    found: list[CaseScore] = []
    skipped: list[str] = []
    for done, (country, populations, origin) in enumerate(work, 1):
        found += _scored(country, populations, origin, forecasters, terms, simulation, skipped)
        report_progress("Backtesting", done, len(work))
    if not found:
        raise InputError(
            f"no case can be scored. {skipped[0]} Choose other origins or terms.", "data"
        )
    if skipped:
        warn(f"{len(skipped)} cases are left out for every model. The first is {skipped[0]}")
    order = list(forecasters)
    return AnnuityBacktest(
        tuple(sorted(found, key=lambda c: order.index(c.model))), tuple(skipped), terms
    )


def _scored(
    country: str,
    populations: Populations,
    origin: int,
    forecasters: Mapping[str, Forecaster],
    terms: _Terms,
    simulation: Simulation,
    skipped: list[str],
) -> list[CaseScore]:
    """Every model's scores at one origin. What cannot be scored is added to `skipped`."""

    def skip(name: str, case: AnnuityCase, reason: str) -> None:
        skipped.append(f"{country}, {name}, age {case.age} from {origin}: {reason}")

    first = origin - (terms.fit_years or _FIT_YEARS) + 1
    earliest = max(int(item.years[0]) for item in populations.values())
    realised = {}
    for name, item in populations.items():
        for case in (case for case in terms.cases() if case.origin == origin):
            if first < earliest:
                skip(name, case, f"the fit needs data from {first}.")
            elif (value := realised_value(item, case, terms.rate)) is None:
                skip(name, case, f"the data lack some of its rates up to {origin + case.term}.")
            else:
                realised[name, case] = value
    found = []
    for model, forecaster in forecasters.items() if realised else ():
        years = earliest if model == ENSEMBLE and terms.fit_years is None else first, origin
        past = {name: item.select(years=years) for name, item in populations.items()}
        try:
            # What a forecast warns of is what this test measures.
            with warnings.catch_warnings(action="ignore", category=LongevaWarning):
                basis = forecaster(past, terms.ages, years)
        except ConvergenceError as error:
            for name, case in realised:
                skip(name, case, str(error))
            return []
        simulated = simulated_values(basis, list(realised), terms.rate, simulation)
        for ((name, case), value), paths in zip(realised.items(), simulated, strict=True):
            found.append(CaseScore(model, country, name, *case, value, *scores(*paths, value)))
    return found


def _countries(data: Any) -> dict[str, Populations]:
    """Each country's populations, less a total that stands beside both sexes."""
    is_several = isinstance(data, Mapping) and any(isinstance(v, Mapping) for v in data.values())
    if not is_several:
        data = {next(iter(by_population(data).values())).name.rsplit(", ", 1)[0]: data}
    return {
        country: {name: item for name, item in own.items() if not is_sum_of_sexes(name, own)}
        for country, own in ((country, by_population(one)) for country, one in data.items())
    }


def _forecasters(
    models: Sequence[str | Specification] | Mapping[str, Model],
) -> dict[str, Forecaster]:
    if isinstance(models, str) or not models:
        raise InputError('give a list of models, such as ["lc", "ensemble"].', "models")
    if not isinstance(models, Mapping):
        if not all(isinstance(model, str | Specification) for model in models):
            raise InputError('name each function in a mapping, as in {"mine": forecast}.', "models")
        named: dict[str, Model] = {m.lower() if isinstance(m, str) else m.name: m for m in models}
        if len(named) < len(models):
            raise InputError("a model is there twice; give each its own name.", "models")
        models = named
    known = {
        name: one_of(model.lower(), [*MODELS, ENSEMBLE, *SMOOTH_MODELS], "models")
        if isinstance(model, str)
        else model
        for name, model in models.items()
    }
    return {
        name: partial(_forecast, model) if isinstance(model, str | Specification) else model
        for name, model in known.items()
    }


def _forecast(
    model: str | Specification, data: Populations, ages: tuple[int, int], years: tuple[int, int]
) -> Basis:
    if model == ENSEMBLE:
        return fit_ensemble(data, ages=ages, years=years).forecast()
    if isinstance(model, str) and model in SMOOTH_MODELS:
        return fit_smooth(model, data, ages=ages, years=years).forecast()
    return fit(data, model, ages=ages, years=years).forecast()
