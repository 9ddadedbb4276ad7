"""The random numbers behind a jump-diffusion's yearly steps, plain or steered into its tail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.simulation.block import Block

_NEGLIGIBLE = 1e-20
_BINS = 160
_RAREST = 1e-12
_STEERED = 0.85


class Numbers(NamedTuple):
    """Years × paths of numbers whose law does not depend on the model's parameters."""

    diffusion: Floats
    """Standard normal."""
    count_tails: Floats
    """Uniform; the smaller, the more jumps there are in the year."""
    sizes: Floats
    """Standard normal."""


class StepLaw(NamedTuple):
    """A year's change in the log index: drift + volatility × normal + its jumps."""

    drift: float
    volatility: float
    rate: float
    mean: float
    deviation: float
    permanent: bool

    def count_probabilities(self, years: int = 1) -> Floats:
        """P(0, 1, … jumps are in the level `years` years on), while they are not negligible."""
        if not self.permanent:
            return np.array([1 - self.rate, self.rate])
        expected, chances = self.rate * years, [math.exp(-self.rate * years)]
        while chances[-1] > _NEGLIGIBLE or len(chances) <= expected:
            chances.append(chances[-1] * expected / len(chances))
        return np.array(chances)

    def chances_of_more(self) -> Floats:
        """P(more than 0, 1, … jumps in a year), summed from the small end to keep its precision."""
        return np.append(np.cumsum(self.count_probabilities()[:0:-1])[::-1], 0.0)

    def counts(self, tails: Floats) -> Ints:
        return np.searchsorted(-self.chances_of_more(), -tails)

    def jumps(self, numbers: Numbers) -> Floats:
        """The sum of each year's jumps."""
        counts = self.counts(numbers.count_tails)
        return np.asarray(counts * self.mean + np.sqrt(counts) * self.deviation * numbers.sizes)


def plain_numbers(block: Block, stream: str, years: int) -> Numbers:
    shape = (years, block.paths)
    return Numbers(
        block.shocks(stream, years).yearly[:, 0],
        1 - block.draws(f"{stream}/counts").generator.random(shape),
        block.draws(f"{stream}/sizes").generator.standard_normal(shape),
    )


