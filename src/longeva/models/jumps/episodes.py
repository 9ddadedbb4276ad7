"""The size and age profile of events, from an episode in observed mortality.

These follow Cox, Lin and Pedersen (2009), sections 2.5 and 2.6. The size is the largest change at
any age, and the profile is each age's share of it, or 0 where mortality moved the other way. One
episode says nothing of how often events come, so the rate is always a judgement.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError, warn
from longeva.models.jumps.events import Pandemics, PermanentJumps, TrendReductions
from longeva.mortality.observed import ObservedMortality

Observed = ObservedMortality | Mapping[str, ObservedMortality]
Span = tuple[int, int]

_CENTURY: dict[str, Any] = {"rate": 0.01}


def calibrate_pandemics(
    data: Observed,
    year: int | Sequence[int],
    *,
    baseline: int | None = None,
    ages: Span | None = None,
    **overrides: Any,
) -> Pandemics:
    """Pandemics like that of `year`: the rise in ln μ since `baseline`, by default the year before.

    `overrides` are any terms of `Pandemics`. The default rate is one in a hundred years.

    Several years give their average age profile, a lognormal size fitted to theirs, and the rate
    at which they came in the data. So few cannot measure a tail: `size_tail` states a Pareto one.

    Parameters:
        data: Observed mortality.
        year: The year of the pandemic, such as 1918, or a list of such years.
        baseline: The ordinary year to compare it with.
        ages: The first and last age to measure it at.
        **overrides: Terms of `Pandemics`, such as `rate`, to use in place of those found.
    """
    if isinstance(year, Sequence):
        if baseline is not None:
            raise InputError("each of several years is compared with the one before.", "baseline")
        found = _from_episodes(data, sorted(set(year)), ages)
        if "size_tail" in overrides:
            del found["size_deviation"]
        return Pandemics(**found | overrides)
    before = year - 1 if baseline is None else baseline
    terms = _size_and_profile(
        data, ages, lambda part: _log_change(part, (before, year), "year"), "rose", "year"
    )
    return Pandemics(**terms | _CENTURY | overrides)


def calibrate_trend_reductions(
    data: Observed,
    years: Span,
    *,
    baseline: Span | None = None,
    ages: Span | None = None,
    **overrides: Any,
) -> TrendReductions:
    """Trend reductions like that of `years`: the mean yearly fall in ln μ beyond `baseline`'s.

    The baseline is by default all the years of the data. `overrides` are any terms of
    `TrendReductions`. The default rate is one in a hundred years.

    Parameters:
        data: Observed mortality.
        years: The first and last year of the episode.
        baseline: The first and last year of the ordinary trend.
        ages: The first and last age to measure it at.
        **overrides: Terms of `TrendReductions`, such as `rate`, to use in place of those found.
    """

    def excess(part: ObservedMortality) -> Floats:
        usual = baseline or (int(part.years[0]), int(part.years[-1]))
        return _yearly_fall(part, years, "years") - _yearly_fall(part, usual, "baseline")

    terms = _size_and_profile(data, ages, excess, "fell faster than usual", "years")
    return TrendReductions(**terms | _CENTURY | overrides)


def calibrate_permanent_jumps(
    data: Observed, years: Span, *, rate: float = 0.5, ages: Span | None = None, **overrides: Any
) -> PermanentJumps:
    """Jumps, at `rate` a year, that on average give the whole fall in ln μ seen over `years`.

    Lay them on a static table. `overrides` are any terms of `PermanentJumps`.

    Parameters:
        data: Observed mortality.
        years: The first and last year of the fall.
        rate: The mean number of jumps in a year.
        ages: The first and last age to measure it at.
        **overrides: Terms of `PermanentJumps` to use in place of those found.
    """
    terms = _size_and_profile(
        data, ages, lambda part: _yearly_fall(part, years, "years"), "fell", "years"
    )
    stated = PermanentJumps(rate=rate, **terms | overrides)
    if "size" in overrides:
        return stated
    return stated.replace(size=terms["size"] * (1 - stated.clustering) / stated.rate)


def _from_episodes(data: Observed, years: list[int], ages: Span | None) -> dict[str, Any]:
    if len(years) < 2 or 1 in np.diff(years):
        raise InputError("list two or more episodes, each by its first year alone.", "year")

    def rises(part: ObservedMortality) -> Floats:
        return np.array([_log_change(part, (year - 1, year), "year") for year in years])

    terms = _size_and_profile(data, ages, lambda part: rises(part).mean(axis=0), "rose", "year")
    parts = [
        one.select(ages=ages) for one in (data.values() if isinstance(data, Mapping) else [data])
    ]
    each = np.hstack([rises(part) for part in parts])
    # An episode's size is the multiple of the shared profile that is nearest to its own rises.
    profile = np.maximum(each.mean(axis=0), 0) / terms["size"]
    sizes = each @ profile / (profile @ profile)
    if (sizes <= 0).any():
        raise InputError(
            f"mortality did not rise in {years[sizes.argmin()]} as in the others; leave it out.",
            "year",
        )
    span = min(len(part.years) for part in parts) - 1
    warn(
        f"The pandemics' rate and sizes rest on {len(years)} episodes in {span} years, so the "
        "chance of a large one is very uncertain. Try others, with `rate` and `size_tail`."
    )
    logs = np.log(sizes)
    mean = float(np.exp(logs.mean() + logs.var(ddof=1) / 2))
    deviation = mean * float(np.sqrt(np.expm1(logs.var(ddof=1))))
    return terms | {"rate": len(years) / span, "size": mean, "size_deviation": deviation or None}


def _size_and_profile(
    data: Observed,
    ages: Span | None,
    change: Callable[[ObservedMortality], Floats],
    moved: str,
    key: str,
) -> dict[str, Any]:
    populations = data if isinstance(data, Mapping) else {"": data}
    changes = {}
    for population, observed in populations.items():
        part = observed.select(ages=ages)
        middles = part.ages + (part.age_widths - 1) // 2
        changes[population] = dict(zip(middles.tolist(), change(part).tolist(), strict=True))
    size = max((max(by_age.values()) for by_age in changes.values()), default=0)
    if size <= 0:
        raise InputError(f"at no age is it true that mortality {moved}; choose other years.", key)
    profiles = {
        population: {age: max(value, 0) / size for age, value in by_age.items()}
        for population, by_age in changes.items()
    }
    return {"size": size, "profile": profiles if isinstance(data, Mapping) else profiles[""]}


def _yearly_fall(data: ObservedMortality, years: Span, key: str) -> Floats:
    return -_log_change(data, years, key) / (years[1] - years[0])


def _log_change(data: ObservedMortality, years: Span, key: str) -> Floats:
    if years[0] >= years[1]:
        raise InputError(f"{years[0]} must come before {years[1]}.", key)
    logs = []
    for year in years:
        if year not in data.years:
            raise InputError(
                f"{data.name} runs from {data.years[0]} to {data.years[-1]} and has no rates for "
                f"{year}.",
                key,
            )
        rates = data.m[:, np.searchsorted(data.years, year)]
        if (empty := ~(rates > 0)).any():
            raise InputError(
                f"{data.name} has no deaths or no rate at age {data.ages[empty][0]} in {year}. "
                "Choose ages that leave it out, or use data in bands of ages.",
                "ages",
            )
        logs.append(np.log(rates))
    return np.asarray(logs[1] - logs[0])
