"""Wang's transform of each cohort's remaining lifetime, as a basis."""

from collections import deque
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from longeva.arrays import Floats
from longeva.pricing.calibration.search import SearchRange
from longeva.pricing.principles.distortion import Distortion
from longeva.simulation.basis import Wrapper
from longeva.simulation.block import Block
from longeva.simulation.chords import Chords
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.position import Risk
from longeva.simulation.scenarios import Cells, Cohorts, Scenarios, Transform

PRICE_OF_RISK_RANGE = SearchRange(low=-5.0, high=5.0, step=0.25)
PriceOfRisk = Annotated[float, Field(ge=PRICE_OF_RISK_RANGE.low, le=PRICE_OF_RISK_RANGE.high)]
DegreesOfFreedom = Annotated[float, Field(ge=1, le=1000)]


class DistortedLifetimes(Wrapper):
    """Survival from the valuation date, S, becomes Q(Φ⁻¹(S) ± λ) in every scenario.

    Each cohort is distorted along its own diagonal. Earlier years keep the base's rates.
    """

    market_price_of_risk: PriceOfRisk
    """Wang's λ."""
    degrees_of_freedom: DegreesOfFreedom | None = None
    """Makes Q Student's t, the two-factor form; without it Q is the normal distribution."""
    risk: Risk = "longevity"
    """What a positive λ charges for: "longevity" lengthens lives and "mortality" shortens them."""

    def simulate(self, block: Block) -> Scenarios:
        return _DistortedScenarios(self, block)

    def assumptions(self) -> dict[str, str]:
        form = describe_transform(self.market_price_of_risk, self.degrees_of_freedom)
        return self.base.assumptions() | {"Wang transform": f"{form}, for {self.risk} risk"}


def describe_transform(price_of_risk: float | None, degrees_of_freedom: float | None) -> str:
    value = "λ from the quote" if price_of_risk is None else f"λ = {price_of_risk:.6g}"
    if degrees_of_freedom is None:
        return f"one factor, {value}"
    return f"two factors, {value}, {degrees_of_freedom:g} degrees of freedom"


class _Reached(NamedTuple):
    """The base's survival of one cohort at both ends of the last year asked for."""

    step: int
    start: Floats
    end: Floats


class _DistortedScenarios(Scenarios):
    def __init__(self, basis: DistortedLifetimes, block: Block) -> None:
        super().__init__(basis, block)
        self._base = block.scenarios(basis.base)
        direction = 1 if basis.risk == "longevity" else -1
        distortion = Distortion(direction * basis.market_price_of_risk, basis.degrees_of_freedom)
        self._distort = Chords(distortion, exact=self.paths == 1)
        self._undo = Chords(distortion.inverse(), exact=self.paths == 1)
        self._reached: dict[tuple[str, int, int | None], _Reached] = {}
        self._restored: deque[tuple[Floats, Floats]] = deque(maxlen=4)

    def survival(self, cohorts: Cohorts, years: int) -> Iterator[Floats]:
        return map(self._distort, self._base.survival(cohorts, years))

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def transform(self) -> Transform:
        return Transform(self._base, self._distort, self._undo)

    def between(self, start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
        return self._distort(self._base.between(self._restore(start), self._restore(end), fraction))

    def force(self, cells: Cells) -> Force:
        if cells.year < self.valuation_year:
            return self._base.force(cells)
        force = self.anniversary_force(cells)
        if not self.valuation_year.elapsed:
            return force
        # A calendar year's rate moves in the proportion of the twelve months that begin in it.
        plain = self._base.anniversary_force(cells).values()
        ratios = np.ones(np.broadcast_shapes(plain.shape, force.values().shape))
        np.divide(force.values(), plain, out=ratios, where=(plain > 0) & np.isfinite(plain))
        return self._base.force(cells).times(ratios)

    def anniversary_force(self, cells: Cells) -> Force:
        if cells.year < self.valuation_year:
            return self._base.anniversary_force(cells)
        start, end = map(self._distort, self._base_survival(cells))
        surviving = np.divide(end, start, out=np.zeros_like(end), where=start > 0)
        with np.errstate(divide="ignore"):
            return LogLinearForce(-np.log(np.minimum(surviving, 1)))

    def _restore(self, distorted: Floats) -> Floats:
        """The base's survival. A year's two ends come back for every payment date within it."""
        for known, restored in self._restored:
            if known.shape == distorted.shape and (known == distorted).all():
                return restored
        self._restored.appendleft((distorted.copy(), self._undo(distorted)))
        return self._restored[0][1]

    def _base_survival(self, cells: Cells) -> tuple[Floats, Floats]:
        """Survival to both ends of the cells' year, carried on from where each cohort last was."""
        population, ages, year, durations = cells
        step = year - self.valuation_year
        # Lives too young for the basis today, or not yet selected, start when they enter it.
        behind = np.minimum(step, ages - self.basis.age_range(population)[0])
        if durations is not None:
            behind = np.minimum(behind, durations)
        next_steps = step - np.maximum(behind, 0)
        selected = [None] * len(ages) if durations is None else (durations - step).tolist()
        keys = [(population, *key) for key in zip((ages - step).tolist(), selected, strict=True)]
        start, end = np.ones((2, len(ages), self.paths))
        for row, key in enumerate(keys):
            if (known := self._reached.get(key)) and known.step <= step:
                next_steps[row], start[row], end[row] = known.step + 1, known.start, known.end
        for now in range(int(next_steps.min(initial=step + 1)), step + 1):
            rows, back = np.flatnonzero(next_steps <= now), step - now
            then = None if durations is None else durations[rows] - back
            earlier = Cells(population, ages[rows] - back, year - back, then)
            force = self._base.anniversary_force(earlier)
            start[rows] = end[rows]
            end[rows] *= force.survival(np.empty((len(rows), self.paths)))
        for row, key in enumerate(keys):
            self._reached[key] = _Reached(step, start[row].copy(), end[row].copy())
        return start, end
