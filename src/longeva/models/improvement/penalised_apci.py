"""The age-period-cohort-improvement model, fitted by penalised Poisson likelihood."""

from dataclasses import dataclass

import numpy as np

from longeva.arrays import Floats
from longeva.models.family.parameters import Grid
from longeva.models.fitting.penalised_poisson import difference_matrix, penalised_poisson
from longeva.models.improvement.past_cells import Counted
from longeva.threads import single_blas_thread

# For α, β and γ, as powers of ten. That of κ is a setting.
AGE_SMOOTHING, TREND_SMOOTHING, COHORT_SMOOTHING = 7, 9, 7


@dataclass(frozen=True, eq=False)
class ApciTerms:
    """ln m = α(x) + β(x)(t − t̄) + κ(t) + γ(t − x)."""

    alpha: Floats
    beta: Floats
    kappa: Floats
    gamma: Floats
    deviance: float
    effective_dimension: float

    def log_rates(self, grid: Grid) -> Floats:
        by_age = self.alpha[:, None] + np.outer(self.beta, grid.time)
        return np.asarray(by_age + self.kappa + self.gamma[grid.cohort_of_cell])


@single_blas_thread()
def fit_apci(grid: Grid, cells: Counted, period_smoothing: float) -> ApciTerms:
    """The best terms among those with κ orthogonal to 1 and t, and γ to 1, c and c²."""
    from scipy import sparse
    from scipy.linalg import block_diag, null_space

    ages, years, cohorts = sizes = len(grid.ages), len(grid.years), len(grid.cohorts)
    age, year = np.indices(sizes[:2]).reshape(2, -1)
    by_age, by_year, by_cohort = (sparse.identity(size, format="csr") for size in sizes)
    trend = sparse.diags(grid.time[year]) @ by_age[age]
    parts = [by_age[age], trend, by_year[year], by_cohort[grid.cohort_of_cell.ravel()]]
    design = sparse.hstack(parts, format="csr")
    free = block_diag(
        np.eye(2 * ages),
        *(null_space(np.vander(np.linspace(-1, 1, n), k).T) for n, k in ((years, 2), (cohorts, 3))),
    )
    roughness = block_diag(
        10 ** (AGE_SMOOTHING / 2) * difference_matrix(ages, 3),
        10 ** (TREND_SMOOTHING / 2) * difference_matrix(ages, 3),
        10 ** (period_smoothing / 2) * difference_matrix(years, 2),
        10 ** (COHORT_SMOOTHING / 2) * difference_matrix(cohorts, 3),
    )
    found = penalised_poisson(
        cells.deaths * cells.weights,
        cells.exposures * cells.weights,
        predict=lambda terms: (design @ (free @ terms)).reshape(ages, years),
        gather=lambda values: free.T @ (design.T @ values.ravel()),
        information=lambda w: free.T @ ((design.T @ sparse.diags(w.ravel()) @ design) @ free),
        roughness=roughness @ free,
    )
    alpha, beta, kappa, gamma = np.split(free @ found.coefficients, np.cumsum([ages, ages, years]))
    return ApciTerms(alpha, beta, kappa, gamma, found.deviance, found.effective_dimension)
