"""What a standard-formula shock does to a leg's value at time 0 if it starts in a later year.

There are hundreds of these, so none is a whole simulation.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from longeva.arrays import Floats
from longeva.pricing.principles.solvency_shock import STANDARD_SHOCKS, SolvencyShock, SubModule
from longeva.risk.revaluation import on_one_block, path_values
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.sharing import shared
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, mean
from longeva.threads import single_blas_thread

LATER_PATHS = 256
# A change this small beside the value itself is rounding.
ROUNDING = 1e-11


def shocked(basis: Basis, shock: SubModule, delay: int = 0) -> Basis:
    return SolvencyShock(base=basis, delay=delay, **STANDARD_SHOCKS[shock])


@single_blas_thread()
def on_central_path(
    leg: Leg, shock: SubModule, years: int, valuation: Valuation
) -> list[Replicates]:
    """For a book or a linear cover on one: the changes from years 1 to `years` − 1."""
    values = leg.sign * _staggered_flows(leg, shock, valuation).present_values(valuation.curve)
    moves = (values[:-1] - values[-1])[: years - 1]
    return list(np.where(np.abs(moves) > ROUNDING * abs(values[-1]), moves, 0)[:, None])


def on_few_paths(leg: Leg, shock: SubModule, years: int, valuation: Valuation) -> list[Replicates]:
    """The same for a leg that may be an option."""
    block, curve = _small_block(valuation, 1), valuation.curve
    changes = [partial(shocked, shock=shock, delay=delay) for delay in range(1, years)]
    unshocked = mean(path_values(leg, lambda basis: basis, block, curve))
    return [mean(path_values(leg, one, block, curve)) - unshocked for one in changes]


@single_blas_thread()
def on_moved_payments(
    leg: Leg, whole: Leg, shock: SubModule, years: int, valuation: Valuation
) -> list[Replicates]:
    """The same for an option on a large book, which would be slow to simulate for every year.

    On each path, the covered payments, `whole`, move as the shock moves the central scenario's.
    """
    leg = leg.averaged()
    central = _staggered_flows(whole, shock, valuation).payments()
    block = _small_block(valuation, max(whole.years, leg.years))
    scenarios = [block.scenarios(basis) for basis in whole.bases]
    payoffs = dict.fromkeys([whole.payoff, whole.averaged().payoff])
    own = {payoff: paid_once(payoff, block, scenarios) for payoff in payoffs}
    paid = {payoff: flows.payments() for payoff, flows in own.items()}

    def value(move: Floats) -> Replicates:
        for payoff, flows in own.items():
            paid_once(
                payoff, block, scenarios, CashFlows(flows.times, paid[payoff] + move[:, None])
            )
        return mean(on_one_block(leg, leg.payoff(block, scenarios), block, valuation.curve))

    *moves, nothing = (central - central[:, -1:]).T
    unshocked = value(nothing)
    return [value(move) - unshocked for move in moves[: years - 1]]


def _small_block(valuation: Valuation, years: int) -> Block:
    simulation = valuation.simulation
    return Block(valuation.year, years, min(LATER_PATHS, simulation.paths), simulation.seed)


def _staggered_flows(leg: Leg, shock: SubModule, valuation: Valuation) -> CashFlows:
    """One path for each later year in which the shock could start, and a last one without it."""
    delays = (*range(1, leg.years), leg.years + 1)
    staggered = leg.averaged().on(lambda base: _staggered(base, shock, delays))
    return staggered.cash_flows(_staggered_block(valuation.year, delays))


@shared
def _staggered(base: Basis, shock: SubModule, delays: tuple[int, ...]) -> Basis:
    return _Staggered(base=base, shock=shock, delays=delays)


@shared
def _staggered_block(year: int, delays: tuple[int, ...]) -> Block:
    """One block for a book and its covers, so that they share its payments."""
    return Block(year, len(delays), len(delays), central=True)


class _Staggered(Wrapper):
    """The central scenario, shocked after another of `delays` on each path."""

    shock: SubModule
    delays: tuple[int, ...]

    def simulate(self, block: Block) -> Scenarios:
        return _StaggeredScenarios(self, replace(block, paths=1))

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()


class _StaggeredScenarios(Scenarios):
    basis: _Staggered

    def __init__(self, basis: _Staggered, central: Block) -> None:
        super().__init__(basis, central)
        self.paths, self._central, self._delays = len(basis.delays), central, np.array(basis.delays)

    def force(self, cells: Cells) -> Force:
        each = (shocked(self.basis.base, self.basis.shock, delay) for delay in self.basis.delays)
        return _side_by_side([self._central.scenarios(one).force(cells) for one in each])

    def anniversary_force(self, cells: Cells) -> Force:
        """A shock is yet to start, starts this year, or has started; when makes no difference."""
        years, base, shock = cells.year - self.valuation_year, self.basis.base, self.basis.shock
        stages = (base, shocked(base, shock, max(years, 0)), shocked(base, shock))
        forces = [self._central.scenarios(one).anniversary_force(cells) for one in stages]
        return LogLinearForce(_side_by_side(forces).values()[:, np.sign(years - self._delays) + 1])


def _side_by_side(forces: list[Force]) -> Force:
    return LogLinearForce(np.hstack([force.values() for force in forces]))
