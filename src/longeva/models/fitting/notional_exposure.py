"""Exposures for data that hold rates alone, where a smoother must know which cells count most."""

import numpy as np

from longeva.arrays import Floats, Ints

_LIVES = 350_000
NOTIONAL_EXPOSURE = (
    f"the data hold no exposures, so cells are weighted as in a stationary population that "
    f"{_LIVES:,} lives enter each year, about the size of one sex in England and Wales"
)


def notional_exposure(m: Floats, widths: Ints) -> Floats:
    """The years lived at each age under each year's rates. NaN counts as no deaths."""
    hazard = np.nan_to_num(m) * widths[:, None]
    return np.asarray(_LIVES * widths[:, None] * np.exp(hazard / 2 - hazard.cumsum(axis=0)))
