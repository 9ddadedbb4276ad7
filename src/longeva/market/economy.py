"""Random interest rates and inflation: Hull and White's short rate, fitted to the curve.

The short rate is x(t) plus whatever function of time makes the deflators average to the curve,
where dx = −a x dt + σ dW and x(0) = 0.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from longeva.arrays import Floats
from longeva.errors import InputError, one_of
from longeva.market.curve import Curve
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.terms import Terms

HedgedShare = Annotated[float, Field(ge=0, le=1)]


class Economy(Terms):
    """Interest and inflation that are random and correlated, and how much of each is hedged.

    Each index's own `volatility` and `persistence` say how random it is. The economy is
    independent of mortality.

    Example:
        >>> import numpy as np
        >>> import longeva as lv
        >>> economy = lv.Economy(interest_volatility=0.01, mean_reversion=0.05, correlation=0.3)
        >>> size = 50_000, economy.draws_needed([10])
        >>> draws = np.random.default_rng(1).standard_normal(size)
        >>> paths = economy.simulate(lv.FlatCurve(rate=0.04), [10], draws)
        >>> round(float(paths.deflators.mean()), 2) == round(1.04**-10, 2)
        True
    """

    interest_volatility: Annotated[float, Field(ge=0, le=0.05)]
    """σ, the short rate's yearly standard deviation: 0.01 is one percentage point."""
    mean_reversion: Annotated[float, Field(ge=0, le=2)]
    """a, the yearly rate at which a shock to the short rate fades, such as 0.05."""
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The correlation of each year's shock to the short rate with its shock to inflation."""
    interest_hedged: HedgedShare = 0.0
    """The share of every payment that is discounted on today's curve, whatever rates do."""
    inflation_hedged: HedgedShare = 0.0
    """The share of every pension whose increases are fixed at their expected value."""

    def draws_needed(self, times: ArrayLike) -> int:
        """How many standard normal draws `simulate` takes for each path."""
        grid = _grid(times)
        return 2 * (len(grid) - 1) + int(grid[-1])

    def simulate(self, curve: Curve, times: ArrayLike, draws: ArrayLike) -> "EconomyPaths":
        """The economy at `times`, which are years from the valuation date, in any order.

        `draws` are independent standard normals, as paths × `draws_needed(times)`. The joint
        distribution is exact however far apart the times are. The same draws give another path
        for other times, so ask once for all that will be needed.
        """
        times, grid = np.array(times, dtype=float, ndmin=1), _grid(times)
        draws, steps = np.asarray(draws, dtype=float), np.diff(grid)
        if draws.ndim != 2 or draws.shape[1] != self.draws_needed(times):
            raise InputError(f"give {self.draws_needed(times)} for each path.", "draws")
        a, sigma, years = self.mean_reversion, self.interest_volatility, int(grid[-1])
        weight, first, second = _loading(a, steps), *_loading_integrals(a, steps)
        along = first / np.sqrt(steps)
        apart = np.sqrt(np.maximum(second - along**2, 0))
        # With σ = 1: the Brownian motion W, and y = ∫x, from which x = W − a y.
        motion, integral = np.zeros((2, len(grid), len(draws)))
        for at, step in enumerate(steps):
            shared, own = draws[:, years + 2 * at], draws[:, years + 2 * at + 1]
            carried = weight[at] * (motion[at] - a * integral[at])
            integral[at + 1] = integral[at] + carried + along[at] * shared + apart[at] * own
            motion[at + 1] = motion[at] + math.sqrt(step) * shared
        variance = sigma**2 * _loading_integrals(a, times)[1]
        surprise = np.exp(-sigma * integral[np.searchsorted(grid, times)].T - variance / 2)
        yearly = np.diff(motion[np.searchsorted(grid, np.arange(years + 1))], axis=0).T
        return EconomyPaths(
            self,
            curve.discount(times) * _hedged(surprise, 1.0, self.interest_hedged),
            self.correlation * yearly + math.sqrt(1 - self.correlation**2) * draws[:, :years],
        )

    def bond_price(self, curve: Curve, time: float, maturity: float, short_rate: float) -> float:
        """The price at `time` of 1 paid at `maturity`, if the short rate is then `short_rate`."""
        if not 0 <= time <= maturity:
            raise InputError("give a time from 0 to the bond's maturity.", "time")
        ends = np.array([max(time - 1e-4, 0), time + 1e-4])
        forward = float(np.diff(curve.zero_rate(ends) * ends)[0] / np.diff(ends)[0])
        weight = float(_loading(self.mean_reversion, maturity - time))
        exponent = weight * (forward - short_rate) - (weight * self._rate_deviation(time)) ** 2 / 2
        return float(curve.discount(maturity) / curve.discount(time) * math.exp(exponent))

    def bond_option(
        self,
        curve: Curve,
        expiry: float,
        maturity: float,
        strike: float,
        kind: Literal["call", "put"] = "call",
    ) -> float:
        """The value now of a European option, at `expiry`, on 1 paid at `maturity`."""
        from longeva.market.normal_rises import lognormal_call

        if not (0 <= expiry <= maturity and strike > 0):
            raise InputError("give an expiry from 0 to the bond's maturity, and a strike above 0.")
        bond, cost = float(curve.discount(maturity)), strike * float(curve.discount(expiry))
        spread = _loading(self.mean_reversion, maturity - expiry) * self._rate_deviation(expiry)
        call = float(lognormal_call(bond, spread, cost))
        return call if one_of(kind, ("call", "put"), "kind") == "call" else call - bond + cost

    def describe(self) -> str:
        """The model and the hedges in words, for the report."""
        return (
            f"Hull-White interest fitted to the curve, with volatility "
            f"{self.interest_volatility * 100:g}% and mean reversion {self.mean_reversion:g}, and "
            f"a correlation of {self.correlation:g} with inflation. {self.interest_hedged:.0%} of "
            f"interest risk and {self.inflation_hedged:.0%} of inflation risk are hedged."
        )

    def _rate_deviation(self, time: float) -> float:
        return self.interest_volatility * math.sqrt(_loading(2 * self.mean_reversion, time))


