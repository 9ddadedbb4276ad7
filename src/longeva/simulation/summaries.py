"""What is kept of some legs' payments in one block, and the blocks gathered into outcomes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.market.curve import Curve
from longeva.simulation.block import Block
from longeva.simulation.outcome import Outcome, into_years
from longeva.simulation.position import Leg
from longeva.statistics.sample import Sample


class Wanted(NamedTuple):
    """A leg's present values on `curve`, which may be wanted `by_year` too."""

    leg: Leg
    curve: Curve
    by_year: bool = False


class _LegSummary(NamedTuple):
    values: Floats
    payments: Floats
    times: Floats | None
    """The same in every block, so only the first sends them."""
    by_year: Floats | None


class BlockSummary(NamedTuple):
    legs: list[_LegSummary]
    weights: Floats | None


def horizon(legs: Iterable[Leg]) -> int:
    return max([1, *(leg.years for leg in legs)])


def summarise(wanted: Sequence[Wanted], block: Block, tilt: Floats | None = None) -> BlockSummary:
    """Payments come first and discounting after, so that a second curve costs no simulation."""
    flows = [one.leg.cash_flows(block).projected(one.curve) for one in wanted]
    weights = block.weights()
    if tilt is not None and weights is not None:
        tilt = tilt * weights
    legs = []
    for (_, curve, is_split), flow in zip(wanted, flows, strict=True):
        by_year = None
        if is_split:
            spread = into_years(flow.times, curve).T
            by_year = (spread if flow.schedule is None else spread @ flow.schedule) @ flow.amounts
            by_year = np.broadcast_to(by_year, (len(by_year), block.paths))
        values = np.broadcast_to(flow.present_values(curve), block.paths)
        payments = flow.mean(weights if tilt is None else tilt)
        legs.append(_LegSummary(values, payments, None if block.index else flow.times, by_year))
    return BlockSummary(legs, weights)


def gathered(blocks: Sequence[BlockSummary]) -> Iterator[Outcome]:
    """Each leg's outcome over all the blocks."""
    weighted = [block.weights for block in blocks if block.weights is not None]
    weights = np.concatenate(weighted) if weighted else None
    for summaries in zip(*(block.legs for block in blocks), strict=True):
        values, payments, times, by_year = zip(*summaries, strict=True)
        sample = Sample(np.concatenate(values), np.array([len(part) for part in values]), weights)
        by_path = None if by_year[0] is None else np.concatenate(by_year, axis=1)
        yield Outcome(sample, times[0], np.array(payments), by_path)
