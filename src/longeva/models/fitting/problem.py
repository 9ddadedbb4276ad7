"""What is to be solved: a specification on the cells of a grid that have weight."""

from dataclasses import dataclass
from functools import cached_property

from longeva.arrays import Bools
from longeva.models.family.constraints import Constraints
from longeva.models.family.parameters import Grid
from longeva.models.family.specification import Specification
from longeva.models.fitting.information import Unknowns


@dataclass(frozen=True, eq=False)
class FittingProblem:
    """The model, its cells and its constraints, which stay the same whatever the data hold."""

    specification: Specification
    grid: Grid
    used: Bools
    hunt_villegas: bool = False

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.specification, self.grid, self.used)

    def unknowns(self, age_functions: bool) -> Unknowns:
        barred = self.constraints.cohort_trend if self.hunt_villegas else None
        return Unknowns(self.specification, self.grid, age_functions, barred)
