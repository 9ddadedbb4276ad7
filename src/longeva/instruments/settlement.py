"""Replaying a deal on the mortality that came about."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats
from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, LongevaError, one_of, under_key
from longeva.instruments.following.as_struck import as_struck, refuse_hindsight
from longeva.instruments.following.dates import payment_date
from longeva.instruments.following.start_terms import start_of
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument
from longeva.instruments.replay import Replay, Source, realised_bases, replay
from longeva.simulation.position import Leg
from longeva.simulation.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

Stated = float | Sequence[float]


@dataclass(frozen=True)
class Payment:
    """One leg's payment on one date, positive when the settled side receives it."""

    time: float
    leg: str
    amount: float | None
    """None until the mortality that it depends on is known."""
    index: float | None = None
    """The realised rate, index or count behind the amount, where the deal has one."""


@dataclass(frozen=True)
class Settlement(Displayable):
    """What a deal paid from its start, undiscounted."""

    start_year: int
    """The year in which the deal was struck."""
    payments: tuple[Payment, ...]
    """Each leg's payment on each date, positive when the settled side receives it."""
    loss_to_date: float | None = None
    """For a bond that can lose its principal, how much is lost whatever happens next, even if it is
    not taken until maturity. It is a positive amount for either side."""
    principal: float | None = None
    """The principal that `loss_to_date` is a part of."""
    net_after_loss: float | None = None
    """What the settled side makes over the term if no more is lost: its known coupons and spreads,
    with `loss_to_date`. The principal that an investor gets back is no gain, and is left out."""
    start_date: datetime.date | None = None
    """The day on which the deal was struck; None for 1 January of `start_year`."""

    @property
    def net(self) -> dict[float, float | None]:
        """The net amount at each time; None where any of that date's payments is not known."""
        net: dict[float, float | None] = {}
        for payment in self.payments:
            time, amount = payment.time, payment.amount
            so_far = net.get(time, 0.0)
            net[time] = None if so_far is None or amount is None else so_far + amount
        return net

    @property
    def outstanding(self) -> tuple[float, ...]:
        """The times whose net amount is not yet known."""
        return tuple(time for time, amount in self.net.items() if amount is None)

    @property
    def total(self) -> float:
        """The sum of the net amounts that are known, which leaves out any `outstanding`.

        It is cash, not profit: for a bond, read `loss_to_date` and `net_after_loss` first.
        """
        return math.fsum(amount for amount in self.net.values() if amount is not None)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each payment, with its date and whether it is known."""
        import pandas as pd

        frame = pd.DataFrame(self.to_dict()["payments"]).set_index(["date", "leg"])
        frame = frame.astype({"amount": float, "index": float})
        return frame.drop(columns="index") if frame["index"].isna().all() else frame

    def to_dict(self) -> dict[str, Any]:
        losses = {
            key: getattr(self, key) for key in ("loss_to_date", "principal", "net_after_loss")
        }
        return {
            "start_year": self.start_year,
            "start_date": self._date(0),
            **({} if self.loss_to_date is None else losses),
            "total": self.total,
            "outstanding": [self._date(time) for time in self.outstanding],
            "net": [
                {"date": self._date(time), "time": time, "amount": amount}
                for time, amount in self.net.items()
            ],
            "payments": [
                {"date": self._date(p.time), **vars(p), "known": p.amount is not None}
                for p in self.payments
            ],
        }

    def __repr__(self) -> str:
        waiting = self.outstanding
        rest = f"; {len(waiting)} not yet known, from {self._date(waiting[0])}" if waiting else ""
        if self.loss_to_date:
            return (
                f"<Settlement from {self.start_year}: {self.loss_to_date:,.2f} of the principal "
                f"lost, and a net {self.net_after_loss:,.2f} after that{rest}>"
            )
        known = len(self.net) - len(waiting)
        return f"<Settlement from {self.start_year}: {self.total:,.2f} on {known} date(s){rest}>"

    def _date(self, time: float) -> str:
        start = self.start_date or datetime.date(self.start_year, 1, 1)
        return payment_date(start, time).isoformat()


def settle(
    instrument: Instrument,
    realised: Source | Stated | Mapping[str, Stated] | None,
    start_year: int | None = None,
    *,
    start_date: datetime.date | None = None,
) -> Settlement:
    """The payments of a deal from its start, given what then happened.

    `realised` is observed mortality (one population's, by sex, or by country and then sex), a
    deterministic basis or, for a deal on several countries or pools, one of these for each by name.
    None takes the deal's own `observed` or `RealisedMortality`. It may instead state the index: a
    number, a list with one for each payment so far, or such lists by leg name. Strikes stay as
    agreed.

    Parameters:
        instrument: The deal to settle.
        realised: What happened: mortality or a stated index, as above.
        start_year: The year on whose 1 January it was struck; by default, the deal's own start.
        start_date: The day on which it was struck, in place of `start_year`.

    Example:
        >>> import longeva as lv
        >>> data = lv.read_mortality("bundled:us")
        >>> table = lv.read_table("soa:885")
        >>> bond = lv.LongevityBond(mortality=table, sex="male", age=65, term=3, payment=100)
        >>> settled = lv.settle(bond, data, start_year=2010)
        >>> [round(amount, 1) for amount in settled.net.values()]
        [98.4, 96.7, 94.9]
    """
    start = _start(instrument, start_year, start_date)
    is_started = start_of(instrument) is not None
    if is_started:
        realised = instrument.observed if realised is None else realised
        instrument = as_struck(instrument, start)
    legs = instrument.settled_legs(start)
    if is_started:
        refuse_hindsight(instrument, start)
    on_book = any(isinstance(term, Book) for _, term in instrument)
    with under_key("realised"):
        stated = _stated_by_leg(realised, legs)
        swaps = realised_bases(realised, instrument, legs) if stated is None else {}
        replays = {
            leg: _on_stated(leg, stated[leg.name])
            if stated is not None and leg.bases
            else replay(leg, swaps.get(leg.name, ()), start, on_book)
            for leg in legs
        }
        payments = [payment for leg in legs for payment in _payments(leg, replays[leg])]
    in_order = tuple(sorted(payments, key=lambda payment: payment.time))
    settled = Settlement(int(start), in_order, start_date=start.date if start.elapsed else None)
    return _with_loss(settled, instrument, replays)


def _start(deal: Instrument, year: int | None, day: datetime.date | None) -> Timeline:
    if year is not None and day is not None:
        raise InputError("give this or start_date, not both.", "start_year")
    if year is not None and (isinstance(year, bool) or year not in range(1700, 2301)):
        raise InputError(f"{year!r} is not a calendar year such as 2020.", "start_year")
    if day is not None and type(day) is not datetime.date:
        raise InputError("give a day without a time, as date(2020, 3, 31) does.", "start_date")
    key, own = "start_date" if day else "start_year", start_of(deal)
    if year is not None:
        day = Timeline.of(year if isinstance(year, Timeline) else int(year)).date
    if day and own and day != own:
        raise InputError(f"the deal says that it started on {own}; remove this.", key)
    if (day := day or own) is None:
        raise InputError("say when the deal was struck, with this or start_date.", key)
    return Timeline(day, year.curve if isinstance(year, Timeline) else None)


def _with_loss(settled: Settlement, bond: Instrument, replays: Mapping[Leg, Replay]) -> Settlement:
    if bond.principal_loss_leg is None:
        return settled
    loss = next(leg for leg in replays if leg.name == bond.principal_loss_leg)

    def least(leg: Leg) -> float:
        one = replays[leg]
        return math.fsum(one.lightest if leg.risk == "mortality" else one.amounts[one.known])

    net = math.fsum(leg.sign * least(leg) for leg in replays if leg.name != "principal")
    return replace(
        settled, loss_to_date=least(loss), principal=bond.principal_at_risk, net_after_loss=net
    )


def _stated_by_leg(realised: Any, legs: Sequence[Leg]) -> dict[str, Floats] | None:
    """The stated index of each risky leg, or None when `realised` is mortality."""

    def is_numbers(value: Any) -> bool:
        parts = value if isinstance(value, list | tuple | np.ndarray) else [value]
        return all(isinstance(part, Real) and not isinstance(part, bool) for part in parts)

    names = [leg.name for leg in legs if leg.bases]
    if is_numbers(realised):
        realised = {names[0]: realised}
    if not isinstance(realised, Mapping) or not all(map(is_numbers, realised.values())):
        return None
    if {one_of(name, names, "") for name in realised} != set(names):
        raise InputError(f"state the index of each leg, by name: {', '.join(names)}.")
    return {name: np.array(values, dtype=float, ndmin=1) for name, values in realised.items()}


def _on_stated(leg: Leg, values: Floats) -> Replay:
    payoff = leg.payoff
    if not isinstance(payoff, IndexedPayoff):
        raise InputError("this deal does not settle on a stated index; give observed mortality.")
    count, (low, high) = len(payoff.times), payoff.bounds
    if len(values) > count:
        raise InputError(
            f'"{leg.name}" has {count} payment(s), and {len(values)} values are given.'
        )
    if (outside := values[~((values >= low) & (values <= high))]).size:
        hint = " Rates are decimals: write 1% as 0.01." if high == 1 else ""
        raise InputError(f"{outside[0]:g} is not an index from {low:g} to {high:g}.{hint}")
    index = np.r_[values, np.full(count - len(values), np.nan)]
    amounts, lightest = payoff.pay(np.c_[index, np.nan_to_num(index, nan=low)]).T
    return Replay(payoff.times, amounts, ~np.isnan(index), index, lightest)


def _payments(leg: Leg, replayed: Replay) -> list[Payment]:
    times, amounts, known, index, _ = replayed
    if not np.isfinite(amounts[known]).all():
        raise LongevaError(
            f'"{leg.name}" has no finite amount on these data. Look for a rate of zero.'
        )
    return [
        Payment(
            float(times[row]),
            leg.name,
            float(leg.sign * amounts[row]) + 0.0 if known[row] else None,
            float(index[row]) if known[row] and index is not None else None,
        )
        for row in range(len(times))
    ]
