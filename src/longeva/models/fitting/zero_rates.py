"""Least squares on the logs of rates cannot use a zero, and is biased where many are left out."""

import numpy as np

from longeva.arrays import Bools, Ints
from longeva.errors import InputError
from longeva.mortality.observed import ObservedMortality

# With Poisson deaths, once this share of an age's years have none, the geometric mean of the
# other years is above the true rate, and it soon becomes a multiple of it.
_MOST_ZEROS = 0.15


def refuse_many_zeros(data: ObservedMortality, years: Ints, wanted: Bools) -> None:
    """Refuse data in which an age has no deaths in many of the `wanted` cells of `years`."""
    zeros = (wanted & (data.m[:, np.searchsorted(data.years, years)] == 0)).sum(axis=1)
    sparse = (zeros > 1) & (zeros > _MOST_ZEROS * wanted.sum(axis=1))
    if not sparse.any():
        return
    fix = "Supply deaths and exposures" if data.deaths is None else 'Set `method = "likelihood"`'
    edges = np.flatnonzero(np.diff(np.r_[True, sparse, True])).reshape(-1, 2)
    first, end = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    if end - first > 2:
        fix += f", or fit only ages {data.ages[first]}-{data.ages[end - 1]}"
    worst = int(np.argmax(zeros * sparse))
    raise InputError(
        f"{data.name} has a rate of zero at age {data.ages[worst]} in {zeros[worst]} of "
        f"{wanted[worst].sum()} years, and {sparse.sum()} of its ages have many such years. Least "
        f"squares must leave them out, and would overstate mortality at those ages. {fix}.",
        "ages",
    )
