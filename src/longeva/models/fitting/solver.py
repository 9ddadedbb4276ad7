"""The one solver: Newton's method on any specification and any objective."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError, InputError
from longeva.models.family.likelihood import Objective, SquaredError
from longeva.models.family.parameters import Parameters
from longeva.models.fitting.newton import Search, Solution
from longeva.models.fitting.problem import FittingProblem

# A cohort effect that ranges this far, in logarithms, is well along the ridge.
_FAR = 10.0


@dataclass(frozen=True, eq=False)
class Solver(FittingProblem):
    """Fits a specification to the cells of a grid that have weight."""

    def solve(
        self,
        objective: Objective,
        start: Parameters | None = None,
        *,
        age_functions: Parameters | None = None,
        offset: Floats | None = None,
    ) -> Solution:
        """The best parameters, from a full `start`, from earlier `age_functions`, or from none."""
        if isinstance(objective, SquaredError) and self._has_closed_form(objective):
            return self._decompose(objective.values - (0 if offset is None else offset))
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            solution = self._search(objective, start, age_functions, offset)
        if solution.rank < self.constraints.expected_rank - self.hunt_villegas:
            raise InputError(
                f"these cells determine only {solution.rank} of the model's "
                f"{self.constraints.expected_rank} parameters. Fit more ages or more consecutive "
                "years, or choose a model with fewer terms."
            )
        return solution._replace(parameters=self.constraints.apply(solution.parameters))

    def _search(
        self,
        objective: Objective,
        start: Parameters | None,
        earlier: Parameters | None,
        offset: Floats | None,
    ) -> Solution:
        """Try each kind of starting point in turn, and report the failure of the last."""
        search = Search(self, objective, offset)
        if start is not None or earlier is not None:
            with suppress(ConvergenceError):
                return search.run(start or search.begin(earlier))
        borrowed = None
        if self.specification.free_terms and self.specification.cohort is not None:
            # Renshaw-Haberman starts from Lee-Carter, and its relatives likewise.
            no_cohort = self.specification.model_copy(update={"cohort": None})
            simpler = Solver(no_cohort, self.grid, self.used)
            borrowed = simpler.solve(objective, offset=offset).parameters.b
        if self.specification.has_ridge and not self.hunt_villegas:
            # Straight from Lee-Carter, the search often sets off along the ridge the wrong way.
            # So hold the cohort trend still at first: at zero and, if that leads far, either side.
            held = Search(replace(self, hunt_villegas=True), objective, offset)
            found: list[Solution] = []
            for rise in (0, -_FAR, _FAR):
                with suppress(ConvergenceError):
                    found.append(search.run(held.run(held.begin(None, borrowed, rise)).parameters))
                if found and not rise and found[0].parameters.cohort_span() < _FAR:
                    break
            if found:
                return min(found, key=lambda each: search.at(each.parameters).fit.deviance)
        return search.run(search.begin(None, borrowed))

    def _has_closed_form(self, objective: SquaredError) -> bool:
        weights = objective.weights
        return self.specification.is_lee_carter and bool(weights.min() == weights.max())

    def _decompose(self, values: Floats) -> Solution:
        """Lee and Carter's own estimate, from the first singular vectors."""
        a = values.mean(axis=1)
        left, sizes, right = np.linalg.svd(values - a[:, None], full_matrices=False)
        parameters = self.constraints.apply(Parameters(a, left[:, :1], sizes[0] * right[:1]))
        return Solution(parameters, self.constraints.expected_rank, 0)
