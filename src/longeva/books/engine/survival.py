"""Cohorts' survival year by year, from the compiled loop where that pays."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.expected import is_worth_compiling

if TYPE_CHECKING:
    from longeva.books.engine.flat_forces import FlatForces


class YearlySurvival:
    """`Outlook.years` for one set of cohorts, without asking for every force in every block."""

    def __init__(self) -> None:
        self._forces: FlatForces | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return YearlySurvival, ()

    def __call__(self, outlook: Outlook, years: int) -> Iterator[tuple[Floats, Floats]]:
        if not is_worth_compiling(outlook, years):
            yield from outlook.years(years)
            return
        from longeva.books.engine.flat_forces import FlatForces
        from longeva.books.engine.flat_plan import live_a_year

        self._forces = self._forces or FlatForces(outlook.cohorts)
        start, end = np.ones((2, len(outlook.cohorts), outlook.paths))
        for forces in self._forces(outlook, years):
            for step in range(len(forces.living)):
                start[:] = end
                live_a_year(forces, step, end)
                yield start, end
