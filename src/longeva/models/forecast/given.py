"""Any model of the family from parameters that are given, with no data and no fit."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.models.bases.layered import digest_of
from longeva.models.family.choices import AgeRange, Model, specification_of
from longeva.models.family.parameters import Grid
from longeva.models.family.specification import Link, Specification
from longeva.models.forecast.basis import Forecastable
from longeva.models.forecast.cohort_process import CohortProcess, Order
from longeva.models.forecast.dynamics import Walk, covariance_root
from longeva.models.forecast.source import Estimates, Structure, level_loadings
from longeva.mortality.sex import SEXES
from longeva.terms import Terms, Year

# Rates for earlier years follow the drift backwards this far.
_YEARS_BACK = 100


def _plain(value: Any) -> Any:
    """Arrays and series as lists, so that they validate as a study file's values do."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


_Row = tuple[float, ...]
_Rows = _Row | tuple[_Row, ...]
ByIndex = Annotated[float | _Row, BeforeValidator(_plain)]
ByAge = Annotated[_Row | dict[str, _Row], BeforeValidator(_plain)]
ByTermAndAge = Annotated[_Rows | dict[str, _Rows], BeforeValidator(_plain)]


class GivenModel(Terms, Forecastable):
    """Published or chosen parameters. `forecast()` makes them a basis, as it does a fit.

    Values by age are one list for every sex, or a table of lists by population. The populations
    share their period indexes, except that under "li-lee" each has its own second one.

    >>> import longeva as lv
    >>> model = lv.models.GivenModel(
    ...     ages=(80, 81), year=2020, a=[-3, -2.9], b=[0.5, 0.5], drift=-0.02,
    ...     volatility=0.03)
    >>> model.forecast().central(2021, 10).mu("male", 80, 2030).round(5)
    array([[0.04505]])
    """

    model: Model = "lc"
    """The model's name or specification, which supplies every fixed age function."""
    link: Link | None = None
    """Whether the predictor is log m or logit q; by default the model's own."""
    ages: AgeRange
    """The first and last age."""
    bands: Annotated[tuple[int, ...] | None, BeforeValidator(_plain)] = None
    """The first age of each band, where the values are not by single age."""
    year: Year
    """The year that `k` belongs to; the forecast starts with the next."""
    a: ByAge | None = None
    """The level at each age."""
    b: ByTermAndAge | None = None
    """The free age function, or a list of them."""
    beta: ByAge | None = None
    """Each age's straight-line trend, which multiplies the years since `year`."""
    k: ByIndex | None = None
    """Each period index in `year`; by default zero, so that `a` holds that year's rates."""
    drift: ByIndex
    """Each index's mean yearly step."""
    volatility: ByIndex
    """The standard deviation of each index's yearly step."""
    correlation: Annotated[tuple[_Row, ...] | None, BeforeValidator(_plain)] = None
    """The correlation matrix of the steps; needed for two indexes or more."""
    drift_standard_error: ByIndex | None = None
    """The uncertainty of each drift, correlated as the steps are; by default none."""
    persistence: ByIndex | None = None
    """The share of each index that lasts to the next year; by default 1, a random walk."""
    b0: ByAge | None = None
    """The cohort effect's age function, where it is free."""
    g: Annotated[dict[int, float], Field(min_length=1)] | None = None
    """The cohort effect by year of birth; older cohorts take the oldest value."""
    cohort_constant: float = 0.0
    """The constant in the autoregression that gives each new cohort's effect."""
    cohort_lags: Annotated[_Row, BeforeValidator(_plain)] = ()
    """That autoregression's coefficients, the previous cohort's first."""
    cohort_volatility: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of that autoregression's errors."""
    reference: str = "the user"
    """Where the parameters come from, for the report."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        model = self._specification
        needed = {
            "a": model.static_age,
            "b": bool(model.free_terms),
            "beta": model.age_trend,
            "b0": model.cohort == "free",
            "g": model.cohort is not None,
        }
        for key, is_needed in needed.items():
            if is_needed != (getattr(self, key) is not None):
                fix = "needs it; add it" if is_needed else "has no such term; remove it"
                raise InputError(f"{model.name}, {model.formula()}, {fix}.", key)
        for key in ("cohort_constant", "cohort_lags", "cohort_volatility"):
            if self.g is None and getattr(self, key):
                raise InputError(f"{model.name} has no cohort effect; remove it.", key)
        if self.k is None and not model.static_age:
            raise InputError(f"{model.name} takes its level from k; add it.", "k")
        if self.model == "li-lee" and self.persistence is None:
            raise InputError("Li-Lee needs it: 1, then one for each population.", "persistence")
        for name, structure in self._estimates.structures.items():
            start = structure.a + structure.loadings @ self._estimates.indexes[structure.rows, -1]
            if start.min() > 0 or not -25 < start.min() <= start.max() < 3:
                raise InputError(
                    f"the {name} predictor runs from {start.min():g} to {start.max():g} in "
                    f"{self.year}. It is a logarithm of mortality, so about −10 to 0.",
                    "a" if model.static_age else "k",
                )
        return self

    @property
    def fingerprint(self) -> str:
        content = self.model_dump_json(exclude={"reference"}, exclude_defaults=True)
        return digest_of(content)

    def estimates(
        self, look_back: int | None, cohort_order: Order | None, refit: int | None = None
    ) -> Estimates:
        for key, value in ("look_back", look_back), ("cohort_order", cohort_order):
            if value is not None:
                raise InputError("nothing is estimated from given parameters; remove it.", key)
        return self._estimates

    def assumptions(self) -> dict[str, str]:
        model = self._specification
        rate = "log m" if self._estimates.link == "log" else "logit q"
        return {
            "Model": f"{model.name}: {rate} = {model.formula()}",
            "Parameters": f"from {self.reference}, for ages {self.ages[0]}-{self.ages[1]} in "
            f"{self.year}; earlier years follow the drift backwards",
        }

    def describe_dynamics(
        self, look_back: int | None, cohort_order: Order | None
    ) -> dict[str, str]:
        steps = f"drift {self.drift}, volatility {self.volatility}"
        kept = "" if self.persistence is None else f", persistence {self.persistence}"
        stated = {"Period indexes": f"random walk with {steps}{kept}"}
        if self.g is not None:
            stated["New cohorts"] = (
                f"autoregression with constant {self.cohort_constant:g}, lags {self.cohort_lags} "
                f"and volatility {self.cohort_volatility:g}"
            )
        return stated

    @property
    def _specification(self) -> Specification:
        return specification_of(self.model)

    @cached_property
    def _grid(self) -> Grid:
        first, last = self.ages
        ages = np.arange(first, last + 1) if self.bands is None else np.array(self.bands)
        widths = np.diff(np.r_[ages, last + 1])
        if len(ages) < 2 or ages[0] != first or (widths < 1).any():
            raise InputError(f"give rising ages from {first}, none above {last}.", "bands")
        if self.g is not None and (widths > 1).any():
            raise InputError("a band mixes cohorts; give single ages.", "bands")
        return Grid(ages, widths, np.array([self.year - _YEARS_BACK, self.year]))

    @cached_property
    def _populations(self) -> tuple[str, ...]:
        tables = {key: getattr(self, key) for key in ("a", "b", "beta", "b0")}
        named = {key: tuple(table) for key, table in tables.items() if isinstance(table, dict)}
        first = next(iter(named.values()), SEXES)
        for key, names in named.items():
            if not names or set(names) != set(first):
                raise InputError(f"name the same populations throughout: {', '.join(first)}.", key)
        return first

    @cached_property
    def _estimates(self) -> Estimates:
        model, populations = self._specification, self._populations
        names = [f"k{label}" for label in model.period_labels()]
        rows = {name: list(range(len(names))) for name in populations}
        if self.model == "li-lee":
            names = ["common k1", *(f"{name} k2" for name in populations)]
            rows = {name: [0, 1 + number] for number, name in enumerate(populations)}
        structures = {
            name: self._structure(name, rows[name] + [len(names)] * model.age_trend)
            for name in populations
        }
        walk = self._walk(len(names), level_loadings(structures, self._grid))
        start, drift = walk.start[:, 0], walk.drift[:, 0] * (walk.persistence[:, 0] == 1)
        return Estimates(
            self._grid,
            self.link or model.link,
            (*names, *["time"] * model.age_trend),
            np.column_stack([start - _YEARS_BACK * drift, start]),
            structures,
            walk,
            None if self.g is None else self._cohort_process(self.g),
        )

    def _structure(self, population: str, rows: list[int]) -> Structure:
        model, ages = self._specification, self._grid.midpoints
        loadings = np.column_stack([model.age_function(shape, ages) for shape in model.period])
        if self.b is not None:
            loadings[:, model.free_terms] = self._by_age("b", population, len(model.free_terms)).T
        if self.beta is not None:
            loadings = np.column_stack([loadings, self._by_age("beta", population)[0]])
        a = np.zeros(len(ages)) if self.a is None else self._by_age("a", population)[0]
        if self.g is None or model.cohort is None:
            return Structure(a, loadings, rows)
        b0 = model.age_function(model.cohort, ages)
        if self.b0 is not None:
            b0 = self._by_age("b0", population)[0]
        born = sorted(self.g)
        g = np.interp(
            np.arange(self._grid.cohorts[0], born[-1] + 1), born, [self.g[c] for c in born]
        )
        return Structure(a, loadings, rows, b0, g)

    def _by_age(self, key: str, population: str, count: int = 1) -> Floats:
        given = getattr(self, key)
        given = given[population] if isinstance(given, dict) else given
        rows = given if given and isinstance(given[0], tuple) else [given]
        ages = len(self._grid.ages)
        if len(rows) != count or any(len(row) != ages for row in rows):
            lists = "a list" if count == 1 else f"{count} lists"
            raise InputError(f"give {lists} of {ages} values, one for each age or band.", key)
        return np.array(rows, dtype=float)

    def _by_index(self, key: str, count: int, default: float, lowest: float = -np.inf) -> Floats:
        given = getattr(self, key)
        values = np.full(count, default) if given is None else np.array(given, float, ndmin=1)
        if len(values) != count:
            raise InputError(f"give one value for each of the {count} period indexes.", key)
        if (values < lowest).any() or (key == "persistence" and (values > 1).any()):
            raise InputError(f"give values from 0 {'to 1' if default else 'up'}.", key)
        return values

    def _walk(self, count: int, level: Floats) -> Walk:
        root = self._correlation_root(count)
        parts = [
            self._by_index("k", count, 0),
            self._by_index("drift", count, 0),
            self._by_index("persistence", count, 1, lowest=0),
            self._by_index("volatility", count, 0, lowest=0)[:, None] * root,
            self._by_index("drift_standard_error", count, 0, lowest=0)[:, None] * root,
        ]
        if self.beta is not None:
            # Time itself is an index, with a drift of one and no noise.
            of_time = zip(parts, (0, 1, 1, 0, 0), strict=True)
            parts = [np.pad(part, (0, 1), constant_values=value) for part, value in of_time]
        return Walk(*(part[..., None] for part in (*parts, level)))

    def _correlation_root(self, count: int) -> Floats:
        rows = self.correlation or ((1.0,),)
        if len(rows) == count and all(len(row) == count for row in rows):
            matrix = np.array(rows)
            unit_and_symmetric = (matrix.diagonal() == 1).all() and np.allclose(matrix, matrix.T)
            if unit_and_symmetric and np.linalg.eigvalsh(matrix)[0] > -1e-13:
                return covariance_root(matrix)
        raise InputError(
            f"give a {count} × {count} matrix that is symmetric, has ones on its diagonal and no "
            "negative eigenvalue.",
            "correlation",
        )

    def _cohort_process(self, g: Mapping[int, float]) -> CohortProcess:
        last, lags = max(g), len(self.cohort_lags)
        if last < self.year - self.ages[1] or any(last - lag not in g for lag in range(lags)):
            raise InputError(
                f"give effects up to a cohort alive in {self.year}, the last {max(lags, 1)} in "
                "consecutive years of birth.",
                "g",
            )
        ones = np.ones((len(self._populations), 1))
        recent = [g[born] for born in range(last - lags + 1, last + 1)]
        none = np.zeros((0, *ones.shape))
        # Every population takes the first column of errors, so they share each new effect.
        root = np.zeros((len(ones), *ones.shape))
        root[:, 0] = self.cohort_volatility
        by_lag = [
            np.reshape(values, (-1, 1, 1)) * ones for values in (self.cohort_lags[::-1], recent)
        ]
        return CohortProcess(self.cohort_constant * ones, by_lag[0], none, by_lag[1], none, root)
