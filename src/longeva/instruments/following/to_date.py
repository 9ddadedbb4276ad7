"""How a deal in force has gone: actual against expected, and where its value comes from."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.instruments.following.as_struck import swapping
from longeva.instruments.following.dates import in_words, payment_date
from longeva.instruments.following.followed import WRITTEN_DOWN, Followed, followed
from longeva.instruments.instrument import Instrument
from longeva.simulation.block import Block
from longeva.simulation.cash_flows import CashFlows, FloatingInterest
from longeva.simulation.outcome import year_of
from longeva.simulation.position import Leg
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class DealToDate(Displayable):
    """A deal's past, and its value on the central scenario, for its stated side."""

    start_date: str
    """The day on which it started, such as "2020-01-01"."""
    value: float
    """What is still to come, on today's central scenario: the sum of the next three."""
    value_as_expected: float
    """The value if everything had gone as agreed, such as the fees that are left."""
    experience: float
    """What the known past adds to that, with the future still on the agreed basis."""
    change_of_basis: float
    """What today's basis then adds."""
    net_paid: float | None
    """What the side has received less what it has paid, undiscounted and without any floating
    interest; None if a payment is not known."""
    actual: float | None
    """The payments so far that depend on mortality, as the hedger receives them; None if they are
    not known."""
    expected: float
    """The same payments on the agreed basis' central scenario."""
    by_year: tuple[dict[str, Any], ...]
    """For each year of the deal so far: its last `date`, and `actual`, `expected` and `net`."""
    coming_ratio: float | None
    """Given today's members, their payments in the next twelve months over those that were expected
    of the members at the start, both on the agreed basis."""
    loss_to_date: float | None
    """For a bond that can lose its principal, how much is lost whatever happens next."""
    missing: tuple[str, ...]
    """The data that are not given, in words."""

    @property
    def ratio(self) -> float | None:
        """Actual over expected; None until both are known and something was expected."""
        return self.actual / self.expected if self.actual is not None and self.expected else None

    def to_dict(self) -> dict[str, Any]:
        lists = {"by_year": list(self.by_year), "missing": list(self.missing)}
        return vars(self) | {"ratio": self.ratio} | lists

    def to_frame(self) -> "pd.DataFrame":
        """A row for each year of the deal so far."""
        import pandas as pd

        columns = ["date", "actual", "expected", "net"]
        return pd.DataFrame(list(self.by_year), columns=columns).set_index("date")

    def __repr__(self) -> str:
        return (
            f"<DealToDate from {self.start_date}: worth {self.value:,.2f}, of which experience "
            f"{self.experience:,.2f} and change of basis {self.change_of_basis:,.2f}>"
        )


@sharing()
def follow(deal: Instrument, valuation: Valuation) -> DealToDate:
    """What a deal in force has paid against what was expected, and why it is worth what it is.

    Nothing is simulated. `price` gives the value with its randomness and any charge for risk.

    Parameters:
        deal: An instrument with a `start_year` or a `start_date`.
        valuation: Today's date and discount curve.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> agreed = lv.fit(data, "lc", ages=(50, 100), years=(1970, 2009)).forecast()
        >>> lives = {"mortality": agreed, "sex": "male", "age": 65, "notional": 1_000_000}
        >>> swap = lv.SurvivorSwap(**lives, term=20, start_year=2010, observed=data)
        >>> today = lv.Valuation(year=2018, curve=lv.FlatCurve(rate=0.04))
        >>> so_far = lv.follow(swap, today)
        >>> len(so_far.by_year), so_far.change_of_basis
        (8, 0.0)
    """
    if not isinstance(deal, Instrument) or not isinstance(valuation, Valuation):
        raise InputError("give an instrument and then a Valuation, as in follow(swap, valuation).")
    past, curve = followed(deal, valuation.timeline), valuation.curve
    then = swapping(deal, past.struck)

    def value(leg: Leg) -> float:
        return leg.sign * float(_central(leg, past).present_values(curve)[0])

    rests = {leg.name: leg for leg in past.legs}
    experience = value(rests[WRITTEN_DOWN]) if WRITTEN_DOWN in rests else 0.0
    change = 0.0
    for leg in filter(lambda one: one.bases, past.agreed):
        rest, planned = rests[leg.name], past.rest_of(past.as_expected(leg))
        is_todays = past.book is not None and past.book.today and past.is_on_book(leg)
        on_agreed = value(rest.on(then) if is_todays else replace(rest, bases=leg.bases))
        experience += on_agreed - leg.sign * float(planned.present_values(curve)[0])
        change += value(rest) - on_agreed
    whole, (actual, expected, net) = sum(map(value, past.legs)), _by_year(past)
    is_known = past.book is None or past.book.is_past_known
    rows = tuple(
        {
            "date": min(payment_date(past.start.date, year + 1), past.today.date).isoformat(),
            "actual": float(actual[year]) if is_known else None,
            "expected": float(expected[year]),
            "net": float(net[year]) if is_known else None,
        }
        for year in range(len(net))
    )
    missing = [f"mortality in {year}" for year in sorted(past.missing)]
    if not is_known:
        missing.append(f"the book's payments since {in_words(past.start.date)}")
    return DealToDate(
        past.start.date.isoformat(),
        whole,
        whole - experience - change,
        experience,
        change,
        float(net.sum()) if is_known else None,
        float(actual.sum()) if is_known else None,
        float(expected.sum()),
        rows,
        _coming_ratio(past),
        past.loss_to_date,
        tuple(missing),
    )


def _central(leg: Leg, past: Followed) -> CashFlows:
    return leg.averaged().cash_flows(Block(past.today, max(leg.years, 1), central=True))


def _by_year(past: Followed) -> Floats:
    """The actual, the expected and the net payments made, by the deal's year."""
    sums, years = np.zeros((3, int(past.elapsed) + 2)), 0
    for leg in past.agreed:
        planned = past.as_expected(leg)
        if isinstance(planned, FloatingInterest):
            continue
        paid = past.since_start(leg) if leg.bases else planned
        as_hedger = leg.sign * bool(leg.bases) * (1 if past.deal.buys_protection else -1)
        for row, flows, sign in (0, paid, as_hedger), (1, planned, as_hedger), (2, paid, leg.sign):
            made = flows.times <= past.cut_for(flows)
            when = year_of(np.minimum(flows.times[made], past.elapsed))
            np.add.at(sums[row], when, sign * flows.mean()[made])
            years = max(years, when.max(initial=-1) + 1)
    return sums[:, :years] + 0.0


def _coming_ratio(past: Followed) -> float | None:
    if past.book is None or not past.book.today:
        return None
    todays = _central(past.book.today[0].on(swapping(past.deal, past.struck)), past)
    now, planned = (
        float(flows.mean()[year_of(flows.times) == 0].sum())
        for flows in (todays, past.rest_of(past.book.expected[0]))
    )
    return now / planned if planned > 0 else None
