"""When rare events happen: Poisson or Hawkes arrivals, drawn event by event.

A block needs a handful of rows of numbers, one for each event, rather than one for each year. A
longer horizon only adds rows, so the earlier events stay where they were.
"""

from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.simulation.block import Block

# When the tail is sampled: the chance that the first, second, … event falls in the window.
_CHANCES_IN_WINDOW = (0.85, 0.6, 0.55, 0.3)
_ROWS = len(_CHANCES_IN_WINDOW)
_SIZE_STEERING = 2.0


class Arrivals(NamedTuple):
    """Events × paths, in order of time. Some lie past the horizon."""

    times: Floats
    size_tails: Floats
    """For each event, a uniform number: the probability of a larger event."""


class ArrivalSteering(NamedTuple):
    """Importance sampling for the first years, in units that do not depend on the rate."""

    window: float
    """The number of events expected in the years of interest."""
    sizes: bool
    """Whether large events are favoured as well."""
    share: float
    """From 0 to 1: how much of the full steering to apply."""


def poisson_arrivals(
    block: Block, stream: str, rate: float, steering: ArrivalSteering | None = None
) -> Arrivals:
    """Events at `rate` a year, up to the first past the block's horizon on every path."""
    draws = block.draws(stream)
    first = draws.uniforms(2 * _ROWS)
    gaps, tails = first[0::2], first[1::2]
    if steering is not None:
        block.reweight(stream, _steer(gaps, tails, steering))
    times, sizes = [np.cumsum(-np.log1p(-gaps), axis=0)], [tails]
    while times[-1][-1].min() <= rate * block.years:
        more = draws.generator.random((2, _ROWS, block.paths))
        times.append(times[-1][-1] - np.cumsum(np.log1p(-more[0]), axis=0))
        sizes.append(1 - more[1])
    return Arrivals(np.concatenate(times) / rate, np.concatenate(sizes))


def with_clusters(
    background: Arrivals, block: Block, stream: str, offspring: float, delay: float
) -> Arrivals:
    """A Hawkes process: each event sets off `offspring` more, `delay` years later on average."""
    generator, columns = block.draws(stream).generator, np.arange(block.paths)
    now, pending = np.zeros(block.paths), np.zeros(block.paths)
    row = np.zeros(block.paths, dtype=np.int64)
    times, sizes = [], []
    while (running := now < block.years).any():
        # `pending` is the mean number of events that the past has still to set off.
        gap, size = generator.random((2, block.paths))
        needed, excited = -np.log1p(-gap), np.full(block.paths, np.inf)
        fires = needed < pending
        excited[fires] = now[fires] - delay * np.log1p(-needed[fires] / pending[fires])
        outside = background.times[row, columns]
        later = np.where(running, np.minimum(excited, outside), now)
        times.append(later)
        sizes.append(np.where(excited < outside, 1 - size, background.size_tails[row, columns]))
        row += (outside <= excited) & (later < block.years)
        now, pending = later, pending * np.exp((now - later) / delay) + offspring
    return Arrivals(np.array(times), np.array(sizes))


def _steer(gaps: Floats, tails: Floats, steering: ArrivalSteering) -> Floats:
    """Change the uniform numbers in place to favour early, large events; return the weights."""
    weights, left = np.ones(gaps.shape[1]), np.full(gaps.shape[1], steering.window)
    power = 1 + steering.share * (_SIZE_STEERING - 1)
    for gap, tail, wanted in zip(gaps, tails, _CHANCES_IN_WINDOW, strict=True):
        true = -np.expm1(-np.maximum(left, 0))
        sampled = np.where(left > 0, true + steering.share * np.maximum(wanted - true, 0), 0)
        inside = gap < sampled
        ratio = np.where(inside, true, 1 - true) / np.where(inside, sampled, 1 - sampled)
        gap[:] = np.where(inside, gap * ratio, 1 - (1 - gap) * ratio)
        weights *= ratio
        if steering.sizes:
            weights[inside] *= power * tail[inside] ** (power - 1)
            tail[inside] **= power
        left += np.log1p(-gap)
    return weights
