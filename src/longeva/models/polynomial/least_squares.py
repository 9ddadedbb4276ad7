"""Fitting the polynomial model, by least squares on ln μ or by Poisson likelihood."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.polynomial.legendre import legvander

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError, one_of, warn
from longeva.models.fitting.window import is_sum_of_sexes
from longeva.models.polynomial.surface_basis import Polynomial, scaled
from longeva.mortality.observed import ObservedMortality

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["least-squares", "poisson"]
_MOST_ITERATIONS = 100


class Regression(NamedTuple):
    """One population's fit. A figure that its method does not have is None."""

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    nobs: int
    loglik: float
    """Normal, of ln μ, for least squares; Poisson, of deaths, otherwise. They do not compare."""
    adjusted_r_squared: float | None = None
    residual_standard_error: float | None = None
    deviance: float | None = None
    dispersion: float | None = None
    """Pearson's χ² for each degree of freedom. Poisson standard errors take it to be 1."""


@dataclass(frozen=True, eq=False)
class PolynomialFit(Displayable):
    """A regression for each population, on one scale of ages and years."""

    method: Method
    """"least-squares" on log rates, or "poisson" on deaths."""
    populations: dict[str, Regression]
    """Each population's coefficients and goodness of fit."""
    terms: tuple[tuple[int, int], ...]
    """The power of time and the order in age of each coefficient."""
    ages: tuple[float, float]
    """The first and last age fitted, which set the scale of ages."""
    years: tuple[int, int]
    """The first and last year fitted, which set the scale of time."""
    youngest_age: int
    """The first age of the youngest band fitted."""

    @property
    def loglik(self) -> float:
        return sum(part.loglik for part in self.populations.values())

    @property
    def nobs(self) -> int:
        return sum(part.nobs for part in self.populations.values())

    @property
    def npar(self) -> int:
        """The coefficients and, for least squares, the residual variance."""
        return len(self.populations) * (len(self.terms) + (self.method == "least-squares"))

    @property
    def aic(self) -> float:
        return 2 * self.npar - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.nobs) * self.npar - 2 * self.loglik

    @property
    def deviance(self) -> float | None:
        if self.method == "least-squares":
            return None
        return sum(part.deviance or 0.0 for part in self.populations.values())

    def forecast(self, *, closing_age: int = 120) -> Polynomial:
        """The fitted formula as a mortality basis."""
        powers, orders = np.array(self.terms).T
        if powers.max() > 1:
            warn(
                f"The polynomial model is of order {powers.max()} in time, so improvement keeps "
                f"speeding up or reverses after {self.years[1]}. Check the rates, or use order 1."
            )
        tables = {}
        for population, part in self.populations.items():
            table = np.zeros((powers.max() + 1, orders.max() + 1))
            table[powers, orders] = list(part.coefficients.values())
            tables[population] = table.tolist()
        return Polynomial(
            coefficients=tables.get("all", tables),
            ages=self.ages,
            years=self.years,
            youngest_age=self.youngest_age,
            closing_age=closing_age,
        )

    def to_frame(self) -> "pd.DataFrame":
        """Each coefficient and its standard error, by population."""
        import pandas as pd

        frames = {
            population: pd.DataFrame(
                {"estimate": part.coefficients, "standard_error": part.standard_errors}
            )
            for population, part in self.populations.items()
        }
        return pd.concat(frames, names=["population", "coefficient"])

    def to_dict(self) -> dict[str, Any]:
        figures = ("deviance", "loglik", "npar", "nobs", "aic", "bic")
        return {
            "model": "polynomial",
            "method": self.method,
            "ages": list(self.ages),
            "years": list(self.years),
            "converged": True,
            **{key: getattr(self, key) for key in figures},
            "populations": {name: part._asdict() for name, part in self.populations.items()},
        }

    def __repr__(self) -> str:
        return (
            f"<PolynomialFit {', '.join(self.populations)}: {len(self.terms)} coefficients by "
            f"{self.method}, ages {self.ages[0]:g}-{self.ages[1]:g}, "
            f"{self.years[0]}-{self.years[1]}>"
        )


def fit_polynomial(
    data: ObservedMortality | Mapping[Any, ObservedMortality],
    *,
    age_order: int = 3,
    time_order: int = 1,
    interactions: Sequence[tuple[int, int]] | None = None,
    method: Method = "least-squares",
    ages: tuple[int, int] | None = None,
    years: tuple[int, int] | None = None,
) -> PolynomialFit:
    """Fit one population, or each of several. A band of ages stands for its middle age.

    `interactions` lists the (power of time, order in age) of each γ. By default it is (1, 1) alone,
    which with the default orders is Lin and Cox's model of six parameters.

    Parameters:
        data: Observed mortality, or a mapping of it by population.
        age_order: The highest order of the polynomial in age.
        time_order: The highest power of time.
        interactions: The terms in both time and age.
        method: "least-squares" on log rates, or "poisson" on deaths.
        ages: The first and last age to fit.
        years: The first and last year to fit.
    """
    one_of(method, get_args(Method), "method")
    terms = _terms(age_order, time_order, interactions)
    given = data if isinstance(data, Mapping) else {"all": data}
    parts = {
        str(name): part.select(ages=ages, years=years)
        for name, part in given.items()
        if not is_sum_of_sexes(str(name), given)
    }
    if not parts:
        raise InputError("give the observed mortality of at least one population.", "data")
    middles = np.concatenate([_middles(part) for part in parts.values()])
    labels = np.concatenate([part.years for part in parts.values()])
    age_span = float(middles.min()), float(middles.max())
    year_span = int(labels.min()), int(labels.max())
    if age_span[0] == age_span[1] or year_span[0] == year_span[1]:
        raise InputError("the model needs at least two ages and two years.", "data")
    regressions = {
        name: _regress(p, terms, age_span, year_span, method) for name, p in parts.items()
    }
    youngest = max(int(part.ages[0]) for part in parts.values())
    return PolynomialFit(method, regressions, terms, age_span, year_span, youngest)


