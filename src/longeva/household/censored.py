"""Tobit regression by maximum likelihood, with survey weights and marginal effects."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import ConvergenceError, InputError, warn
from longeva.household.regression import (
    Estimates,
    design,
    mills_ratio,
    numbers,
    refuse,
    regressors,
    separating_term,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_STEPS = 100
# An error this small beside the outcome's spread means that the likelihood has no top.
_LEAST_SCALE = 1e-5


@dataclass(frozen=True, eq=False)
class Tobit(Displayable):
    """A fitted Tobit regression."""

    coefficients: Estimates
    """The estimates, with their covariance."""
    marginal_effects: Estimates
    """The slopes of the censored outcome's mean, at the regressors' (weighted) means."""
    scale: float
    """The standard deviation of the error, σ."""
    scale_standard_error: float
    """The standard error of `scale`."""
    log_likelihood: float
    """The log-likelihood at the estimates."""
    observations: int
    """The number of rows."""
    censored: int
    """The number of rows at a limit."""
    weighted: bool
    """Whether sampling weights were used."""

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return {
            "Standard errors": "sandwich, with weights as inverse sampling probabilities"
            if self.weighted
            else "from the observed information",
            "Marginal effects": "on the censored outcome's mean, at the regressors' means; every "
            "term is taken as continuous; standard errors by the delta method",
        }

    def to_frame(self) -> "pd.DataFrame":
        """The coefficients, with the marginal effects beside them."""
        effects = self.marginal_effects.to_frame()
        return self.coefficients.to_frame().assign(
            marginal_effect=effects["estimate"],
            marginal_effect_standard_error=effects["standard_error"],
        )

    def __repr__(self) -> str:
        return (
            f"<Tobit: {self.observations:,} rows, {self.censored:,} censored, scale "
            f"{self.scale:.4g}, log-likelihood {self.log_likelihood:,.2f}>"
        )


def tobit(
    data: "pd.DataFrame",
    outcome: str,
    terms: Sequence[str],
    *,
    lower: float = 0,
    upper: float = math.inf,
    weights: str | None = None,
) -> Tobit:
    """Regress `outcome`, censored at `lower` and `upper`, on an intercept and `terms`.

    Parameters:
        data: One row for each observation.
        outcome: The column to explain.
        terms: The columns that explain it.
        lower: The value at which the outcome is censored from below.
        upper: The value at which it is censored from above.
        weights: The column of sampling weights, if there is one.
    """
    if not lower < upper:
        raise InputError(f"it must be above the lower limit of {lower:g}.", "upper")
    y = numbers(data, outcome)
    if outside := int(((y < lower) | (y > upper)).sum()):
        warn(f"{outside:,} values of {outcome} lie beyond a limit and are taken as censored at it.")
    columns = regressors(data, terms, "terms")
    return fit_tobit(y.clip(lower, upper), columns, lower, upper, survey_weights(data, weights))


def survey_weights(data: "pd.DataFrame", name: str | None) -> Floats | None:
    if name is None:
        return None
    weights = numbers(data, name)
    refuse(data, name, weights <= 0, "A weight must be above 0; drop the row to leave it out.")
    return weights


def fit_tobit(
    y: Floats, columns: Mapping[str, Floats], lower: float, upper: float, weights: Floats | None
) -> Tobit:
    x = design(columns)
    side = (y >= upper).astype(float) - (y <= lower)
    _require_an_estimate(columns, x, side)
    w = np.ones(len(y)) if weights is None else weights / weights.mean()

    # Orthonormal regressors and a unit outcome make the search blind to the data's units.
    basis, triangle = np.linalg.qr(x)
    unit = float(y.std())
    start = basis.T @ y
    spread = float(np.sqrt(np.mean((y - basis @ start) ** 2)))
    if not spread > 1e-9 * np.abs(y).max():
        raise InputError("the terms fit the outcome exactly, so there is no error to estimate.")
    likelihood = _Likelihood(np.column_stack([basis, -y / unit]), side, w)
    best = likelihood.maximise(np.r_[start, unit] / spread)
    value, scores, information = likelihood.at(best)
    covariance = np.linalg.inv(information)
    if weights is not None:
        covariance = covariance @ (scores.T @ scores) @ covariance * len(y) / (len(y) - 1)

    scale = unit / best[-1]
    to_beta = np.linalg.inv(triangle) * scale
    beta = to_beta @ best[:-1]
    jacobian = np.block(
        [[to_beta, -beta[:, None] / best[-1]], [np.zeros(len(beta)), -scale / best[-1]]]
    )
    covariance = jacobian @ covariance @ jacobian.T
    means = w @ x / len(y)
    return Tobit(
        coefficients=Estimates(tuple(columns), beta, covariance[:-1, :-1]),
        marginal_effects=Estimates(
            tuple(columns), *_marginal_effects(beta, scale, covariance, means, (lower, upper))
        ),
        scale=float(scale),
        scale_standard_error=math.sqrt(covariance[-1, -1]),
        log_likelihood=value - float(w[side == 0].sum()) * math.log(unit),
        observations=len(y),
        censored=int((side != 0).sum()),
        weighted=weights is not None,
    )


def _require_an_estimate(columns: Mapping[str, Floats], x: Floats, side: Floats) -> None:
    if (exact := int((side == 0).sum())) <= x.shape[1]:
        raise InputError(
            f"only {exact} rows are uncensored, too few for {x.shape[1]} coefficients. Use more "
            "rows or fewer terms."
        )
    if (term := separating_term(columns, x, side)) is not None:
        raise InputError(
            "this term picks out rows that are all censored, so its coefficient has no finite "
            "estimate. Leave it out, or use more rows.",
            term,
        )


@dataclass(frozen=True)
class _Likelihood:
    """In Olsen's (1978) parameters (β/σ, 1/σ) it is concave, so Newton's method finds the top."""

    rows: Floats
    """The regressors, then minus the outcome."""
    side: Floats
    weights: Floats

    def at(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, each row's weighted score, and the information matrix."""
        from scipy.special import log_ndtr

        exact, precision = self.side == 0, parameters[-1]
        z = self.rows @ parameters
        beyond = self.side * z
        ratio = mills_ratio(beyond)
        density = math.log(precision / math.sqrt(2 * math.pi)) - z**2 / 2
        value = self.weights @ np.where(exact, density, log_ndtr(beyond))
        scores = (self.weights * np.where(exact, -z, self.side * ratio))[:, None] * self.rows
        scores[:, -1] += self.weights * exact / precision
        curvature = self.weights * np.where(exact, 1, ratio * (ratio + beyond))
        information = (self.rows.T * curvature) @ self.rows
        information[-1, -1] += self.weights @ exact / precision**2
        return float(value), scores, information

    def maximise(self, parameters: Floats) -> Floats:
        for _ in range(_MOST_STEPS):
            value, scores, information = self.at(parameters)
            gradient = scores.sum(axis=0)
            step = np.linalg.solve(information, gradient)
            if gradient @ step < 1e-12 and abs(step[-1]) < 1e-6 * parameters[-1]:
                return np.asarray(parameters + step)
            floor = value - 1e-12 * abs(value)
            while parameters[-1] + step[-1] <= 0 or self.at(parameters + step)[0] < floor:
                step = step / 2
            parameters = parameters + step
            if parameters[-1] > 1 / _LEAST_SCALE:
                break
        raise ConvergenceError(
            "the Tobit regression did not converge. Check that the terms do not fit the "
            "uncensored rows exactly."
        )


def _marginal_effects(
    beta: Floats, scale: float, covariance: Floats, means: Floats, limits: tuple[float, float]
) -> tuple[Floats, Floats]:
    """β × P(uncensored) at the means, and its covariance from that of (β, σ)."""
    from scipy.special import ndtr

    # The density is 0 this far out, and the clip keeps an open limit from giving ∞ × 0.
    z = np.clip((np.array(limits) - means @ beta) / scale, -40, 40)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    share = ndtr(-z[0]) - ndtr(-z[1])
    slopes = np.r_[means * (density[0] - density[1]), density[0] * z[0] - density[1] * z[1]] / scale
    jacobian = share * np.eye(len(beta), len(beta) + 1) + np.outer(beta, slopes)
    return beta * share, jacobian @ covariance @ jacobian.T
