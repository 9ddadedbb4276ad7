"""Survival curves that assume no law: Kaplan and Meier's, with late entry."""

import numpy as np

from longeva.arrays import Floats
from longeva.experience.at_risk import AtRisk


def survival_curve(lines: AtRisk, ages: Floats) -> tuple[Floats, Floats]:
    """The share alive at each of `ages`, and Greenwood's standard error of it.

    It is given at the ages asked for and not at each death, which would disclose members' ages.
    """
    died = lines.deaths > 0
    # Ages that differ only by rounding are ties, and a death on a study's first day was at risk.
    exits = np.round(lines.exit, 9)
    entries = np.sort(np.minimum(np.round(lines.entry, 9), exits - 1e-9))
    times, deaths = np.unique(exits[died], return_counts=True)
    at_risk = np.searchsorted(entries, times) - np.searchsorted(np.sort(exits), times)
    survival = np.append(1.0, np.cumprod(1 - deaths / at_risk))
    variance = np.append(0.0, np.cumsum(deaths / (at_risk * np.maximum(at_risk - deaths, 1))))
    passed = np.searchsorted(times, ages, "right")
    return survival[passed], (survival * np.sqrt(variance))[passed]