def _terms(
    age_order: int, time_order: int, interactions: Sequence[tuple[int, int]] | None
) -> tuple[tuple[int, int], ...]:
    for key, order in (("age_order", age_order), ("time_order", time_order)):
        if not isinstance(order, int) or order < 0:
            raise InputError("give a whole number from 0 up.", key)
    allowed = [(i, j) for i in range(1, time_order + 1) for j in range(1, age_order + 1)]
    pairs = allowed[:1] if interactions is None else interactions
    for pair in pairs:
        if not isinstance(pair, tuple | list) or tuple(pair) not in allowed:
            raise InputError(
                f"{pair} is not a pair of a power of time from 1 to {time_order} and an order in "
                f"age from 1 to {age_order}.",
                "interactions",
            )
    return (
        *((0, order) for order in range(age_order + 1)),
        *((power, 0) for power in range(1, time_order + 1)),
        *sorted({(int(power), int(order)) for power, order in pairs}),
    )


def _middles(data: ObservedMortality) -> Floats:
    if data.open_ended:
        raise InputError(
            f"the band {data.ages[-1]}+ of {data.name} has no middle age. Choose ages that end "
            f"at {data.ages[-1] - 1} or below.",
            "ages",
        )
    return np.asarray(data.ages + (data.age_widths - 1) / 2)


def _regress(
    data: ObservedMortality,
    terms: Sequence[tuple[int, int]],
    ages: tuple[float, float],
    years: tuple[int, int],
    method: Method,
) -> Regression:
    rows, columns = np.nonzero(~np.isnan(data.m))
    if missing := data.m.size - len(rows):
        warn(f"{data.name} has no rate in {missing} cells, which the polynomial fit leaves out.")
    powers, orders = np.array(terms).T
    by_age = legvander(scaled(_middles(data)[rows], ages), orders.max())
    design = by_age[:, orders] * scaled(data.years[columns], years)[:, None] ** powers
    if len(rows) <= len(terms) or np.linalg.matrix_rank(design) < len(terms):
        raise InputError(
            f"{data.name} has {len(data.ages)} ages and {len(data.years)} years, too few for these "
            "orders. Lower age_order or time_order."
        )
    names = [_name(power, order) for power, order in terms]
    if method == "poisson":
        if data.deaths is None or data.exposures is None:
            raise InputError(f'{data.name} has no deaths; use "least-squares".', "method")
        return _poisson(names, design, data.deaths[rows, columns], data.exposures[rows, columns])
    if (empty := np.argwhere(data.m == 0)).size:
        raise InputError(
            f"{data.name} has no deaths at age {data.ages[empty[0, 0]]} in "
            f'{data.years[empty[0, 1]]}, and 0 has no logarithm. Use "poisson", or other ages.',
            "method",
        )
    return _least_squares(names, design, np.log(data.m[rows, columns]))


def _name(power: int, order: int) -> str:
    if not power:
        return f"beta_{order}"
    return f"gamma_{power}_{order}" if order else f"alpha_{power}"


def _least_squares(names: list[str], design: Floats, logs: Floats) -> Regression:
    inverse, count = np.linalg.pinv(design), len(logs)
    coefficients = inverse @ logs
    squares = max(float(((logs - design @ coefficients) ** 2).sum()), np.finfo(float).tiny)
    variance = squares / (count - len(names))
    return Regression(
        _named(names, coefficients),
        _named(names, np.sqrt(variance * (inverse**2).sum(axis=1))),
        count,
        -count * (math.log(2 * math.pi * squares / count) + 1) / 2,
        adjusted_r_squared=1 - variance / float(logs.var(ddof=1)) if np.ptp(logs) else None,
        residual_standard_error=math.sqrt(variance),
    )


def _poisson(names: list[str], design: Floats, deaths: Floats, exposures: Floats) -> Regression:
    from scipy.special import gammaln, xlogy

    expected = deaths + 0.5
    logs = np.log(expected / exposures)
    for _ in range(_MOST_ITERATIONS):
        root = np.sqrt(expected)
        inverse = np.linalg.pinv(design * root[:, None])
        coefficients = inverse @ (root * logs + (deaths - expected) / root)
        previous, logs = logs, np.clip(design @ coefficients, -100, 100)
        expected = exposures * np.exp(logs)
        if np.abs(logs - previous).max() < 1e-9:
            break
    if np.abs(logs - previous).max() >= 1e-9 or np.abs(logs).max() == 100:
        raise ConvergenceError(
            "The polynomial model did not converge. Lower its orders, or leave out ages and years "
            "with no deaths."
        )
    return Regression(
        _named(names, coefficients),
        _named(names, np.sqrt((inverse**2).sum(axis=1))),
        len(deaths),
        float((xlogy(deaths, expected) - expected - gammaln(deaths + 1)).sum()),
        deviance=2 * float((xlogy(deaths, deaths / expected) - deaths + expected).sum()),
        dispersion=float(((deaths - expected) ** 2 / expected).sum()) / (len(deaths) - len(names)),
    )


def _named(names: list[str], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))
