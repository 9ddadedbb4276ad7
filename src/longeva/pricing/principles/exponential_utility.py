"""Indifference prices under exponential utility (Cox, Lin and Pedersen 2009, section 4)."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Floats
from longeva.market.curve import Curve
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principle import (
    LegValue,
    distributions,
    expected_values,
    tilted_by_year,
)
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.outcome import Outcome
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, outcomes
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.valuation import Valuation
from longeva.statistics.groups import group_of_blocks
from longeva.statistics.replicates import Replicates, mean
from longeva.statistics.sample import Sample

_FEWEST_EFFECTIVE_PATHS = 100


class ExponentialUtility(Parametric):
    """The seller's price ln E[exp(αY)] / α of each risky leg Y, or the buyer's, with −α.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> us = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2017)).forecast()
        >>> bond = lv.LongevityBond(mortality=us, sex="male", age=65, term=25, payment=100)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> principle = lv.ExponentialUtility(risk_aversion=0.01)
        >>> round(lv.price(bond, today, principle).risk_loading)
        1
    """

    name = "exponential-utility"
    parameter = "risk_aversion"

    risk_aversion: Annotated[float, Field(ge=0)] | None = None
    """Absolute risk aversion α, per unit of currency; give this or a `quote`."""
    side: Literal["seller", "buyer"] = "seller"
    """Whose indifference it is: the "seller" pays the risky leg and the "buyer" receives it."""

    def requirements_at(
        self, value: float, legs: Sequence[Leg], valuation: Valuation
    ) -> list[Request]:
        return distributions([leg for leg in legs if value and leg.log_mgf is None], valuation)

    def value_at(self, value: float, legs: Sequence[Leg], valuation: Valuation) -> list[LegValue]:
        for leg in legs:
            if not leg.is_random and leg.log_mgf is None:
                raise self.refusal(
                    f'the leg "{leg.name}"',
                    "on a deterministic basis its payments are known, so risk aversion has no "
                    'effect. Use a stochastic basis, or "wang-lifetime".',
                )
        if value == 0:
            return expected_values(legs, valuation)
        alpha = value if self.side == "seller" else -value
        conditional = [_certainty_equivalent(leg, valuation.curve, alpha) for leg in legs]
        return [
            _indifferent(leg, outcome.present_values, alpha, valuation)
            for leg, outcome in zip(legs, _outcomes(conditional, valuation), strict=True)
        ]

    def search_range(self, size: float) -> SearchRange:
        return SearchRange(low=0.0, high=1e8 / size, step=1 / size)

    def conventions(self) -> dict[str, str]:
        alpha = "from the quote" if self.risk_aversion is None else f"= {self.risk_aversion:.6g}"
        return {
            "Principle": f"exponential-utility indifference of the {self.side}, α {alpha}",
            "Other risks": "none: each risky leg's present value is priced on its own",
        }


def _outcomes(legs: Sequence[Leg], valuation: Valuation) -> list[Outcome]:
    """A search tries dozens of certainty equivalents, and none twice, so they are not kept."""
    return outcomes(distributions(legs, valuation), "Pricing", keep=False)


def _certainty_equivalent(leg: Leg, curve: Curve, alpha: float) -> Leg:
    """A leg that pays ln E[exp(αY) | scenario] / α at once, where `leg` has that closed form."""
    log_mgf = leg.log_mgf
    if log_mgf is None:
        return leg

    def payoff(block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return CashFlows(
            np.zeros(1), np.atleast_2d(log_mgf(block, scenarios, curve, alpha) / alpha)
        )

    return dataclasses.replace(leg, payoff=payoff, expected_payoff=None, log_mgf=None)


def _indifferent(leg: Leg, sample: Sample, alpha: float, valuation: Valuation) -> LegValue:
    peak = sample.values.max() if alpha > 0 else sample.values.min()
    exponents = alpha * (sample.values - peak)

    def by_year() -> Replicates:
        paid = leg if leg.log_mgf is None else leg.averaged()
        return tilted_by_year(paid, valuation, _aumann_shapley(exponents, sample), sample)

    def details() -> dict[str, Replicates]:
        return {"variance_approximation": _variance_approximation(leg, sample, alpha, valuation)}

    value = peak + _log_mean_exp(exponents, sample) / alpha
    return LegValue(value, by_year, details, _caution(leg, exponents, sample))


def _log_mean_exp(exponents: Floats, sample: Sample) -> Replicates:
    """ln E[exp(exponents)] for exponents up to 0, accurate however small or large they are."""
    # Measured from the smallest payoff, the many paths without a loss add no noise of weights.
    growth = np.expm1(exponents)
    floor = growth[np.argmin(sample.values)]
    excess = floor + mean(sample.with_values(growth - floor))
    if excess.min() > 1e-6 - 1:
        return np.asarray(np.log1p(excess))
    from scipy.special import logsumexp

    group = np.repeat(group_of_blocks(sample.block_sizes), sample.block_sizes)
    weights, groups = _weights(sample), np.arange(group.max() + 1)
    sums = np.array([logsumexp(exponents[group == g], b=weights[group == g]) for g in groups])
    kept = groups != np.arange(-1, len(groups))[:, None]
    log_sums = logsumexp(np.where(kept, sums, -np.inf), axis=1)
    return np.asarray(log_sums - np.log(kept @ np.bincount(group)))


def _aumann_shapley(exponents: Floats, sample: Sample) -> Floats:
    """Path weights whose mean payoff is the price: exp(sαY) / E[exp(sαY)] averaged over s ≤ 1."""
    nodes, node_weights = np.polynomial.legendre.leggauss(8)
    # The weights change fastest at small s, so the intervals halve towards 0.
    halvings = int(np.log2(1 - exponents.min())) + 1
    ends = np.r_[0, 0.5 ** np.arange(halvings, -1, -1)]
    weights, tilt = _weights(sample), np.zeros_like(exponents)
    lowest = np.argmin(sample.values)
    for start, width in zip(ends, np.diff(ends), strict=False):
        for node, node_weight in zip(nodes, node_weights, strict=True):
            tilted = np.exp((start + width * (node + 1) / 2) * exponents)
            expectation = np.mean(tilted * weights) + tilted[lowest] * (1 - weights.mean())
            tilt += tilted * (width * node_weight / 2 / expectation)
    # As in the price, the smallest payoff takes what the importance weights leave over.
    smallest = sample.values == sample.values[lowest]
    return np.asarray(tilt + smallest * (1 - np.mean(tilt * weights)) / np.mean(smallest * weights))


def _variance_approximation(
    leg: Leg, sample: Sample, alpha: float, valuation: Valuation
) -> Replicates:
    """E[Y] + α Var[Y] / 2, with the variance within scenarios from the closed form if any."""
    within = np.zeros(1)
    if leg.log_mgf is not None:
        sample, variances = _conditional_moments(leg, valuation, _small_aversion(leg, valuation))
        within = mean(variances)
    lowest = sample.values.min()
    first, second = (mean(sample.with_values((sample.values - lowest) ** n)) for n in (1, 2))
    return np.asarray(lowest + first + alpha / 2 * (second - first**2 + within))


def _conditional_moments(leg: Leg, valuation: Valuation, small: float) -> tuple[Sample, Sample]:
    """Each scenario's mean and variance, from its certainty equivalents at ± `small`."""
    pair = [_certainty_equivalent(leg, valuation.curve, alpha) for alpha in (small, -small)]
    above, below = (outcome.present_values for outcome in _outcomes(pair, valuation))
    return (above + below) * 0.5, (above - below) * (1 / small)


