"""Copies of bases that visit high mortality often, and weight their paths to make up for it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from longeva.models.jumps.arrivals import ArrivalSteering
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.diffusion_steps import LevelSteering
from longeva.models.jumps.overlay import Jumps
from longeva.simulation.basis import Basis

Layer = tuple[float, float]


class FixedBase(NamedTuple):
    """For a layer above a stated level, which the years before the valuation can reach too."""

    year: int
    """The valuation year."""
    start: float
    """The logarithm of that year's central level over the stated one."""


class _SteeredJumps(Jumps):
    plan: Any

    def _steered_by(self, stream: str) -> ArrivalSteering | None:
        found: ArrivalSteering | None = self.plan.get(stream)
        return found


class _SteeredJumpDiffusion(JumpDiffusion):
    plan: Any

    def _steered_by(self, stream: str) -> Sequence[LevelSteering]:
        return tuple(self.plan.get(stream, ()))


def catastrophe_streams(basis: Basis) -> set[str]:
    """The names of the parts of `basis` that can make mortality jump up."""
    return {
        str(part.stream)
        for part in basis.parts()
        if isinstance(part, JumpDiffusion) or (isinstance(part, Jumps) and part.pandemics)
    }


def tail_sampler(
    bases: Sequence[Basis], years: int, layer: Layer, base: FixedBase | None = None
) -> Callable[[Basis], Basis] | None:
    """A leg's `tail_sampling` for rises in ln μ across `layer` within `years`; None if it has none.

    Bases with one name must share one steering and one weight, so for several bases the steering
    is fixed here. It acts on numbers that no parameter changes, so a later stress leaves it
    unbiased, if less precise. A lone basis is steered as it stands when it is run.
    """
    if not any(map(catastrophe_streams, bases)):
        return None
    if len(bases) == 1:
        return lambda basis: basis.transformed(_steerer([basis], years, layer, base))
    steer = _steerer(bases, years, layer, base)
    return lambda basis: basis.transformed(steer)


def _steerer(
    bases: Sequence[Basis], years: int, layer: Layer, base: FixedBase | None
) -> Callable[[Basis], Basis]:
    # Independent streams share the steering, or nearly every path would be extreme in all at once.
    share = 1 / max(len({name for basis in bases for name in catastrophe_streams(basis)}), 1)
    arrivals: dict[str, ArrivalSteering] = {}
    levels: dict[str, list[LevelSteering]] = {}
    for part in (part for basis in bases for part in basis.parts()):
        if isinstance(part, Jumps):
            for stream, steering in part.steerings(years, share).items():
                arrivals[stream] = max(steering, arrivals.get(stream, steering))  # widest window
        elif isinstance(part, JumpDiffusion):
            known, own = levels.setdefault(str(part.name), []), part.steering(years, layer, share)
            if base is not None:
                lead = 0 if part.base_year is None else max(base.year - 1 - part.base_year, 0)
                own = own.from_earlier(known[0].lead if known else lead, base.start)
            if all(own.law != other.law for other in known):
                known.append(own)

    def steer(part: Basis) -> Basis:
        given = {key: getattr(part, key) for key in part.model_fields_set - {"plan"}}
        if isinstance(part, Jumps):
            return _SteeredJumps(**given, plan=arrivals)
        if isinstance(part, JumpDiffusion):
            return _SteeredJumpDiffusion(**given, plan=levels)
        return part

    return steer
