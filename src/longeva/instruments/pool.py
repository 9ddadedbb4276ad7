"""A pool of identical lives, and cover for its survivors or deaths above a strike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longeva.arrays import Floats
from longeva.instruments.fixed_rates import year_ends
from longeva.instruments.following.spliced import BlockSinceStart
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg
from longeva.simulation.scenarios import Cohorts, Scenarios

Method = Literal["binomial", "normal", "index"]

METHODS: dict[Method, str] = {
    "binomial": "independent given the scenario: exact binomial on one scenario, else simulated",
    "normal": "independent given the scenario, with means from the normal approximation",
    "index": "no individual noise: the count is the lives times the scenario's probability",
}


@dataclass(frozen=True)
class Pool:
    """Lives who die independently given the scenario, and what is counted of them each year."""

    sex: str
    age: int
    lives: int
    term: int
    counted: Literal["survivors", "deaths"] = "survivors"
    duration: int | None = None

    def probabilities(self, scenarios: Scenarios) -> Floats:
        """One life's chance of being counted, years × paths."""
        return self._count(self._survival(scenarios))

    def draw(self, block: Block, scenarios: Scenarios) -> Floats:
        """The counts, years × paths. Deals on the same pool see the same deaths."""
        if block.central:
            return self.lives * self.probabilities(scenarios)
        survival = self._survival(scenarios)
        start, end = survival[:-1], survival[1:]
        dying = 1 - np.divide(end, start, out=np.zeros_like(end), where=start > 0)
        stream = f"pool of {self.lives} {self.sex} {self.age} {self.duration} {self.counted}"
        generator = block.draws(stream).generator
        alive = np.full((self.term + 1, block.paths), self.lives)
        known = self._known_years(block)
        alive[: known + 1] = np.rint(self.lives * survival[: known + 1])
        for year, q in enumerate(np.clip(dying, 0, 1)[known:], known):
            alive[year + 1] = alive[year] - generator.binomial(alive[year], q)
        return self._count(alive.astype(float))

    def excess_leg(
        self,
        name: str,
        basis: Basis,
        *,
        amount: float,
        strikes: Floats,
        widths: Floats | None,
        method: Method,
        sign: Literal[1, -1],
    ) -> Leg:
        """`amount` at each year's end for each life counted above `strikes`, up to `widths`."""
        lower = strikes[:, None]
        width = np.inf if widths is None else widths[:, None]
        excess = normal_excess if method == "normal" else binomial_excess

        def observe(block: Block, scenarios: Sequence[Scenarios]) -> Floats:
            if method == "index":
                return self.lives * self.probabilities(scenarios[0])
            return self.draw(block, scenarios[0])

        payoff = IndexedPayoff(
            year_ends(self.term),
            observe,
            lambda counts: amount * np.clip(counts - lower, 0, width),
            bounds=(0, self.lives),
        )

        def expected_payoff(block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
            if method == "binomial" and scenarios[0].paths > 1:
                return payoff(block, scenarios)  # a draw costs far less than a binomial tail
            survival = self._survival(scenarios[0])
            left = survival[self._known_years(block)]
            lives = np.rint(self.lives * left)
            chances = np.minimum(self._count(survival) / np.maximum(left, 1e-300), 1)
            covered = excess(lives, chances, lower)
            if widths is not None:
                covered = covered - excess(lives, chances, lower + width)
            return CashFlows(payoff.times, amount * np.maximum(covered, 0))

        return Leg(
            name,
            payoff,
            (basis,),
            self.term,
            sign,
            "longevity" if self.counted == "survivors" else "mortality",
            None if method == "index" else expected_payoff,
        )

    def _known_years(self, block: Block) -> int:
        """The years of a deal in force whose deaths are past, and so are not drawn."""
        return min(block.known_years, self.term) if isinstance(block, BlockSinceStart) else 0

    def _survival(self, scenarios: Scenarios) -> Floats:
        scenarios.basis.check_ages(self.sex, self.age, self.age)
        durations = None if self.duration is None else np.array([self.duration])
        cohort = Cohorts(self.sex, np.array([self.age]), durations)
        survival = np.zeros((self.term + 1, scenarios.paths))
        survival[0] = 1
        for time, alive in enumerate(scenarios.survival(cohort, self.term), 1):
            survival[time : time + len(alive)] = alive
        return survival

    def _count(self, alive: Floats) -> Floats:
        return alive[1:] if self.counted == "survivors" else np.maximum(alive[:-1] - alive[1:], 0)


def binomial_excess(lives: Floats | int, chances: Floats, strikes: Floats) -> Floats:
    """E[(L − strike)₊] for binomial L, from k·P(L = k) = n·p·P(L′ = k − 1) with one life fewer."""
    first = np.floor(strikes) + 1
    counted = lives * chances * _at_least(first - 1, lives - 1, chances)
    return counted - strikes * _at_least(first, lives, chances)


def normal_excess(lives: Floats | int, chances: Floats, strikes: Floats) -> Floats:
    """E[(L − strike)₊] for a normal L with the binomial's mean and variance."""
    from scipy.special import ndtr

    gap = lives * chances - strikes
    deviation = np.sqrt(np.maximum(lives * chances * (1 - chances), 1e-200))
    score = np.clip(gap / deviation, -40, 40)
    return np.asarray(deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) + gap * ndtr(score))


def _at_least(count: Floats, lives: Floats | int, chances: Floats) -> Floats:
    from scipy.special import betainc

    tail = betainc(np.maximum(count, 1), np.maximum(lives - count + 1, 1), chances)
    return np.where(count <= 0, 1.0, np.where(count > lives, 0.0, tail))