def _small_aversion(leg: Leg, valuation: Valuation) -> float:
    """An α at which higher moments are negligible and the variance is still far above rounding."""

    def central(one: Leg) -> float:
        return float(valuation.run_central([one])[0].present_values.values[0])

    small = 1e-2 / (abs(central(leg)) or 1.0)
    for _ in range(3):
        above, below = (
            central(_certainty_equivalent(leg, valuation.curve, alpha)) for alpha in (small, -small)
        )
        if above > below:
            small = 1e-3 / np.sqrt((above - below) / small)
    return small


def _weights(sample: Sample) -> Floats:
    return np.ones(len(sample.values)) if sample.weights is None else sample.weights


def _caution(leg: Leg, exponents: Floats, sample: Sample) -> str | None:
    def effective_paths(shares: Floats) -> float:
        return float(shares.sum() ** 2 / (shares @ shares))

    weights = _weights(sample)
    effective = effective_paths(weights * np.exp(exponents))
    if effective >= min(_FEWEST_EFFECTIVE_PATHS, effective_paths(weights) / 10):
        return None
    return (
        f"About {effective:.0f} of {len(weights):,} paths carry the whole expectation for "
        f'"{leg.name}", so the loading is understated and its standard error is unreliable. Use '
        "more paths, or check that risk_aversion is per unit of currency."
    )
