"""How far to believe a ratio of actual to expected deaths."""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from longeva.arrays import Floats
from longeva.experience.ratios import Totals, divided

Credibility = Literal["bayesian", "buhlmann", "limited-fluctuation", "full"]

# Full credibility is a 95% chance of lying within 5% of the truth.
FULL_CREDIBILITY_DEATHS = float(ndtri(0.975) / 0.05) ** 2


def limited_fluctuation(deaths: float, q: float, variation: float = 0.0) -> float:
    """The square-root rule, for a yearly death probability `q`.

    `variation` is the squared coefficient of variation of the amounts, and 0 by lives.

    >>> round(limited_fluctuation(384, 0.0), 3)
    0.5
    """
    return min(1.0, (deaths / (FULL_CREDIBILITY_DEATHS * max(1 + variation - q, 1e-9))) ** 0.5)


def buhlmann_straub(groups: Totals) -> tuple[Floats, Floats]:
    """Each group's credibility and blended ratio, from the spread between the groups themselves.

    What the ratios vary by beyond Poisson noise is taken as their true variance. If that is
    nothing, each group takes the ratio of the whole.
    """
    weights, ratios = groups.expected * groups.scale, np.nan_to_num(groups.ratio)
    count, total = np.count_nonzero(weights), weights.sum()
    if count < 2:
        return np.zeros(len(ratios)), np.full(len(ratios), groups.ratio[weights.argmax()])
    mean = weights @ ratios / total
    spread = weights @ (ratios - mean) ** 2 - (count - 1) * mean
    between = max(spread, 0.0) / (total - weights @ weights / total)
    if not between:
        return np.zeros(len(ratios)), np.full(len(ratios), mean)
    credibility = divided(weights, weights + mean / between)
    centre = credibility @ ratios / credibility.sum()
    return credibility, credibility * ratios + (1 - credibility) * centre
