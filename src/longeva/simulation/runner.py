"""The one runner. Figures state their requests, and it merges them into the fewest simulations.

Requests on the same bases and paths run in the same blocks, where a book's payments are worked out
once however many legs and curves read them. A request that was not planned is run when it is read.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from longeva.errors import LongevaError
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.outcome import Mean, Outcome
from longeva.simulation.position import Leg
from longeva.simulation.settings import Simulation
from longeva.simulation.sharing import identity, shared, sharing
from longeva.simulation.summaries import BlockSummary, Wanted, gathered, horizon, summarise
from longeva.simulation.timeline import Timeline
from longeva.threads import single_blas_thread

Need = Literal["mean", "distribution", "years"]
"""How much is kept: means, each path's present value too, or that value by year as well."""

_DETAIL: dict[Need, int] = {"mean": 0, "distribution": 1, "years": 2}


@dataclass(frozen=True, eq=False)
class Request:
    """What a figure needs of one leg. `Valuation.request` makes them."""

    leg: Leg
    """With any change of basis already made."""
    timeline: Timeline
    curve: Curve
    simulation: Simulation | None
    """None for the central scenario."""
    need: Need

    @property
    def paths(self) -> Hashable:
        """Alike for requests that see the same random numbers."""
        return self.timeline.date, identity(self.simulation)

    @property
    def key(self) -> Hashable:
        """Alike for requests that have the same answer."""
        return self.paths, identity((self.leg.payoff, self.leg.bases, self.curve))


class _Answer(NamedTuple):
    need: Need
    mean: Mean
    outcome: Outcome | None


def plan(requests: Iterable[Request], task: str = "Simulating") -> None:
    """Run together whichever of `requests` have no answer yet. Call it within `sharing`.

    A leg that fails is left without an answer, and so fails again in the figure that reads it,
    which can say where the mistake lies.
    """
    _answers(list(requests), task, keep=True, is_read=False)


def means(requests: Sequence[Request], task: str = "Simulating") -> list[Mean]:
    """Each request's mean value and payments."""
    return [answer.mean for answer in _answers(requests, task, keep=True, is_read=True)]


def outcomes(
    requests: Sequence[Request], task: str = "Simulating", *, keep: bool = True
) -> list[Outcome]:
    """Each request's values by path. Do not `keep` those that nothing will ask for again."""
    found = [answer.outcome for answer in _answers(requests, task, keep, is_read=True)]
    assert None not in found, "a request for a mean keeps no paths"
    return [outcome for outcome in found if outcome is not None]


def _answers(requests: Sequence[Request], task: str, keep: bool, is_read: bool) -> list[_Answer]:
    keys = [request.key for request in requests]
    with sharing() as memory:
        known: dict[Hashable, _Answer] = memory.setdefault(_Answer, {})
        missing: dict[Hashable, Request] = {}
        for key, request in zip(keys, requests, strict=True):
            best = missing.get(key) or known.get(key)
            if best is None or _DETAIL[best.need] < _DETAIL[request.need]:
                missing[key] = request
        by_paths: dict[Hashable, dict[Hashable, Request]] = defaultdict(dict)
        for key, request in missing.items():
            by_paths[request.paths][key] = request
        found = known if keep else dict(known)
        for together in by_paths.values():
            found |= _run(together, task, is_read)
        return [found[key] for key in keys] if is_read else []


def _run(requests: dict[Hashable, Request], task: str, is_read: bool) -> dict[Hashable, _Answer]:
    """One pass over the blocks. Each set of bases has a block to itself, with its own weights."""
    by_bases: dict[Hashable, dict[Hashable, Wanted]] = defaultdict(dict)
    for key, request in requests.items():
        leg = request.leg.on(_first_alike)
        by_bases[identity(leg.bases)][key] = Wanted(leg, request.curve, request.need == "years")
    groups = [list(group.values()) for group in by_bases.values()]

    def work(block: Block) -> list[BlockSummary | None]:
        return [_attempt(group, block, is_read) for group in groups]

    first = next(iter(requests.values()))
    if first.simulation is None:
        with single_blas_thread():
            blocks = [work(Block(first.timeline, 1, central=True))]
    else:
        blocks = first.simulation.map_blocks(work, first.timeline, 1, task)
    answers = {}
    for group in by_bases.values():
        summaries = [summary for block in blocks if (summary := block.pop(0)) is not None]
        if len(summaries) < len(blocks):
            continue
        for key, outcome in zip(group, gathered(summaries), strict=True):
            if np.isfinite(outcome.present_values.values).all():
                need = requests[key].need
                answers[key] = _Answer(need, Mean.of(outcome), None if need == "mean" else outcome)
            elif is_read:
                raise not_finite(requests[key].leg)
    return answers


def _attempt(group: Sequence[Wanted], block: Block, is_read: bool) -> BlockSummary | None:
    try:
        return summarise(group, dataclasses.replace(block, years=horizon(one.leg for one in group)))
    except LongevaError:
        if is_read:
            raise
        return None


@shared
def _first_alike(basis: Basis) -> Basis:
    """One object for equal bases, since books lay out and keep their work by the object."""
    return basis


def not_finite(leg: Leg) -> LongevaError:
    return LongevaError(
        f'"{leg.name}" has no finite value on some paths. Look for an extreme amount, rate or '
        "model parameter."
    )
