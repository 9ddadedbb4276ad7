"""What a book is worth, how that value is spread, and how it runs off."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import warn
from longeva.market.curve import Curve
from longeva.simulation.basis import Basis
from longeva.simulation.economic_risk import exposed
from longeva.simulation.outcome import Outcome, Yearly, year_of
from longeva.simulation.runner import Request, outcomes
from longeva.simulation.scale_basis import ScaleBasis
from longeva.simulation.sharing import sharing
from longeva.simulation.table_basis import TableBasis
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate, Sample, as_json, mean_of_blocks
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = (0.005, 0.05, 0.5, 0.95, 0.995)


@dataclass(frozen=True, eq=False)
class RunOff(Displayable):
    """A book year by year on the central scenario, weighted by the chance of survival."""

    years: Ints
    """The calendar year in which each year of the run-off begins."""
    lives: Floats
    """Members alive and covered at the start of each year, without their spouses."""
    payments: Floats
    """The year's net outgo. Of the payments on its first day, it has only those in advance."""
    values: Floats
    """The value at each year's start of its own and later `payments`, at today's forward rates."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"lives": self.lives, "payments": self.payments, "value": self.values}
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def to_dict(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}


@dataclass(frozen=True, eq=False)
class BookValue(Displayable):
    """A book's value and risk. Outgo is positive."""

    best_estimate: float
    """The mean present value over all scenarios; exact on a basis that is not random."""
    standard_error: float
    """The Monte Carlo standard error of `best_estimate`."""
    central_value: float
    """The value on the central scenario, which the members' values add up to."""
    central_parts: dict[str, float]
    """`central_value` by kind of payment; premiums are negative."""
    duration: Estimate | None
    """The payments' mean time, weighted by present value; None when they are worth nothing."""
    cash_flows: Yearly
    """Mean outgo in each of `run_off.years`."""
    distribution: Sample
    """The present value on each path, with individual-lives risk unless that is turned off, and
    with the risks of interest and inflation if the valuation has an economy."""
    run_off: RunOff
    """The lives, outgo and remaining value by year, on the central scenario."""
    member_count: float
    """The number of members, which is the sum of the rows' counts."""
    row_count: int
    """The number of rows in the book."""
    cohort_count: int
    """The number of cohorts that the rows were grouped into."""
    lives_drawn: float
    """How many members' deaths were drawn one by one."""
    _caution: str | None = None
    """What whoever reads a figure of risk must be told."""

    @property
    def standard_deviation(self) -> Estimate:
        self._warn()
        return self.distribution.standard_deviation()

    def quantile(self, level: float) -> Estimate:
        self._warn()
        return self.distribution.quantile(level)

    def _warn(self) -> None:
        if self._caution and np.ptp(self.distribution.values):
            warn(self._caution)

    def to_frame(self) -> "pd.DataFrame":
        """The headline figures and their standard errors."""
        import pandas as pd

        figures = {
            "best estimate": Estimate(self.best_estimate, self.standard_error),
            "central scenario": Estimate(self.central_value),
            "standard deviation": self.standard_deviation,
            **{f"{level:.1%} quantile": self.quantile(level) for level in QUANTILES},
            **({} if self.duration is None else {"duration": self.duration}),
            "members": Estimate(self.member_count),
            "cohorts": Estimate(self.cohort_count),
        }
        return pd.DataFrame(list(figures.values()), index=list(figures))

    def to_dict(self) -> dict[str, Any]:
        best_estimate = Estimate(self.best_estimate, self.standard_error)
        yearly = zip(self.run_off.years.tolist(), *self.cash_flows, strict=True)
        return {
            **as_json({"best_estimate": best_estimate}),
            "central_value": self.central_value,
            "central_parts": self.central_parts,
            **as_json({"duration": self.duration, "standard_deviation": self.standard_deviation}),
            "quantiles": [
                {"level": level, **as_json({"value": self.quantile(level)})} for level in QUANTILES
            ],
            "cash_flows": [
                {"year": year, **as_json({"amount": Estimate(amount, error)})}
                for year, amount, error in yearly
            ],
            "run_off": self.run_off.to_dict(),
            "member_count": self.member_count,
            "row_count": self.row_count,
            "cohort_count": self.cohort_count,
            "lives_drawn": self.lives_drawn,
        }

    def __repr__(self) -> str:
        return f"<BookValue {self.best_estimate:,.2f} ± {self.standard_error:,.2f}>"


