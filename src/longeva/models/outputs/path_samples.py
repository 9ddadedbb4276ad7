"""A few simulated paths of a basis, with the part that its jumps play in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError, one_of
from longeva.models.jumps.overlay import Jumps
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block

if TYPE_CHECKING:
    import pandas as pd

_MOST_PATHS = 1_000
_OLDEST_SHOWN = 105


@dataclass(frozen=True, eq=False)
class SamplePaths(Displayable):
    """The force of mortality at some fixed ages, year by year, on a few paths."""

    population: str
    """Whose rates they are."""
    ages: Ints
    """The ages."""
    years: Ints
    """The calendar years."""
    mu: Floats
    """The force of mortality, as paths × ages × years."""
    jump_effect: Floats
    """ln μ less what it is on the same path without jumps, in the same shape."""
    profile_ages: Ints
    """The ages at which `profiles` are given."""
    profiles: dict[str, Floats]
    """For each kind of event in the basis, the share of its size that each age feels."""

    def to_frame(self) -> "pd.DataFrame":
        """One row for each path, age and year."""
        import pandas as pd

        labels: list[Any] = [range(1, len(self.mu) + 1), self.ages, self.years]
        index = pd.MultiIndex.from_product(labels, names=["path", "age", "year"])
        return pd.DataFrame({"mu": self.mu.ravel(), "jump_effect": self.jump_effect.ravel()}, index)

    def to_dict(self) -> dict[str, Any]:
        arrays = ("ages", "years", "mu", "jump_effect", "profile_ages")
        return {
            "population": self.population,
            **{key: getattr(self, key).tolist() for key in arrays},
            "profiles": {name: shares.tolist() for name, shares in self.profiles.items()},
        }


def sample_paths(
    basis: Basis,
    population: str,
    years: tuple[int, int],
    *,
    ages: Sequence[int] = (65,),
    paths: int = 5,
    seed: int = 1,
) -> SamplePaths:
    """Independent paths to look at. `plot()` also draws the age profile of each kind of jump.

    Parameters:
        basis: The mortality basis, such as a forecast with jumps.
        population: Whose rates to take, such as "male".
        years: The first and last calendar year. The first is the valuation year.
        ages: Each age to follow.
        paths: The number of paths.
        seed: The random seed.
    """
    first, closing = basis.age_range(one_of(population, basis.populations, "population"))
    if not (len(ages) and all(age in range(first, closing) for age in ages)):
        raise InputError(f"give whole ages within {first}-{closing - 1}.", "ages")
    if years[0] > years[1]:
        raise InputError("give the first year and then the last.", "years")
    if not 1 <= paths <= _MOST_PATHS:
        raise InputError(f"give from 1 to {_MOST_PATHS:,}; `rate_quantiles` takes more.", "paths")
    at, span = np.array(ages, dtype=np.int64), np.arange(years[0], years[1] + 1)

    def forces(of: Basis) -> Floats:
        scenarios = Block(years[0], len(span), paths, seed, 0, "plain").scenarios(of)
        by_year = [scenarios.mu(population, at, year) for year in span.tolist()]
        return np.array([np.broadcast_to(mu, (len(at), paths)) for mu in by_year]).T

    mu = forces(basis)
    smooth = forces(basis.without("jumps")) if "jumps" in basis.sources else mu
    effect = np.log(np.divide(mu, smooth, out=np.ones_like(mu), where=smooth > 0))
    every_age = np.arange(first, max(min(closing, _OLDEST_SHOWN), first + 1))
    return SamplePaths(
        population, at, span, mu, effect, every_age, _profiles(basis, population, every_age)
    )


def _profiles(basis: Basis, population: str, ages: Ints) -> dict[str, Floats]:
    layers = [part for part in basis.parts() if isinstance(part, Jumps)]
    found = {}
    for kind in ("pandemics", "trend_reductions", "permanent_jumps"):
        events = [one for layer in layers for one in getattr(layer, kind) if one.covers(population)]
        for number, one in enumerate(events, 1):
            name = kind.replace("_", " ") + f" {number}" * (len(events) > 1)
            found[name] = one.shares(population, ages)
    return found
