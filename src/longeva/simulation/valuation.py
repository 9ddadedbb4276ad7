"""The date, curve and simulation that figures share, and the run of legs under them."""

import datetime
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError, LongevaError
from longeva.market.curve import Curve
from longeva.simulation.block import Block
from longeva.simulation.outcome import Outcome
from longeva.simulation.position import Leg
from longeva.simulation.settings import Simulation
from longeva.simulation.timeline import Timeline
from longeva.statistics.sample import Sample
from longeva.terms import Terms, Year
from longeva.threads import single_blas_thread

_BlockSummary = tuple[list[tuple[Floats, Floats, Floats | None]], Floats | None]


class Valuation(Terms):
    """The date, the curve and the simulation that figures share. Give a `year` or a `date`.

    >>> from longeva import FlatCurve
    >>> Valuation(date=datetime.date(2026, 3, 31), curve=FlatCurve(rate=0.04)).year
    2026
    """

    year: Year = 0
    """Values at 1 January of this year. It is kept as a `Timeline`, which carries the date."""
    date: datetime.date | None = None
    """Values at the start of this day, in place of a `year`."""
    curve: Curve
    """The discount curve, whose times are in years from the valuation date."""
    simulation: Simulation = Field(default_factory=Simulation)
    """The number of paths, the seed and the workers."""

    @model_validator(mode="before")
    @classmethod
    def _settle_date(cls, terms: dict[str, Any]) -> dict[str, Any]:
        year, date = terms.get("year"), terms.get("date")
        if isinstance(year, Timeline) and date is None:
            date = year.date
        if date is None:
            if year is None:
                raise InputError("this key is required; add it, or give a `date`.", "year")
            return terms
        if isinstance(date, datetime.datetime) or not isinstance(date, datetime.date):
            raise InputError("give a day without a time, as date(2026, 3, 31) does.", "date")
        if year is not None and not (isinstance(year, Timeline) and year.date == date):
            raise InputError("give this or a `date`, not both.", "year")
        return terms | {"year": date.year, "date": date}

    @model_validator(mode="after")
    def _carry_date(self) -> Self:
        day = self.date or datetime.date(self.year, 1, 1)
        self.__dict__.update(year=Timeline(day, self.curve), date=day)
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with some terms changed. A new `year` or `date` replaces the other as well."""
        moved = "year" in changes or "date" in changes
        return super().replace(**({"year": None, "date": None} if moved else {}) | changes)

    @property
    def timeline(self) -> Timeline:
        """The valuation date and what follows from it."""
        return Timeline.of(self.year)

    def run(
        self, legs: Sequence[Leg], *, tilt: Floats | None = None, task: str = "Simulating"
    ) -> list[Outcome]:
        """Each leg's outcome on shared scenarios; one exact path if nothing in them is random.

        `tilt` reweights the paths of an earlier, identical run in the mean payments, so that a
        principle that weights paths can say which years its price comes from.
        """
        if not any(leg.is_random for leg in legs):
            return self.run_central(legs)
        sizes = self.simulation.block_sizes()
        starts, curve = np.cumsum(sizes) - sizes, self.curve

        def summarise(block: Block) -> _BlockSummary:
            start = starts[block.index]
            return _summarise(
                legs, block, curve, None if tilt is None else tilt[start:][: block.paths]
            )

        summaries = self.simulation.map_blocks(summarise, self.year, _horizon(legs), task)
        return _outcomes(legs, summaries)

    @single_blas_thread()
    def run_central(self, legs: Sequence[Leg]) -> list[Outcome]:
        """Each leg's outcome on the central scenario, with individual deaths averaged out."""
        block = Block(self.year, _horizon(legs), central=True)
        return _outcomes(legs, [_summarise([leg.averaged() for leg in legs], block, self.curve)])


def _horizon(legs: Sequence[Leg]) -> int:
    return max([1, *(leg.years for leg in legs)])


def _summarise(
    legs: Sequence[Leg], block: Block, curve: Curve, tilt: Floats | None = None
) -> _BlockSummary:
    flows = [leg.cash_flows(block).projected(curve) for leg in legs]
    weights = block.weights()
    if tilt is not None and weights is not None:
        tilt = tilt * weights
    summaries = [
        (
            np.broadcast_to(flow.present_values(curve), block.paths),
            flow.mean(weights if tilt is None else tilt),
            None if block.index else flow.times,  # the same in every block
        )
        for flow in flows
    ]
    return summaries, weights


def _outcomes(legs: Sequence[Leg], blocks: Sequence[_BlockSummary]) -> list[Outcome]:
    weighted = [weights for _, weights in blocks if weights is not None]
    weights = np.concatenate(weighted) if weighted else None
    outcomes = []
    for number, leg in enumerate(legs):
        values, payments, times = zip(*(summaries[number] for summaries, _ in blocks), strict=True)
        sample = Sample(np.concatenate(values), np.array([len(part) for part in values]), weights)
        if not np.isfinite(sample.values).all():
            raise LongevaError(
                f'"{leg.name}" has no finite value on some paths. Look for an extreme amount, '
                "rate or model parameter."
            )
        outcomes.append(Outcome(sample, times[0], np.array(payments)))
    return outcomes
