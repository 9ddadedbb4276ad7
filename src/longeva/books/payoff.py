"""A book's leg: expected payments, plus individual deaths by whichever method suits each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.books.benefits.streams import Policies
from longeva.books.engine.expected import ExpectedPayments
from longeva.books.lives.each_life import EachLife, death_chances
from longeva.books.lives.mgf import LogMgf, is_affordable
from longeva.books.lives.normal_lives import NormalLives
from longeva.errors import InputError
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg, Risk
from longeva.simulation.scenarios import Scenarios

IndividualRisk = Literal["auto", "each-life", "normal", "none"]

SMALL_BOOK = 100
_MOST_DEATHS = 100_000


@dataclass(frozen=True, eq=False)
class _Expected:
    payments: ExpectedPayments

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        return self.payments(scenarios[0])


@dataclass(frozen=True, eq=False)
class _Realised:
    stream: str
    expected: ExpectedPayments
    """Of the rows that are not followed life by life."""
    normal: NormalLives | None
    each_life: EachLife | None

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> CashFlows:
        (scenario,) = scenarios
        flows = self.expected(scenario)
        if self.normal is not None:
            generator = block.draws(f"{self.stream} normal").generator
            flows = self.normal.added_to(flows, scenario.basis, block.paths, generator)
        if self.each_life is not None:
            generator = block.draws(f"{self.stream} deaths").generator
            payments = self.each_life.payments(scenario, block.paths, generator)
            payments += flows.payments()
            flows = CashFlows(flows.times, payments)
        return flows


def expected_leg(name: str, policies: Policies, basis: Basis, risk: Risk) -> Leg:
    """The payments with individual deaths averaged out."""
    payments = ExpectedPayments(policies, policies.dates, basis.fractional_ages == "linear")
    return Leg(name, _Expected(payments), (basis,), policies.years, risk=risk)


def with_individual_risk(
    leg: Leg,
    policies: Policies,
    sizes: Floats,
    *,
    year: int,
    stream: str,
    method: IndividualRisk,
    max_skewness: float,
) -> tuple[Leg, float]:
    """`expected_leg` with individual deaths drawn, and how many lives it follows one by one.

    `sizes` is the amount that one death in each row puts at stake, up to a common factor.
    """
    (basis,), dates = leg.bases, policies.dates
    central = policies.cohorts.curves(basis.central(year, policies.years), policies.years, 1)
    chances = death_chances(policies, central[:, :, 0])
    deaths = policies.counts * chances
    variances = deaths * sizes**2
    if method == "none" or not variances.any():
        return leg, 0.0
    if method == "auto":
        followed = _too_large_for_normal(policies.counts, variances, sizes, max_skewness)
    else:
        followed = np.full(len(sizes), method == "each-life")
    followed &= policies.counts > 0
    if deaths[followed].sum() > _MOST_DEATHS:
        raise InputError(
            f"drawing {deaths[followed].sum():,.0f} deaths on every path would take too long; the "
            f'limit is {_MOST_DEATHS:,}. Use "auto" with its default max_skewness, or "normal".',
            "individual_risk",
        )
    assert isinstance(leg.payoff, _Expected)
    expected, each_life, normal = leg.payoff.payments, None, None
    if followed.any():
        rows = np.flatnonzero(followed)
        each_life = EachLife(policies, rows, chances[rows], dates)
        rest = policies.subset(np.flatnonzero(~followed))
        expected = ExpectedPayments(rest, dates, basis.fractional_ages == "linear")
    if variances[~followed].any():
        normal = NormalLives(policies, np.where(followed, 0, variances), dates, year)
    realised = Leg(
        leg.name,
        _Realised(stream, expected, normal, each_life),
        leg.bases,
        leg.years,
        risk=leg.risk,
        expected_payoff=leg.payoff,
        log_mgf=LogMgf(policies) if is_affordable(policies) else None,
    )
    return realised, float(policies.counts[followed].sum())


def _too_large_for_normal(
    counts: Floats, variances: Floats, sizes: Floats, max_skewness: float
) -> Bools:
    """The largest rows, until the skewness that the normal part leaves out is small enough."""
    rising = np.argsort(sizes, kind="stable")
    left_out = np.cumsum((variances * sizes)[rising]) / variances.sum() ** 1.5
    followed = np.empty(len(sizes), dtype=bool)
    followed[rising] = left_out > max_skewness
    if counts.sum() <= SMALL_BOOK or counts[followed].sum() > counts.sum() / 2:
        followed[:] = True
    return followed