def value_requirements(book: Book, valuation: Valuation) -> list[Request]:
    """What `value_book` simulates: the book for its mean, and in any economy for its risk."""
    legs = book.legs(valuation.year)
    return valuation.request([*legs, *exposed(legs, valuation)], "distribution")


@sharing()
def value_book(book: Book, valuation: Valuation) -> BookValue:
    """Value `book` in one simulation: its best estimate, distribution and run-off.

    Parameters:
        book: An annuity book or a life book.
        valuation: The date, the discount curve and the settings of the simulation.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> few = lv.Simulation(paths=1_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> value = lv.value_book(book, today)
        >>> round(value.best_estimate, -5)
        109900000.0
        >>> value.quantile(0.995).value > value.best_estimate
        True
    """
    (leg,), curve = book.legs(valuation.year), valuation.curve
    outcome, at_risk = outcomes(value_requirements(book, valuation), "Valuing books")
    (central,) = valuation.run_central([leg])
    mean = outcome if any(basis.is_stochastic for basis in book.bases) else central
    parts = book.parts(valuation.year)
    return BookValue(
        *mean.present_values.mean(),
        central_value=central.present_values.mean().value,
        central_parts={
            part.name: value.present_values.mean().value
            for part, value in zip(parts, valuation.run_central(parts), strict=True)
        },
        duration=_duration(mean, curve),
        cash_flows=mean.by_year(),
        distribution=at_risk.present_values,
        run_off=run_off(book, valuation),
        member_count=book.members.lives,
        row_count=len(book.members),
        cohort_count=book.cohort_count,
        lives_drawn=book.lives_drawn(valuation.year),
        _caution=fixed_trend_caution(book.bases) if any(map(_has_scale, book.bases)) else None,
    )


def fixed_trend_caution(bases: Sequence[Basis]) -> str | None:
    """What to say of a book's risk if any of its `bases` has no random trend."""
    sources = [basis.sources for basis in bases]
    fixed = ["trend" not in own for own in sources]
    if not any(fixed) or any("other" in own for own in sources):
        return None
    whose = "its mortality" if all(fixed) else "some of its lives' mortality"
    return (
        f"{whose} follows a fixed path, so the book's standard deviation and 1-in-200 outcome "
        "hold no trend risk for those lives, and may be far too low. Add `trend_risk`, or use a "
        "fitted model as the basis or as its `improvement`."
    )


def _has_scale(basis: Basis) -> bool:
    """Whether it improves by a scale, and so might be taken to hold the risk of improvement."""
    return "trend" not in basis.sources and any(
        isinstance(part, ScaleBasis) or (isinstance(part, TableBasis) and part.improvement)
        for part in basis.parts()
    )


def run_off(book: Book, valuation: Valuation) -> RunOff:
    """The book's lives, outgo and remaining value by year, without a simulation.

    Parameters:
        book: An annuity book or a life book.
        valuation: The date, the discount curve and the settings of the simulation.
    """
    (central,) = valuation.run_central(book.legs(valuation.year))
    times = np.arange(year_of(central.times).max() + 1)
    remaining = np.cumsum(central.by_year(valuation.curve).values[::-1])[::-1]
    lives = np.r_[book.in_force(valuation.year), np.zeros(len(times))][: len(times)]
    values = remaining / valuation.curve.discount(times)
    return RunOff(valuation.year + times, lives, central.by_year().values, values)


@single_blas_thread()
def _duration(outcome: Outcome, curve: Curve) -> Estimate | None:
    discounted = outcome.block_payments * curve.discount(outcome.times)
    sizes = outcome.present_values.block_sizes
    values, moments = discounted.sum(axis=1), discounted @ outcome.times
    value = float(np.average(values, weights=sizes))
    if abs(value) <= 1e-9 * np.abs(discounted).sum(axis=1).mean():
        return None
    duration = float(np.average(moments, weights=sizes)) / value
    return Estimate(
        duration, float(mean_of_blocks((moments - duration * values) / value, sizes)[1])
    )
