"""Made-up schemes whose true mortality is known."""

import numpy as np
import pandas as pd

from longeva.mortality import LifeTable

FIRST_DAY, LAST_DAY = np.datetime64("2015-01-01"), np.datetime64("2024-12-31")
PERIOD = ("2015-01-01", "2024-12-31")
_AGES = np.arange(122)
# Constant within each year of age, as expected deaths take it to be.
FORCE = np.exp(-11.5 + 0.105 * (_AGES + 0.5))
TABLE = LifeTable(np.append(1 - np.exp(-FORCE[:120]), 1.0), name="made-up table")


def scheme(size, seed=0, level=1.0, male=1.0, north=1.0, spread=1.0):
    """Pensioners who die at `level` × TABLE, times the multiples for men and for the north."""
    random = np.random.default_rng(seed)
    is_male, is_north = random.random((2, size)) < 0.5
    entry = FIRST_DAY + (random.integers(-2000, 3000, size)).clip(0)
    born = entry - (random.uniform(60, 88, size) * 365.25).astype(int)
    hazard = np.append(0, np.cumsum(FORCE))[:-1]
    start = np.interp((entry - born).astype(float) / 365.25, _AGES, hazard)
    multiple = level * male**is_male * north**is_north
    age = np.interp(start + random.exponential(size=size) / multiple, hazard, _AGES)
    death = born + np.ceil(age * 365.25).astype(int)
    died = death <= LAST_DAY
    return pd.DataFrame(
        {
            "id": np.arange(size),
            "sex": np.where(is_male, "male", "female"),
            "date_of_birth": born,
            "entry_date": entry,
            "exit_date": np.where(died, death, np.datetime64("NaT", "D")),
            "died": died,
            "annual_amount": np.round(6000 * np.exp(spread * random.standard_normal(size)), 2),
            "region": np.where(is_north, "north", "south"),
        }
    )


def history(frame, **terms):
    from longeva.experience import MemberHistory

    return MemberHistory(**frame.drop(columns="region"), factors={"region": frame.region}, **terms)
