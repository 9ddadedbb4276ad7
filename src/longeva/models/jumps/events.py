"""The three kinds of event in Cox, Lin and Pedersen (2009), equations 2.5 to 2.7."""

import math
from abc import abstractmethod
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats, Ints
from longeva.errors import InputError
from longeva.models.forecast.dynamics import running_totals
from longeva.models.jumps.arrivals import Arrivals, ArrivalSteering, poisson_arrivals, with_clusters
from longeva.simulation.block import Block
from longeva.terms import Terms

_ByAge = Annotated[
    dict[Annotated[int, Field(ge=0, le=150)], Annotated[float, Field(ge=0, le=1)]],
    Field(min_length=1),
]


class Events(Terms):
    """One kind of event that moves ln μ by its size × the age profile × a shape in time."""

    rate: Annotated[float, Field(gt=0, le=5)]
    """Events a year, not counting those that other events set off."""
    size: Annotated[float, Field(gt=0, le=5)]
    """The mean change in ln μ at an age whose profile is 1; for a trend, the change a year."""
    profile: _ByAge | dict[str, _ByAge] | None = None
    """Shares from 0 to 1 by age, or by sex and age, linear between and flat outside; else 1."""
    size_deviation: Annotated[float, Field(gt=0, le=5)] | None = None
    """Gives each event its own lognormal size, with this standard deviation."""
    size_tail: Annotated[float, Field(gt=1, le=20)] | None = None
    """Instead gives each a Pareto size with this tail index, whose mean is still `size`. The
    chance of a size above x falls as x to the minus this power, so lower is heavier."""
    clustering: Annotated[float, Field(ge=0, le=0.9)] = 0
    """The mean number of further events that each one sets off: 0 is Poisson, more is Hawkes."""
    cluster_years: Annotated[float, Field(gt=0)] = 1
    """The mean delay between an event and one that it sets off."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.clustering and self.cluster_years != 1:
            raise InputError("this has no effect without clustering above 0.", "cluster_years")
        if self.size_deviation is not None and self.size_tail is not None:
            raise InputError("give this or size_deviation, not both.", "size_tail")
        return self

    @property
    def _has_random_size(self) -> bool:
        return self.size_deviation is not None or self.size_tail is not None

    def covers(self, population: str) -> bool:
        """Whether there is a profile for `population`; "uk/male" may take that of "male"."""
        return self._profile_of(population) is not None

    def shares(self, population: str, ages: Ints) -> Floats:
        """The profile at `ages`."""
        if (profile := self._profile_of(population)) is None:
            raise InputError(f'there is none for "{population}"; add it.', "profile")
        known = sorted(profile)
        return np.interp(ages, known, [profile[age] for age in known])

    def _profile_of(self, population: str) -> dict[int, float] | None:
        profile: dict[Any, Any] = self.profile or {0: 1.0}
        if isinstance(next(iter(profile)), int):
            return profile
        return profile.get(population, profile.get(population.split("/")[-1]))

    def describe(self) -> str:
        """The terms in a sentence."""
        arrivals = f"Poisson at {self.rate:g} a year"
        if self.clustering:
            arrivals = (
                f"Hawkes at {self.rate:g} a year with no earlier events, each setting off "
                f"{self.clustering:g} more after a mean of {self.cluster_years:g} years"
            )
        size = f"size {self.size:.4g}"
        if self.size_deviation is not None:
            size = f"lognormal size, mean {self.size:.4g} and deviation {self.size_deviation:.4g}"
        if self.size_tail is not None:
            size = f"Pareto size, mean {self.size:.4g} and tail index {self.size_tail:g}"
        ages = "the same at all ages" if self.profile is None else "by the stated age profile"
        return f"{arrivals}, {size}, {ages}, {self._describe_shape()}"

    def factor(
        self, block: Block, stream: str, continuous: bool, steering: ArrivalSteering | None
    ) -> Floats:
        """The change in ln μ where the profile is 1, as years × paths."""
        arrivals = poisson_arrivals(block, stream, self.rate, steering)
        if self.clustering:
            arrivals = with_clusters(
                arrivals, block, f"{stream}/clusters", self.clustering, self.cluster_years
            )
        events = _Dated(arrivals, block, continuous)
        return self._effect(events, self._sizes(events.size_tails))

    def _sizes(self, tails: Floats) -> Floats:
        if (index := self.size_tail) is not None:
            return np.asarray(self.size * (1 - 1 / index) * tails ** (-1 / index))
        if self.size_deviation is None:
            return np.full_like(tails, self.size)
        from scipy.special import ndtri

        variance = math.log1p((self.size_deviation / self.size) ** 2)
        return np.asarray(self.size * np.exp(-math.sqrt(variance) * ndtri(tails) - variance / 2))

    @abstractmethod
    def _effect(self, events: "_Dated", sizes: Floats) -> Floats: ...

    @abstractmethod
    def _describe_shape(self) -> str: ...


class Pandemics(Events):
    """Each raises ln μ by size × profile × exp(−decay × years since)."""

    decay: Annotated[float, Field(gt=0)] = 1
    """κ: the rate a year at which a pandemic fades."""

    def _effect(self, events: "_Dated", sizes: Floats) -> Floats:
        return _fading(events.by_year(sizes * np.exp(-self.decay * events.elapsed)), self.decay)

    def _describe_shape(self) -> str:
        return f"fading at {self.decay:g} a year"


class PermanentJumps(Events):
    """Each lowers ln μ by size × profile, for good."""

    def _effect(self, events: "_Dated", sizes: Floats) -> Floats:
        return _fading(events.by_year(-sizes), 0)

    def _describe_shape(self) -> str:
        return "permanent"


class TrendReductions(Events):
    """Each lowers ln μ by size × profile × t × exp(−decay × t), t years after it."""

    decay: Annotated[float, Field(ge=0)] = 0.01
    """ξ: the effect is largest 1 / ξ years on, and then wears off; 0 changes the trend for good."""

    def _effect(self, events: "_Dated", sizes: Floats) -> Floats:
        weights = -sizes * np.exp(-self.decay * events.elapsed)
        slopes = _fading(events.by_year(weights), self.decay)
        gains = events.by_year(weights * events.elapsed)
        gains[1:] += math.exp(-self.decay) * slopes[:-1]
        return _fading(gains, self.decay)

    def _describe_shape(self) -> str:
        return f"wearing off at {self.decay:g} a year"


class _Dated:
    """The events within the horizon, each with its time elapsed when its year's rates are read."""

    def __init__(self, arrivals: Arrivals, block: Block, continuous: bool) -> None:
        rows, columns = np.nonzero(arrivals.times < block.years)
        times = arrivals.times[rows, columns]
        years = times.astype(np.int64)
        self.size_tails = arrivals.size_tails[rows, columns]
        self.elapsed = years + 1 - times if continuous else np.zeros_like(times)
        self._cells, self._shape = years * block.paths + columns, (block.years, block.paths)

    def by_year(self, amounts: Floats) -> Floats:
        totals = np.bincount(self._cells, amounts, minlength=math.prod(self._shape))
        return np.asarray(totals, dtype=float).reshape(self._shape)


def _fading(arriving: Floats, decay: float) -> Floats:
    """Running totals down the years, in place, with each year's carried forward × exp(−decay)."""
    return running_totals(arriving, math.exp(-decay))
