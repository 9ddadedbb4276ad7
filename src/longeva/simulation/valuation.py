"""The date, curve and simulation that figures share, and the run of legs under them."""

import datetime
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.market.curve import Curve
from longeva.market.economy import Economy
from longeva.simulation.block import Block
from longeva.simulation.outcome import Outcome
from longeva.simulation.position import Leg
from longeva.simulation.runner import Need, Request, not_finite, outcomes
from longeva.simulation.settings import Simulation
from longeva.simulation.summaries import BlockSummary, Wanted, gathered, horizon, summarise
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms, Year

_FEWEST_FOR_CHANGES = 1024


class Valuation(Terms):
    """The date, the curve and the simulation that figures share. Give a `year` or a `date`.

    >>> import datetime
    >>> import longeva as lv
    >>> lv.Valuation(date=datetime.date(2026, 3, 31), curve=lv.FlatCurve(rate=0.04)).year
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
    economy: Economy | None = None
    """Makes interest and inflation random in a book's distribution, the hedge table, the variance
    split and the chance of ruin. Prices, best estimates and regulatory capital do not use it."""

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

    def request(self, legs: Sequence[Leg], need: Need | Literal["central"]) -> list[Request]:
        """What to ask the runner for, so that it can merge many figures' simulations.

        A "mean" averages individual deaths out and takes the paths that suit the leg best. A
        "distribution" keeps each path's value, and "years" that value by year too. These take one
        exact path where nothing is random, as "central" always does.
        """
        requests = []
        for stated in legs:
            leg = stated.averaged() if need == "mean" else stated
            paths = None if need == "central" or not leg.is_random else self._paths
            if paths is None:
                request = Request(leg.averaged(), self.timeline, self.curve, None, "distribution")
            else:
                assert need != "central"
                leg = leg.alone() if need == "mean" else leg
                request = Request(leg, self.timeline, self.curve, paths, need)
            requests.append(request)
        return requests

    def run(
        self, legs: Sequence[Leg], *, tilt: Floats | None = None, task: str = "Simulating"
    ) -> list[Outcome]:
        """Each leg's outcome on shared scenarios; one exact path if nothing in them is random.

        `tilt` reweights the paths of an earlier, identical run in the mean payments, so that a
        principle that weights paths can say which years its price comes from.
        """
        if self._paths is None or not any(leg.is_random for leg in legs):
            return self.run_central(legs)
        sizes = self.simulation.block_sizes()
        starts, wanted = np.cumsum(sizes) - sizes, [Wanted(leg, self.curve) for leg in legs]

        # All the legs share each block, and so any weights that one of their bases gives it.
        def work(block: Block) -> BlockSummary:
            own = None if tilt is None else tilt[starts[block.index] :][: block.paths]
            return summarise(wanted, block, own)

        found = list(gathered(self.simulation.map_blocks(work, self.year, horizon(legs), task)))
        for leg, outcome in zip(legs, found, strict=True):
            if not np.isfinite(outcome.present_values.values).all():
                raise not_finite(leg)
        return found

    def run_central(self, legs: Sequence[Leg]) -> list[Outcome]:
        """Each leg's outcome on the central scenario, with individual deaths averaged out."""
        return outcomes(self.request(legs, "central"))

    @property
    def _paths(self) -> Simulation | None:
        return self.simulation


class CentralValuation(Valuation):
    """Takes the central scenario for every run, as the pilot of a search does."""

    @property
    def _paths(self) -> Simulation | None:
        return None


def for_changes(valuation: Valuation) -> Valuation:
    """The valuation on the few paths that the change in a book's mean needs: a tenth of them, and
    at least 1,024. On shared paths, a change has far less noise than the value has.
    """
    simulation = valuation.simulation
    paths = max(min(simulation.paths, _FEWEST_FOR_CHANGES), simulation.paths // 10)
    return valuation.replace(simulation=simulation.replace(paths=paths))
