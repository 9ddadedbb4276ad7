"""A cache-sized block of paths: the scenarios that every position in a run shares."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from longeva.arrays import Floats
from longeva.helptext import Documented
from longeva.simulation.draws import Draws, Sampling, Shocks
from longeva.simulation.timeline import Timeline

if TYPE_CHECKING:
    from longeva.simulation.basis import Basis
    from longeva.simulation.cash_flows import CashFlows
    from longeva.simulation.scenarios import Scenarios

Kept = TypeVar("Kept")
Payoff = Callable[["Block", Sequence["Scenarios"]], "CashFlows"]


@dataclass(eq=False)
class Block(Documented):
    """`paths` scenarios for the `years` calendar years that start with `valuation_year`.

    The `central` block is the one path on which nothing random happens. Years that run from a
    later day than 1 January end in one more calendar year, which is added to `years`.
    """

    valuation_year: int
    """The year that time 0 falls in, kept as a `Timeline`."""
    years: int
    """How many calendar years of mortality may be asked for."""
    paths: int = 1
    """The number of paths in this block."""
    seed: int = 0
    """The run's random seed."""
    index: int = 0
    """The block's place in its run, which selects its random numbers."""
    sampling: Sampling = "plain"
    """Whether the numbers are "sobol" points or "plain" ones."""
    central: bool = False
    """Whether this is the one path on which nothing random happens."""
    _scenarios: dict[int, "Scenarios"] = field(default_factory=dict, init=False, repr=False)
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _likelihood_ratios: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        self.valuation_year = timeline = Timeline.of(self.valuation_year)
        self.years += timeline.elapsed > 0

    @property
    def last_year(self) -> int:
        """The last calendar year whose mortality may be asked for."""
        return self.valuation_year + self.years - 1

    def scenarios(self, basis: "Basis") -> "Scenarios":
        """This block's scenarios of `basis`, built once however many positions ask."""
        if id(basis) not in self._scenarios:
            self._scenarios[id(basis)] = basis.simulate(self)
        return self._scenarios[id(basis)]

    def _share(self, basis: "Basis", other: "Block") -> None:
        """Take the scenarios of `basis` from another block."""
        self._scenarios[id(basis)] = other.scenarios(basis)

    def draws(self, stream: str) -> Draws:
        """The random numbers named `stream`, from their beginning."""
        return Draws(self.seed, stream, self.index, self.paths, self.sampling)

    def shocks(self, stream: str, years: int, factors: int = 1) -> Shocks:
        """The normal numbers of a random walk; all zero on the central block."""
        if self.central:
            return Shocks(np.zeros((factors, 1)), np.zeros((years, factors, 1)))
        return self.draws(stream).shocks(years, factors)

    def reweight(self, stream: str, likelihood_ratio: Floats) -> None:
        """Record that `stream` was importance-sampled: true over sampled density, by path."""
        self._likelihood_ratios[stream] = likelihood_ratio

    def weights(self) -> Floats | None:
        """Each path's weight, with mean 1 in expectation; None when all are equal."""
        if not self._likelihood_ratios:
            return None
        ratios = [self._likelihood_ratios[stream] for stream in sorted(self._likelihood_ratios)]
        return np.asarray(np.prod(ratios, axis=0))


def kept_in(block: Block, key: Hashable, make: Callable[[], Kept]) -> Kept:
    """What `make` gives, made once for each `key` in the block."""
    if key not in block._kept:
        block._kept[key] = make()
    found: Kept = block._kept[key]
    return found


def paid_once(
    payoff: Payoff, block: Block, scenarios: Sequence["Scenarios"], given: "CashFlows | None" = None
) -> "CashFlows":
    """`payoff(block, scenarios)`, worked out once however many legs read it; none may change it.

    Payments that are `given` stand in for the payoff's own from then on.
    """
    key = id(payoff), *map(id, scenarios)
    if given is not None:
        block._kept.pop(key, None)
    # The payoff and scenarios are kept too, so that their ids are not reused.
    return kept_in(block, key, lambda: (payoff, scenarios, given or payoff(block, scenarios)))[2]
