"""A book's leg: expected payments, plus individual deaths by whichever method suits each row."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longeva.arrays import Bools, Floats
from longeva.books.benefits.streams import Policies, time_of
from longeva.books.cohorts.outlook import Outlook
from longeva.books.engine.expected import ExpectedPayments
from longeva.books.lives.each_life import EachLife, death_chances
from longeva.books.lives.mgf import LogMgf, is_affordable
from longeva.books.lives.normal_lives import NormalLives
from longeva.books.lives.part_lives import PartLives
from longeva.books.tranche_flows import IndexRatios, TrancheFlows
from longeva.errors import InputError
from longeva.simulation.block import Block, paid_once
from longeva.simulation.cash_flows import CashFlows
from longeva.simulation.position import Leg, Risk
from longeva.simulation.scenarios import Scenarios

IndividualRisk = Literal["auto", "each-life", "normal", "none"]

SMALL_BOOK = 100
_MOST_DEATHS = 100_000


@dataclass(frozen=True, eq=False)
class _Realised:
    """The whole book's expected payments, which its averaged leg shares, and what chance adds."""

    stream: str
    tranches: tuple[str, ...]
    index_ratios: IndexRatios
    times: Floats
    expected: ExpectedPayments | None
    """None if every life is followed."""
    normal: NormalLives | None
    each_life: EachLife | None
    replaced: ExpectedPayments | None
    """The part of `expected` that `each_life` draws."""

    def __call__(self, block: Block, scenarios: Sequence[Scenarios]) -> TrancheFlows:
        expected = paid_once(self.expected, block, scenarios) if self.expected else None
        replaced = self.replaced(block, scenarios) if self.replaced else None
        flows: CashFlows = expected or CashFlows(self.times, np.zeros((len(self.times), 1)))
        if self.normal is not None:
            generator = block.draws(f"{self.stream} normal").generator
            bases = [own.basis for own in scenarios]
            flows = self.normal.added_to(flows, bases, block.paths, generator)
        drawn = np.zeros((len(self.tranches), 1, 1))
        if self.each_life is not None:
            generator = block.draws(f"{self.stream} deaths").generator
            drawn = self.each_life.payments(scenarios, block.paths, generator)
            payments = drawn.sum(axis=0) + flows.payments()
            if replaced is not None:
                payments -= replaced.payments()
            flows = CashFlows(self.times, payments)

        def split() -> dict[str, CashFlows]:
            """Normal noise is shared in proportion to the expected payments of its rows."""
            rest = np.subtract(_stacked(expected), _stacked(replaced))
            sizes = np.abs(rest) + 1e-300 * np.ones_like(drawn)
            noise = flows.payments() - (rest + drawn).sum(axis=0)
            parts = rest + drawn + noise * (sizes / sizes.sum(axis=0))
            return {n: CashFlows(self.times, p) for n, p in zip(self.tranches, parts, strict=True)}

        return TrancheFlows(
            self.times,
            flows.amounts,
            flows.schedule,
            by_tranche=split,
            index_ratios=self.index_ratios,
        )


def _stacked(flows: CashFlows | None) -> Floats:
    if flows is None:
        return np.zeros((1, 1, 1))
    assert isinstance(flows, TrancheFlows)
    return np.array([part.payments() for part in flows.by_tranche().values()])


def expected_leg(name: str, policies: Policies, risk: Risk) -> Leg:
    """The payments with individual deaths averaged out."""
    payments = ExpectedPayments(policies, policies.dates)
    return Leg(name, payments, policies.people.bases, policies.years, risk=risk)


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
    dates, years = policies.dates, policies.years
    central = Outlook.central(policies.cohorts, leg.bases, year, years).curves(years, 1)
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
    assert isinstance(leg.payoff, ExpectedPayments)
    expected = leg.payoff if policies.counts[~followed].any() else None
    each_life = replaced = normal = None
    if followed.any():
        rows = np.flatnonzero(followed)
        each_life = EachLife(policies, rows, chances[rows], dates)
        replaced = expected and ExpectedPayments(policies.subset(rows), dates)
    if variances[~followed].any():
        normal = NormalLives(policies, np.where(followed, 0, variances), dates, year)
    times = time_of(dates, policies.ticks)
    realised = Leg(
        leg.name,
        _Realised(
            stream,
            policies.tranches,
            policies.index_ratios,
            times,
            expected,
            normal,
            each_life,
            replaced,
        ),
        leg.bases,
        leg.years,
        risk=leg.risk,
        expected_payoff=leg.payoff,
        log_mgf=LogMgf(policies) if is_affordable(policies) else None,
    )
    return realised, float(policies.counts[followed].sum())


def part_of(leg: Leg, policies: Policies, rows: Bools) -> Leg:
    """The payments of some `rows` of a book's `leg`, who die on each path as they do in it."""
    whole, dates, own = leg.payoff, policies.dates, policies.subset(np.flatnonzero(rows))
    ratios = {name: ratio.of(rows) for name, ratio in policies.index_ratios.items()}
    expected = ExpectedPayments(dataclasses.replace(own, index_ratios=ratios), dates)
    if not isinstance(whole, _Realised):
        return dataclasses.replace(leg, payoff=expected)
    each_life = replaced = normal = None
    if whole.each_life is not None and rows[whole.each_life.rows].any():
        each_life, followed = whole.each_life.paying(rows), whole.each_life.rows
        replaced = whole.expected and ExpectedPayments(
            policies.subset(followed[rows[followed]]), dates
        )
    if whole.normal is not None and (importance := whole.normal.given[1])[rows].any():
        normal = PartLives(whole.normal, rows) if importance[~rows].any() else whole.normal
    realised = dataclasses.replace(
        whole,
        index_ratios=ratios,
        expected=whole.expected and expected,
        normal=normal,
        each_life=each_life,
        replaced=replaced,
    )
    log_mgf = leg.log_mgf and LogMgf(own)
    return dataclasses.replace(leg, payoff=realised, expected_payoff=expected, log_mgf=log_mgf)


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
