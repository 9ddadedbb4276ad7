"""How far a tranche's payments move when its increases differ from those expected."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longeva.arrays import Bools, Floats, Ints
from longeva.books.benefits.pensions import Pension
from longeva.books.benefits.streams import Policies
from longeva.books.cohorts.outlook import Outlook
from longeva.books.tranches import PensionTranche, Rises
from longeva.market.economy import EconomyPaths
from longeva.market.increases import Increases
from longeva.simulation.timeline import Timeline

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Indexation:
    """A tranche's payments on each path's own increases, over those on the expected increases.

    A pension follows its revaluation until it starts, and its increases from then on. The ratio
    at a date mixes those of all start dates by their payments on the central scenario, and takes
    the period that most of the tranche is paid for.
    """

    tranche: PensionTranche
    pension: Pension
    policies: Policies
    """The book's, with its streams."""
    timeline: Timeline

    def __call__(self, paths: EconomyPaths, times: Floats) -> Floats:
        """Dates × paths."""
        pension, rules, ticks = self.pension, self.tranche, self.pension.forms.ticks
        due = np.rint(times * ticks).astype(np.int64)
        begins = np.maximum(due - self._usual_delay, 0)
        later, later_until = self._ratios(rules.increases, pension.rises, paths)
        is_deferred = (pension.forms.start > 0) & (pension.amounts > 0)
        if not is_deferred.any() or rules.increases == rules.revaluation:
            return later(begins)
        _, early_until = self._ratios(rules.revaluation, pension.early_rises, paths)
        starts, weights = self._mix
        year = np.minimum(begins // ticks, len(weights) - 1)
        mixed: Floats = weights @ (early_until(starts) / later_until(starts))
        return np.asarray(later(begins) * mixed[year])

    def of(self, rows: Bools) -> "Indexation":
        """For the rows that a mask marks, whose start dates may be unlike the others'."""
        return replace(self, pension=replace(self.pension, amounts=self.pension.amounts * rows))

    def _ratios(
        self, rule: Increases | None, expected: Rises, paths: EconomyPaths
    ) -> tuple[Callable[[Ints], Floats], Callable[[Ints], Floats]]:
        """As ticks × paths: the ratio after whole rises, and with a part of the next as well."""
        ratios = np.ones((1, len(paths.shocks)))
        if rule is not None and not rule.is_certain:
            times = self.timeline.increase_times(rule.month, paths.shocks.shape[1])
            drawn = paths.factors(rule, times) / rule.expected_factors(times)
            ratios = np.vstack([ratios, drawn.T])
        own = replace(expected, factors=ratios)
        return lambda tick: own.after(own.count(tick)), own.until

    @cached_property
    def _usual_delay(self) -> int:
        return int(np.bincount(self.pension.forms.delay, self._sizes).argmax())

    @cached_property
    def _sizes(self) -> Floats:
        return self.pension.amounts * self.policies.counts

    @cached_property
    def _mix(self) -> tuple[Ints, Floats]:
        """The start dates, and each one's share of each year's payments."""
        policies, pension, forms = self.policies, self.pension, self.pension.forms
        years, ticks = policies.years, forms.ticks
        reached = -(-policies.last_seen() // ticks)
        cohorts = policies.cohorts.followed_for(reached, policies.member, policies.spouse)
        outlook = Outlook.central(cohorts, policies.people.bases, self.timeline, years)
        alive = outlook.curves(years, 2)[1::2, :, 0]
        starts, which = np.unique(forms.start, return_inverse=True)
        sizes = self._sizes * pension.revalued / pension.rises.until(forms.start)
        totals = np.zeros((len(starts), years))
        for low in range(0, len(sizes), _ROWS_AT_ONCE):
            rows = np.arange(low, min(low + _ROWS_AT_ONCE, len(sizes)))
            x, y = (
                np.maximum(np.einsum("ynr,nr->ry", alive[:, own.cohorts], own.shares), 0)
                for own in (policies.member.of(rows), policies.spouse.of(rows))
            )
            share = (forms.share * policies.spouse_chances)[rows, None]
            paid = forms.kept[rows, None] * x + share * y * (1 - x)
            in_payment = np.clip(np.arange(1, years + 1) - forms.start[rows, None] / ticks, 0, 1)
            if pension.rises.factors is None:
                paid *= np.broadcast_to(pension.rises.growth, len(sizes))[rows, None] ** np.arange(
                    years
                )
            np.add.at(totals, which[rows], sizes[rows, None] * paid * in_payment)
        # A year without pensions takes the ratio of the earliest start.
        totals[0, ~(totals.sum(axis=0) > 0)] = 1
        return starts, (totals / totals.sum(axis=0)).T
