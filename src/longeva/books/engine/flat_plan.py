"""A book's plan, laid out as the flat arrays that the compiled loop reads."""

from collections.abc import Sequence

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.engine import kernel
from longeva.books.engine.cohorts import CohortSet
from longeva.books.engine.flat_forces import Spells
from longeva.books.engine.plan import Plan
from longeva.simulation.scenarios import Scenarios


class CompiledPlan:
    """A plan with at least one step, on survival that is linear wherever read within a year."""

    def __init__(self, plan: Plan, cohorts: CohortSet) -> None:
        self._cohort_count, self._spells = len(cohorts), Spells(cohorts, plan.years)
        times, products, rows, shares = [], [], [], []
        for time, steps in plan.steps.items():
            for step in steps:
                for weights, own_shares in zip(step.weights, step.shares.T, strict=True):
                    times.append(time)
                    products.append(_products(step.cohorts, weights, len(cohorts)))
                    rows.append(step.rows[own_shares != 0])
                    shares.append(own_shares[own_shares != 0])
        years, before = np.divmod(np.array(times) - 1, plan.year)
        owners, lengths, partners, terms = zip(*products, strict=True)
        self._sums = kernel.Sums(
            first_sum=np.searchsorted(years, np.arange(plan.years + 1)),
            fractions=(before + 1) / plan.year,
            first_product=_starts([len(each) for each in owners]),
            cohorts=np.concatenate(owners),
            first_terms=_starts(np.concatenate(lengths)),
            partners=np.concatenate(partners),
            weights=np.concatenate(terms),
            first_share=_starts([len(each) for each in rows]),
            rows=np.concatenate(rows),
            shares=np.concatenate(shares),
        )

    def add_to(self, out: Floats, scenarios: Scenarios) -> None:
        """Add every step to `out`, the plan's rows × paths."""
        alive, year = np.empty((self._cohort_count, scenarios.paths)), 0
        for forces in self._spells(scenarios):
            kernel.pay(forces, self._sums, year, alive, out)
            year += len(forces.spells)


def _products(
    cohorts: tuple[Ints, ...], weights: Floats, always_alive: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each product's cohort and rows of terms, then the terms' cohorts and weights.

    Only the pairs of cohorts that have couples in them are kept, which is most of the saving.
    """
    own, others = (np.array([always_alive]), *cohorts)[-2:]
    weights = np.atleast_2d(weights)
    if len(own) > len(others):
        own, others, weights = others, own, weights.T
    product, other = np.nonzero(weights)
    counts = np.bincount(product, minlength=len(own))
    lengths = -(-counts // kernel.TERMS_AT_ONCE)
    gaps = _starts(lengths * kernel.TERMS_AT_ONCE - counts)
    places, shape = np.arange(len(product)) + gaps[product], (lengths.sum(), kernel.TERMS_AT_ONCE)
    partners, padded = np.full(shape, always_alive), np.zeros(shape)
    partners.flat[places], padded.flat[places] = others[other], weights[product, other]
    return own[counts > 0], lengths[counts > 0], partners, padded


def _starts(lengths: Sequence[int] | Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(lengths)))
