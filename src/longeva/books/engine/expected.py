"""A book's payments given the scenario, with individual deaths averaged out."""

import threading
import warnings
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.engine.cohorts import CohortSet
from longeva.books.engine.grouping import group
from longeva.books.engine.plan import Plan, plan_payments
from longeva.books.engine.stepwise import StepwisePlan
from longeva.errors import SpeedWarning
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.factors import factored
from longeva.simulation.scenarios import Scenarios, yearly_forces
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    from longeva.books.engine.flat_plan import CompiledPlan

# With fewer cohort-years × paths in a block, the compiled loop saves less than it costs to load.
LEAST_COMPILED_WORK = 2**19
# It takes paths 32 at a time, so with fewer it would mostly work for nothing.
_FEWEST_COMPILED_PATHS = 32
_LAYING_OUT = threading.Lock()


class ExpectedPayments:
    """Turns scenarios into payments at `dates`. It keeps sums by cohort, never rows."""

    def __init__(self, policies: Policies, dates: Ints, is_linear: bool) -> None:
        self._grouped = group(policies)
        self._cohorts, self._ticks, self._dates = policies.cohorts, policies.ticks, dates
        self._times = time_of(dates, policies.ticks)
        self._runners: dict[bool, _Runner] = {}
        self._runner(is_linear)

    def __call__(self, scenarios: Scenarios) -> CashFlows:
        self._cohorts.check(scenarios.basis)
        runner = self._runner(scenarios.is_linear)
        return CashFlows(self._times, runner.rows(scenarios), runner.plan.schedule)

    def _runner(self, is_linear: bool) -> "_Runner":
        if is_linear not in self._runners:
            terms = self._grouped, self._cohorts, self._ticks, self._dates
            with single_blas_thread():
                self._runners[is_linear] = _Runner(plan_payments(*terms, is_linear), self._cohorts)
        return self._runners[is_linear]


class _Runner:
    """Takes a plan's steps: in the compiled loop where that pays, and otherwise in NumPy."""

    def __init__(self, plan: Plan, cohorts: CohortSet) -> None:
        self.plan, self._cohorts = plan, cohorts
        self._stepwise = StepwisePlan(plan, cohorts)
        self._laid_out: CompiledPlan | None = None
        populations, years = range(len(cohorts.groups)), range(plan.years)
        self._cohort_years = sum(cohorts.living(p, year) for p in populations for year in years)

    def __getstate__(self) -> dict[str, Any]:
        # It is quicker for a cluster's workers to lay the plan out again than to be sent it twice.
        return vars(self) | {"_laid_out": None}

    def rows(self, scenarios: Scenarios) -> Floats:
        rows = np.empty((len(self.plan.certain), scenarios.paths))
        rows[:] = self.plan.certain[:, None]
        is_compiled = self._suits_compiled(scenarios) and _has_numba()
        steps = self._compiled() if is_compiled else self._stepwise
        steps.add_to(rows, scenarios)
        return rows

    def _suits_compiled(self, scenarios: Scenarios) -> bool:
        """The two ways round differently, so the choice must not depend on what has run before."""
        paths = scenarios.paths
        if paths < _FEWEST_COMPILED_PATHS or paths * self._cohort_years < LEAST_COMPILED_WORK:
            return False
        # The loop reads only the force, so it would miss whatever else a basis does to survival.
        if (
            type(scenarios).survival is not Scenarios.survival
            or scenarios.transform.base is not scenarios
        ):
            return False
        if self.plan.reads_within_years:
            return scenarios.is_linear
        # On single lives the saving is all in the force, and there is none once it is written out.
        return self.plan.has_couples or self._has_factors(scenarios)

    def _has_factors(self, scenarios: Scenarios) -> bool:
        """Judged half-way, clear of any past years and of any shock to the first."""
        step, groups = self.plan.years // 2, self._cohorts.groups
        largest = max(range(len(groups)), key=lambda group: self._cohorts.living(group, step))
        ((living, force),) = yearly_forces(scenarios, groups[largest], range(step, step + 1))
        return force is not None and factored(force, living, scenarios.paths) is not None

    def _compiled(self) -> "CompiledPlan":
        from longeva.books.engine.flat_plan import CompiledPlan

        with _LAYING_OUT:
            if self._laid_out is None:
                self._laid_out = CompiledPlan(self.plan, self._cohorts)
            return self._laid_out


@cache
def _has_numba() -> bool:
    if find_spec("numba") is None:
        warnings.warn(
            "Numba is not installed, so large books take up to several times as long. Results "
            "differ only in rounding. Install it if this machine can have it.",
            SpeedWarning,
            stacklevel=1,
        )
        return False
    return True