@dataclass(frozen=True, eq=False)
class EconomyPaths:
    """Deflators and increases on each path, after the scheme's hedges."""

    economy: Economy
    deflators: Floats
    """The value now of 1 paid at each of the times asked for, as paths × times."""
    shocks: Floats
    """Each year's standard normal shock to inflation, as paths × years."""

    def factors(self, increases: Increases, times: ArrayLike) -> Floats:
        """What a pension of 1 has become after the increases at `times`, as paths × times.

        `times` are as for `Increases.expected_factors`, up to the last time simulated.
        """
        persistence = increases.index.uncertainty[1] if increases.index else 0.0
        stated = increases.next_increase is not None
        shocks = self.shocks + _drifts(self.economy, self.shocks.shape[1], persistence, stated)
        unhedged, share = increases.path_factors(times, shocks), self.economy.inflation_hedged
        return _hedged(unhedged, increases.expected_factors(times), share) if share else unhedged

    def price_index(self, inflation: Inflation) -> Floats:
        """The index at the end of each year, from 1 at the valuation date, as paths × years."""
        return self.factors(Increases(index=inflation), np.arange(1, self.shocks.shape[1] + 1))


def _drifts(economy: Economy, years: int, persistence: float, stated: bool) -> Floats:
    """Means for the shocks to inflation, such that an index-linked bond keeps its price.

    If inflation is high on the paths where deflators are low, their product averages less than
    the curves give. These means offset that covariance at the end of each year.
    """
    from longeva.market.normal_rises import persistent

    # How far each year's shock (rows) moves the sum of the uncertain rises up to each year.
    effects = persistent(np.eye(years), persistence)
    effects[:, : int(stated)] = 0
    effects = effects.cumsum(axis=1)
    lags = np.maximum(np.arange(years) - np.arange(years)[:, None], 0)
    with_interest = np.diff(_loading_integrals(economy.mean_reversion, np.arange(years + 1))[0])
    exposed = economy.correlation * economy.interest_volatility * (1 - economy.interest_hedged)
    covariances = exposed * (effects * with_interest[lags]).sum(axis=0)
    drifts = np.zeros(years)
    for year in range(stated, years):
        drifts[year] = (covariances[year] - (drifts * effects[:, year]).sum()) / effects[year, year]
    return drifts


def _hedged(random: Floats, fixed: Floats | float, share: float) -> Floats:
    return share * fixed + (1 - share) * random


def _grid(times: ArrayLike) -> Floats:
    """`times` and every whole year up to the last of them, in order, from zero."""
    times = np.array(times, dtype=float, ndmin=1)
    if times.ndim > 1 or not ((times >= 0) & (times <= 1_000)).all():
        raise InputError("give a list of times from 0 to 1,000 years.", "times")
    return np.union1d(times, np.arange(math.floor(times.max(initial=0)) + 2.0))


def _loading(a: float, time: ArrayLike) -> Floats:
    """B(t) = (1 − exp(−at))/a: how much a unit shock to x adds to ∫x over the next t years."""
    time = np.asarray(time, dtype=float)
    return np.asarray(-np.expm1(-a * time) / a if a > 1e-100 else time)


def _loading_integrals(a: float, time: ArrayLike) -> tuple[Floats, Floats]:
    """∫B and ∫B² from 0 to `time`. Where at is small, a series avoids rounding errors."""
    time = np.asarray(time, dtype=float)
    small = a * time < 3e-3
    z, safe = a * time, np.where(small, 1.0, a * time)
    once, twice = -np.expm1(-safe) / safe, -np.expm1(-2 * safe) / (2 * safe)
    first = np.where(small, 1 / 2 - z / 6 + z**2 / 24 - z**3 / 120, (1 - once) / safe)
    series = 1 / 3 - z / 4 + 7 * z**2 / 60 - z**3 / 24
    return time**2 * first, time**3 * np.where(small, series, (1 - 2 * once + twice) / safe**2)
