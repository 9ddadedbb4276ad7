"""The capital SCR(t) that a stream of payments needs in each future year."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import Curve
from longeva.pricing.principles.solvency_shock import SolvencyShock, SubModule, aggregate
from longeva.simulation.basis import Basis
from longeva.simulation.position import Leg
from longeva.simulation.runner import Request, means
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates

RunOff = Literal["best-estimate", "projected"]


def best_estimate_run_off(discounted_by_year: Floats, curve: Curve) -> Floats:
    """BE(t) / BE(0), from each year's payments valued at time 0, with years on the last axis."""
    remaining = np.cumsum(discounted_by_year[..., ::-1], axis=-1)[..., ::-1]
    if (remaining[..., 0] == 0).any() or (remaining / remaining[..., :1] < -1e-9).any():
        raise InputError(
            "the best estimate is zero or changes sign, so capital cannot run off in proportion "
            'to it. Set run_off = "projected".',
            "run_off",
        )
    return np.asarray(
        remaining / remaining[..., :1] / curve.discount(np.arange(remaining.shape[-1]))
    )


def capital_requirements(
    leg: Leg, valuation: Valuation, shocks: Mapping[SubModule, Mapping[str, Any]], run_off: RunOff
) -> list[Request]:
    """The leg's mean, and then that under each shock from each year in which it may start."""
    stressed = [
        leg.on(partial(_shocked, terms=terms, delay=delay))
        for terms in shocks.values()
        for delay in _delays(leg, run_off)
    ]
    return valuation.request([leg, *stressed], "mean")


def capital_by_year(
    leg: Leg, valuation: Valuation, shocks: Mapping[SubModule, Mapping[str, Any]], run_off: RunOff
) -> Replicates:
    """SCR(t) for whoever pays `leg`, as replicates × years, in money of time t.

    `shocks` holds each sub-module's `SolvencyShock` terms. "projected" starts the shocks in each
    year in turn; "best-estimate" shocks once and runs that capital off with the best estimate.
    """
    base, *stressed = means(capital_requirements(leg, valuation, shocks, run_off), "Pricing")
    rises = _columns([one.value - base.value for one in stressed])
    charges = np.split(np.maximum(rises, 0), len(shocks), axis=1)
    capital = aggregate(dict(zip(shocks, charges, strict=True)))
    if run_off == "projected" or not capital.any():
        return np.asarray(capital / valuation.curve.discount(np.array(_delays(leg, run_off))))
    return capital * best_estimate_run_off(base.by_year(valuation.curve), valuation.curve)


def _delays(leg: Leg, run_off: RunOff) -> range:
    return range(max(leg.years, 1) if run_off == "projected" else 1)


def _shocked(basis: Basis, terms: Mapping[str, Any], delay: int) -> Basis:
    return SolvencyShock(base=basis, delay=delay, **terms)


def _columns(figures: Sequence[Replicates]) -> Replicates:
    return np.stack(np.broadcast_arrays(*figures), axis=1)
