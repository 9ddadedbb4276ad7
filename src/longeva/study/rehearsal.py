"""A trial on a few paths, which finds at once what a long run would refuse."""

from longeva.errors import InputError
from longeva.pricing.calibration.parametric import Parametric
from longeva.pricing.principle import Expected, Principle
from longeva.pricing.principles.by_leg import ByLeg
from longeva.simulation.block import Block
from longeva.simulation.position import Position
from longeva.simulation.settings import Simulation
from longeva.simulation.valuation import Valuation

_PATHS = 2


def rehearse(position: Position, principle: Principle | None, valuation: Valuation) -> None:
    """Refuse, say, a year that a table does not reach, or a leg that the principle cannot price."""
    legs = position.legs(valuation.year)
    for leg in legs:
        leg.cash_flows(Block(valuation.year, max(leg.years, 1), paths=_PATHS))
    if principle is not None and not isinstance(principle, Expected):
        principle.check(position)
        brief = valuation.replace(simulation=Simulation(paths=_PATHS, workers=1))
        try:
            _free_of_charge(principle).value_legs([leg for leg in legs if leg.risk], brief)
        except InputError as error:
            # Any other fault may come of the few paths, as when an option pays on neither.
            if error.key.endswith(("principle", "legs")) or not any(leg.is_random for leg in legs):
                raise


def _free_of_charge(principle: Principle) -> Principle:
    """The principle with its parameter at 0, so that no quote is solved on so few paths."""
    if isinstance(principle, ByLeg):
        return ByLeg(legs={name: _free_of_charge(one) for name, one in principle.legs.items()})
    if isinstance(principle, Parametric):
        return principle.replace(quote=None, **{principle.parameter: 0})
    return principle
