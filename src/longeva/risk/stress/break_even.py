"""The extra improvement in mortality that costs as much as a premium or another stress."""

import math

from longeva.errors import InputError
from longeva.risk.stress.definition import Stress
from longeva.risk.stress.stress_testing import stress_test
from longeva.simulation.position import Position
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate

_WIDEST = 0.2  # as far as a stress goes
_STEP = 1e-4


@sharing()
def break_even_improvement(
    position: Position, valuation: Valuation, cost: float | Stress
) -> Estimate:
    """The further yearly fall in ln μ, at every age, that changes a position's value by `cost`.

    It says how much faster mortality must improve before a premium for cover is worth paying
    (Friedberg and Webb 2005, section 4.5). A negative answer is a slower improvement.

    Parameters:
        position: A book or an instrument.
        valuation: The date, the discount curve and the settings of the simulation.
        cost: A change in value, as an amount of money, or the stress whose change is to be matched.
    """
    from scipy.optimize import brentq

    def change(stress: Stress) -> Estimate:
        return stress_test({"position": position}, valuation, {"it": stress})["it"][
            "position"
        ].change

    def at(extra: float) -> Estimate:
        return change(Stress(extra_improvement=extra))

    target = change(cost) if isinstance(cost, Stress) else Estimate(float(cost), 0.0)
    ends = [at(extra).value for extra in (-_WIDEST, _WIDEST)]
    if not min(ends) < target.value < max(ends):
        raise InputError(
            f"no extra improvement within ±{_WIDEST:.0%} a year changes the value by "
            f"{target.value:,.6g}. Those two change it by {ends[0]:,.6g} and {ends[1]:,.6g}.",
            "cost",
        )
    found = float(brentq(lambda x: at(x).value - target.value, -_WIDEST, _WIDEST, xtol=1e-9))
    step = -math.copysign(_STEP, found)
    slope = (at(found + step).value - at(found).value) / step
    # The two changes share their paths, so adding their errors bounds that of the difference.
    error = at(found).standard_error + target.standard_error
    return Estimate(found, error / abs(slope) if error else 0.0)
