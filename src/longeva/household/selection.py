"""Heckman's (1979) two-step regression for an outcome that is seen only when selected."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from longeva.arrays import Bools, Floats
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
    statsmodels,
)

if TYPE_CHECKING:
    import pandas as pd

MILLS_RATIO = "inverse_mills_ratio"


@dataclass(frozen=True, eq=False)
class Heckman(Displayable):
    """A fitted selection model."""

    selection: Estimates
    """The probit for being selected."""
    outcome: Estimates
    """The regression, ending with the inverse Mills ratio; standard errors are corrected."""
    scale: float
    """The standard deviation of the outcome's error, σ."""
    correlation: float
    """The correlation of the two errors, ρ."""
    probit_log_likelihood: float
    """The log-likelihood of the selection equation."""
    observations: int
    """The number of rows."""
    selected: int
    """The number of rows whose outcome is observed."""

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        return {
            "Method": "two steps: a probit, then least squares with the inverse Mills ratio",
            "Standard errors": "corrected for selection and for the estimated probit",
        }

    def to_frame(self) -> "pd.DataFrame":
        """Both equations' estimates."""
        import pandas as pd

        frames = {"selection": self.selection.to_frame(), "outcome": self.outcome.to_frame()}
        return pd.concat(frames, names=["equation"])

    def __repr__(self) -> str:
        return (
            f"<Heckman: {self.selected:,} of {self.observations:,} rows selected, scale "
            f"{self.scale:.4g}, correlation {self.correlation:.3f}>"
        )


def heckman(
    data: "pd.DataFrame",
    outcome: str,
    terms: Sequence[str],
    *,
    selected: str,
    selection_terms: Sequence[str],
) -> Heckman:
    """Regress `outcome` on `terms` where the column `selected` is 1; elsewhere it may be blank.

    Selection depends on `selection_terms`. Both equations have an intercept.

    Parameters:
        data: One row for each observation.
        outcome: The column to explain.
        terms: The columns that explain it.
        selected: The column that is 1 where the outcome is observed, and 0 elsewhere.
        selection_terms: The columns that explain whether it is observed.
    """
    flags = numbers(data, selected)
    refuse(data, selected, ~np.isin(flags, (0, 1)), "Give 1 for selected and 0 for not.")
    chosen = flags == 1
    return fit_heckman(
        numbers(data[chosen], outcome),
        regressors(data[chosen], terms, "terms"),
        chosen,
        regressors(data, selection_terms, "selection_terms"),
        certain=np.zeros_like(chosen),
    )


def fit_heckman(
    y: Floats,
    columns: Mapping[str, Floats],
    selected: Bools,
    selection_columns: Mapping[str, Floats],
    certain: Bools,
) -> Heckman:
    """`y` and `columns` hold the selected rows only.

    Rows marked `certain` could not have gone unselected, or they would not be in the
    sample. They tell the probit nothing and stay out of it, but are selected like any other.
    """
    probit, log_likelihood = _probit(
        selected[~certain], {name: v[~certain] for name, v in selection_columns.items()}
    )
    w = np.column_stack(list(selection_columns.values()))[selected]
    score = w @ probit.values
    ratio = mills_ratio(score)
    x = design({**columns, MILLS_RATIO: ratio})
    projection = np.linalg.pinv(x / (norms := np.linalg.norm(x, axis=0))) / norms[:, None]
    beta = projection @ y

    # Selection shrinks each error's variance by the share ρ²δ; the probit's own error adds to it.
    delta = ratio * (ratio + score)
    variance = np.mean((y - x @ beta) ** 2) + beta[-1] ** 2 * delta.mean()
    if not variance > 1e-18 * np.mean(y**2):
        raise InputError("the terms fit the outcome exactly, so there is no error to estimate.")
    through_probit = beta[-1] * (projection * delta) @ w
    covariance = (projection * (variance - beta[-1] ** 2 * delta)) @ projection.T
    covariance += through_probit @ probit.covariance @ through_probit.T
    correlation = float(beta[-1] / math.sqrt(variance))
    _doubt(correlation, covariance)
    if abs(correlation) <= 1 and set(selection_columns) <= set(columns):
        warn(
            "No term affects selection without also affecting the outcome, so the correction "
            "rests on normality alone and is imprecise. Add one to `selection_terms`."
        )
    return Heckman(
        selection=probit,
        outcome=Estimates((*columns, MILLS_RATIO), beta, covariance),
        scale=math.sqrt(variance),
        correlation=correlation,
        probit_log_likelihood=log_likelihood,
        observations=len(selected),
        selected=len(y),
    )


def _probit(selected: Bools, columns: Mapping[str, Floats]) -> tuple[Estimates, float]:
    if selected.all() or not selected.any():
        raise InputError(
            "the selection equation needs some rows that are selected and some that are not."
        )
    w = design(columns)
    if (term := separating_term(columns, w, np.where(selected, 1.0, -1.0))) is not None:
        raise InputError(
            "this term predicts selection perfectly in some rows, so its coefficient has no "
            "finite estimate. Leave it out of the selection equation.",
            term,
        )
    units = np.abs(w).max(axis=0)
    model = statsmodels("discrete.discrete_model").Probit(selected.astype(float), w / units)
    fit = model.fit(disp=False, maxiter=100, warn_convergence=False)
    if not fit.mle_retvals["converged"]:
        raise ConvergenceError("the selection probit did not converge. Try fewer terms.")
    covariance = fit.cov_params() / np.outer(units, units)
    return Estimates(tuple(columns), fit.params / units, covariance), float(fit.llf)


def _doubt(correlation: float, covariance: Floats) -> None:
    problem = (
        f"The two steps imply a correlation of {correlation:.2f}, outside −1 to 1, so the "
        "selection model does not fit. Add a term that affects selection but not the outcome."
    )
    if not (np.diag(covariance) > 0).all():
        raise ConvergenceError(problem)
    if abs(correlation) > 1:
        warn(problem)
