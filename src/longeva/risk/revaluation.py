"""What capital and stresses share: the value of legs on changed mortality."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from longeva.arrays import Floats
from longeva.market.curve import Curve
from longeva.models.forecast.continuation import Continuation
from longeva.simulation.basis import Basis, Wrapper
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.force import Force
from longeva.simulation.position import Leg
from longeva.simulation.runner import means
from longeva.simulation.scenarios import Cells, Scenarios
from longeva.simulation.table_basis import TableBasis
from longeva.simulation.valuation import Valuation
from longeva.statistics.groups import GROUPS
from longeva.statistics.replicates import Replicates
from longeva.statistics.sample import Sample
from longeva.threads import single_blas_thread

Change = Callable[[Basis], Basis]


def mean_values(legs: Sequence[Leg], valuation: Valuation) -> list[Replicates]:
    """Each leg's signed mean value, on the same random numbers at every call."""
    found = means(valuation.request(legs, "mean"), "Revaluing")
    return [leg.sign * one.value for leg, one in zip(legs, found, strict=True)]


@single_blas_thread()
def path_values(leg: Leg, change: Change, block: Block, curve: Curve) -> Sample:
    """A changed leg's signed value on one block's paths, where a whole run would cost too much.

    Its mean has a true standard error only if the block's sampling is plain.
    """
    leg = leg.averaged()
    block = replace(block, years=max(leg.years, 1))  # a copy, with no other leg's weights
    bases = zip(leg.bases, leg.on(change).alone().bases, strict=True)
    flows = leg.payoff(block, [_StandIn(old, block, block.scenarios(new)) for old, new in bases])
    return on_one_block(leg, flows, block, curve)


def on_one_block(leg: Leg, flows: CashFlows, block: Block, curve: Curve) -> Sample:
    """The signed values of a leg's `flows`, with the block's paths dealt into groups."""
    values: Floats = np.broadcast_to(flows.present_values(curve), block.paths)
    sizes = np.bincount(np.arange(block.paths) % GROUPS)
    return Sample(leg.sign * values, sizes, block.weights())


class _StandIn(Scenarios):
    """Changed rates under the first basis' name.

    A book then keeps the covariance of individual deaths that it has, which costs far more to
    work out than a block does and hardly changes.
    """

    def __init__(self, basis: Basis, block: Block, changed: Scenarios) -> None:
        super().__init__(basis, block)
        self._changed, self.paths = changed, changed.paths

    def force(self, cells: Cells) -> Force:
        return self._changed.force(cells)

    def anniversary_force(self, cells: Cells) -> Force:
        return self._changed.anniversary_force(cells)


def forecasts_in(bases: Sequence[Basis]) -> list[Continuation]:
    """The distinct forecasts that `bases` are built on."""
    parts = (part for basis in bases for part in basis.parts())
    return list({id(part): part for part in parts if isinstance(part, Continuation)}.values())


def on_forecasts(basis: Basis, change: Callable[[Continuation], Basis]) -> Basis:
    """`basis` with each forecast within it changed."""
    return basis.transformed(lambda part: change(part) if isinstance(part, Continuation) else part)


def anchored(basis: Basis, only_projected: bool = False) -> Basis:
    """`basis`, with each table's improvement measured from its base year as now estimated.

    A change to the model would otherwise move the base year too, and cancel. `only_projected`
    leaves out base years that the model is fitted to, which a refit may fairly revise.
    """

    def anchor(part: Basis) -> Basis:
        if not isinstance(part, TableBasis) or not isinstance(model := part.improvement, Basis):
            return part
        fitted = [forecast.last_fitted_year for forecast in forecasts_in([model])]
        if not fitted or (only_projected and max(part._base_years) <= min(fitted)):
            return part
        return part.replace(improvement=_Anchored(base=model, original=model.central))

    return basis.transformed(anchor)


class _Anchored(Wrapper):
    original: Callable[[int, int], Scenarios]

    def central(self, valuation_year: int, years: int) -> Scenarios:
        return self.original(valuation_year, years)

    def simulate(self, block: Block) -> Scenarios:
        return block.scenarios(self.base)

    def assumptions(self) -> dict[str, str]:
        return self.base.assumptions()