@dataclass(frozen=True, eq=False)
class LevelSteering:
    """Importance sampling that puts the level of one of the first `years` years in the tail.

    It draws a year, a narrow bin for that year's log level and a number of jumps from a table,
    and the rest of the path from its true law given those. A bin is drawn r(bin) times as often
    as it occurs, so a path is drawn Σ r(its bin in each year) times as often, which is never 0.
    """

    law: StepLaw
    years: int
    layer: tuple[float, float]
    """The rises in the log index across which the payoff is expected to change."""
    share: float
    """From 0 to 1: how much of the full steering to apply."""
    lead: int = 0
    """How many of the `years` come before the valuation year. They are steered, as the later
    levels build on them, but their own levels are not aimed at."""

    def from_earlier(self, lead: int, start: float) -> "LevelSteering":
        """The same aim from `lead` years earlier, where the layer lies above a fixed level and
        the first year's central log level is `start` above that.
        """
        shift = self.law.drift * (lead + 1) - start
        layer = self.layer[0] + shift, self.layer[1] + shift
        return replace(self, years=self.years + lead, layer=layer, lead=lead)

    @property
    def dimensions(self) -> int:
        """The uniform numbers that a path needs."""
        return 3 + 3 * self.years + self._most_jumps

    def draw(self, uniforms: Floats) -> Numbers:
        """Steered numbers for the first `years` years, from `dimensions` × paths uniform ones."""
        from scipy.special import ndtri

        years, most = self.years, self._most_jumps
        chosen, normals, tails, dates = np.split(uniforms, [3, 3 + 2 * years, 3 + 3 * years])
        year, count, score = self._target(chosen)
        steps = np.arange(years)[:, None]
        if self.law.permanent:
            in_level = steps <= year
            dated = np.where(np.arange(most)[:, None] < count, np.floor(dates * (year + 1)), -1)
            counts = np.array([(dated == step).sum(axis=0) for step in range(years)])
        else:
            in_level = steps == year
            counts = in_level * count
        # Move the normal numbers along the one direction that changes the chosen level.
        direction = np.r_[
            self.law.volatility * (steps <= year), self.law.deviation * np.sqrt(counts)
        ]
        direction /= np.sqrt((direction**2).sum(axis=0))
        normals = ndtri(normals)
        normals += direction * (score - (direction * normals).sum(axis=0))
        chances, more = self.law.count_probabilities(), self.law.chances_of_more()
        counts = np.minimum(counts, len(chances) - 1)
        tails = np.where(in_level, more[counts] + tails * chances[counts], tails)
        return Numbers(normals[:years], tails, normals[years:])

    def frequency(self, numbers: Numbers) -> Floats:
        """By path, how many times more often `draw` gives these numbers than chance would."""
        bins = np.searchsorted(self._edges, self._levels(numbers)[self.lead :]) - 1
        return np.asarray(self._ratios[bins].sum(axis=0))

    def _target(self, uniforms: Floats) -> tuple[Ints, Ints, Floats]:
        """The chosen year, the jumps in its level, and the level's standard score given them."""
        from scipy.special import ndtri

        by_bin = np.cumsum(self._cells.reshape(len(self._cells), -1), axis=1)
        drawn = np.cumsum(by_bin[:, -1] * self._ratios)
        bins = np.searchsorted(drawn, uniforms[0] * drawn[-1])
        within = by_bin[bins]
        cell = (within < uniforms[1][:, None] * within[:, -1:]).sum(axis=1)
        year, count = np.divmod(cell, self._cells.shape[2])
        above, below = self._tails[bins + 1, year, count], self._tails[bins, year, count]
        tail = np.clip(above + uniforms[2] * (below - above), 1e-300, 1 - 1e-16)
        return year, count, -ndtri(tail)

    def _levels(self, numbers: Numbers) -> Floats:
        walk = np.cumsum(self.law.drift + self.law.volatility * numbers.diffusion, axis=0)
        jumps = self.law.jumps(numbers)
        return np.asarray(walk + (np.cumsum(jumps, axis=0) if self.law.permanent else jumps))

    @property
    def _most_jumps(self) -> int:
        return int(self._chances.shape[1]) - 1

    @cached_property
    def _chances(self) -> Floats:
        """Years × jumps: the probability of so many jumps in each level that is aimed at."""
        rows = [self.law.count_probabilities(year) for year in range(1, self.years + 1)]
        chances = np.array([np.pad(row, (0, len(rows[-1]) - len(row))) for row in rows])
        chances[: self.lead] = 0
        return chances

    def _tails_at(self, levels: Floats) -> Floats:
        """Levels × years × jumps: the probability of a higher level, given the jumps."""
        from scipy.special import ndtr

        law, years = self.law, np.arange(1, self.years + 1)[:, None]
        counts = np.arange(self._chances.shape[1])
        spread = np.sqrt(years * law.volatility**2 + counts * law.deviation**2)
        middle = years * law.drift + counts * law.mean
        return np.asarray(ndtr((middle - levels[:, None, None]) / spread))

    def _rarity(self, levels: Floats) -> Floats:
        """−ln of the probability that a year taken at random ends above each of `levels`."""
        tail = (self._tails_at(levels) * self._chances).sum(axis=(1, 2)) / (self.years - self.lead)
        return np.asarray(-np.log(np.clip(tail, _RAREST, 1)))

    @cached_property
    def _edges(self) -> Floats:
        """Bins that are evenly spaced in rarity, with more of them across the layer."""
        law = self.law
        reach = self.years * (abs(law.drift) + law.rate * abs(law.mean))
        reach += 8 * law.volatility * math.sqrt(self.years) + 8 * abs(law.mean) + 20 * law.deviation
        grid = np.linspace(-reach, reach, 2_000)
        wanted = np.linspace(0.2, -math.log(_RAREST) - 0.01, _BINS)
        even = np.interp(wanted, self._rarity(grid), grid)
        return np.unique(np.r_[-np.inf, even, np.linspace(*self.layer, _BINS // 4), np.inf])

    @cached_property
    def _tails(self) -> Floats:
        return self._tails_at(self._edges)

    @cached_property
    def _cells(self) -> Floats:
        """Bins × years × jumps: true probabilities, which add up to 1 in each year."""
        return np.asarray(-np.diff(self._tails, axis=0) * self._chances)

    @cached_property
    def _ratios(self) -> Floats:
        """r: half the steered paths cross the layer, and the rest cover every degree of rarity."""
        true = self._cells.sum(axis=(1, 2))
        possible = true > _NEGLIGIBLE**2
        rarity = np.diff(self._rarity(self._edges)) * possible
        layer = np.diff(np.clip(self._edges, *self.layer)) * possible
        wanted = rarity / rarity.sum() + (layer / layer.sum() if layer.any() else 0)
        steered = _STEERED * self.share
        extra = np.divide(wanted / wanted.sum(), true, out=np.zeros_like(true), where=possible)
        return np.asarray((1 - steered) / (self.years - self.lead) + steered * extra)


def steered_numbers(block: Block, stream: str, steerings: Sequence[LevelSteering]) -> Numbers:
    """Numbers from an even mixture of `steerings`, with their weights recorded on `block`."""
    uniforms = block.draws(f"{stream}/tail").uniforms(1 + max(s.dimensions for s in steerings))
    # The first Sobol coordinates are the most even, and the level has the first claim on them.
    chosen, uniforms = np.floor(uniforms[3] * len(steerings)), np.delete(uniforms, 3, axis=0)
    drawn = np.empty((3, steerings[0].years, block.paths))
    for number, one in enumerate(steerings):
        drawn[:, :, chosen == number] = one.draw(uniforms[: one.dimensions, chosen == number])
    numbers = Numbers(*drawn)
    block.reweight(stream, 1 / np.mean([one.frequency(numbers) for one in steerings], axis=0))
    return numbers
