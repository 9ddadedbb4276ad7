"""A book's payments given the scenario, with individual deaths averaged out."""

import threading
import warnings
from collections.abc import Sequence
from functools import cache, cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Ints
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.grouping import group
from longeva.books.engine.plan import Curvature, Plan, plan_payments
from longeva.books.engine.stepwise import StepwisePlan
from longeva.books.tranche_flows import TrancheFlows
from longeva.errors import SpeedWarning
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.chords import Chords
from longeva.simulation.factors import summands
from longeva.simulation.scenarios import Scenarios, yearly_forces

if TYPE_CHECKING:
    from longeva.books.engine.flat_forces import FlatForces
    from longeva.books.engine.flat_plan import CompiledPlan

# With fewer cohort-years × paths in a block, the compiled loop saves less than it costs to load.
LEAST_COMPILED_WORK = 2**16
# With fewer, a transformed lifetime is read on every payment date rather than twice a year.
LEAST_SMOOTHED_WORK = 2**16
# It takes paths 32 at a time, so with far fewer it would mostly work for nothing.
_FEWEST_COMPILED_PATHS = 8
# NumPy asks for each group's forces in every block, which counts once there are more than two.
_WORK_OF_A_GROUP = 2**14
_PREPARING = threading.RLock()


class ExpectedPayments:
    """Turns scenarios into payments at `dates`. It keeps sums by cohort, never rows."""

    def __init__(self, policies: Policies, dates: Ints) -> None:
        self._grouped, self._frame, self._dates = group(policies), policies.frame(), dates
        self._times = time_of(dates, policies.ticks)
        self._cohort_years = int(np.clip(policies.cohorts.last_years + 1, 0, policies.years).sum())
        self._plans: dict[Curvature, Plan] = {}
        self._forget()

    def __getstate__(self) -> dict[str, Any]:
        # It is quicker for a cluster's workers to lay a plan out again than to be sent it twice.
        laid_out = "_stepwise", "_compiled", "_flat_forces"
        return {key: value for key, value in vars(self).items() if key not in laid_out}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def _forget(self) -> None:
        self._stepwise: dict[Plan, StepwisePlan] = {}
        self._compiled: dict[Plan, CompiledPlan] = {}

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> TrancheFlows:
        outlook = Outlook(self._frame.cohorts, scenarios)
        plan = self._plan(self._curvature(outlook))
        rows = np.empty((len(plan.certain), outlook.paths))
        rows[:] = plan.certain[:, None]
        self._runner(plan, outlook).add_to(rows, outlook)
        times, names, total = self._times, self._frame.tranches, rows
        if plan.schedule is None and len(names) > 1:
            total = rows.reshape(len(names), len(times), -1).sum(axis=0)
        rows.flags.writeable = total.flags.writeable = False

        def split() -> dict[str, CashFlows]:
            edges = np.searchsorted(plan.tranche, np.arange(len(names) + 1))
            schedule = plan.schedule
            return {
                name: CashFlows(times, rows[own], None if schedule is None else schedule[:, own])
                for name, own in zip(names, map(slice, edges, edges[1:]), strict=True)
            }

        ratios = self._frame.index_ratios
        return TrancheFlows(times, total, plan.schedule, by_tranche=split, index_ratios=ratios)

    def _curvature(self, outlook: Outlook) -> Curvature:
        if outlook.is_linear:
            return "linear"
        is_smooth = outlook.is_linear_underneath and isinstance(outlook.apply, Chords)
        is_smooth &= outlook.paths >= _FEWEST_COMPILED_PATHS
        is_large = outlook.paths * self._cohort_years >= LEAST_SMOOTHED_WORK
        return "slight" if is_smooth and is_large else "any"

    def _plan(self, curvature: Curvature) -> Plan:
        with _PREPARING:
            if curvature not in self._plans:
                terms = self._grouped, self._frame, self._dates
                self._plans[curvature] = plan_payments(*terms, curvature)
            return self._plans[curvature]

    def _runner(self, plan: Plan, outlook: Outlook) -> "StepwisePlan | CompiledPlan":
        """The two ways round differently, so the choice must not depend on what has run before."""
        is_compiled = self._suits_compiled(plan, outlook) and _has_numba()
        with _PREPARING:
            if not is_compiled:
                if plan not in self._stepwise:
                    self._stepwise[plan] = StepwisePlan(plan)
                return self._stepwise[plan]
            if plan not in self._compiled:
                from longeva.books.engine.flat_plan import CompiledPlan

                self._compiled[plan] = CompiledPlan(plan, self._flat_forces)
            return self._compiled[plan]

    @cached_property
    def _flat_forces(self) -> "FlatForces":
        from longeva.books.engine.flat_forces import FlatForces

        return FlatForces(self._frame.cohorts)

    def _suits_compiled(self, plan: Plan, outlook: Outlook) -> bool:
        if not _is_large(outlook, self._cohort_years) or not plan.years:
            return False
        # The loop reads only the force, so it would miss whatever else a basis does to survival.
        is_unknown = outlook.is_transformed and not isinstance(outlook.apply, Chords)
        if is_unknown or not outlook.follows_forces:
            return False
        if plan.reads_within_years:
            return outlook.is_linear_underneath
        if plan.has_couples or outlook.is_transformed or (outlook.cohorts.multipliers != 1).any():
            return True
        # On single lives the saving is all in the force, and there is none once it is written out.
        is_named = all(source.factor_arrays is not None for source in outlook.sources)
        return is_named or _has_factors(outlook, plan.years // 2)


def _is_large(outlook: Outlook, cohort_years: int) -> bool:
    work = outlook.paths * cohort_years + _WORK_OF_A_GROUP * max(len(outlook.groups) - 2, 0)
    return outlook.paths >= _FEWEST_COMPILED_PATHS and work >= LEAST_COMPILED_WORK


def is_worth_compiling(outlook: Outlook, years: int) -> bool:
    """Whether survival alone, before any transform, is best left to the compiled loop."""
    is_large = _is_large(outlook, int(np.clip(outlook.cohorts.last_years + 1, 0, years).sum()))
    is_named = all(source.factor_arrays is not None for source in outlook.sources)
    return is_large and is_named and outlook.follows_forces and _has_numba()


def _has_factors(outlook: Outlook, step: int) -> bool:
    """Judged half-way, clear of any past years and of any shock to the first."""
    cohorts = outlook.cohorts
    largest = max(range(len(cohorts.groups)), key=lambda group: cohorts.living(group, step))
    walk = yearly_forces(outlook.groups[largest], cohorts.groups[largest], range(step, step + 1))
    ((living, force),) = walk
    return force is not None and summands(force, living, outlook.paths) is not None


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
