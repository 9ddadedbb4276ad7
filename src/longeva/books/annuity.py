"""Annuities and pensions."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Bools, Floats, Ints
from longeva.books.benefits.streams import Status, Streams
from longeva.books.book import Book
from longeva.books.columns import Fault, faults_where, is_blank, row_count
from longeva.books.engine.placing import Lives
from longeva.errors import InputError
from longeva.mortality.life_table import Timing
from longeva.simulation.position import Risk

Rise = Annotated[float, Field(ge=-0.25, le=0.25)]
_MOST_TICKS = 366


class AnnuityBook(Book):
    """Pensions in payment or deferred, on one life or two. Its one leg is "benefits".

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table, escalation=0.02)
        >>> few = lv.Simulation(paths=1_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> round(lv.value_book(book, today).best_estimate, -5)
        129900000.0
    """

    frequency: Annotated[int, Field(ge=1, le=365)] = 12
    """Payments a year."""
    timing: Timing = "arrears"
    """Whether each instalment is paid at the end of its period or at the start."""
    escalation: Rise = 0.0
    """The compound rise each 1 January in pensions in payment, as a decimal."""
    revaluation: Rise = 0.0
    """The compound yearly rise in deferred pensions until they start, as a decimal."""
    retirement_age: Annotated[float, Field(ge=0, le=130)] | None = None
    """Younger members' pensions start at this age, unless their status or deferral says not."""
    guarantee: Annotated[float, Field(ge=0, le=50)] = 0.0
    """Years of payments that no death stops, from a deferred pension's start or else from now."""
    term: Annotated[float, Field(gt=0, le=130)] | None = None
    """Years of payments at most, from a deferred pension's start or else from now."""
    spouse_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the pension that continues to the survivor of a couple."""
    spouse_age_gap: Annotated[float, Field(ge=-30, le=30)] | None = None
    """Where a spouse's age is blank, it is this much below a man's age or above a woman's."""
    reduction: Literal["member", "either"] = "member"
    """Whose death cuts a couple's pension to the survivor's share."""
    overlap: bool = False
    """Whether a spouse's pension is paid on top of the member's guaranteed payments."""

    risk: ClassVar[Risk] = "longevity"
    _leg_name: ClassVar[str] = "benefits"
    _amount_column: ClassVar[str] = "annual_amount"
    _own_columns: ClassVar[tuple[str, ...]] = (
        *("annual_amount", "timing", "escalation", "revaluation", "deferral", "retirement_age"),
        *("guarantee", "spouse_share", "spouse_age", "spouse_sex", "spouse_multiplier"),
        *("reduction", "overlap", "status"),
    )

    def assumptions(self) -> dict[str, str]:
        stated = super().assumptions()
        stated["Payments"] = (
            f"frequency {self._stated('frequency')}; timing {self._stated('timing')}; periods run "
            "from the pension's start or the valuation date; nothing for a part period at death"
        )
        stated["Escalation"] = f"{self._stated('escalation')}, each 1 January"
        if self._deferral.any():
            stated["Deferment"] = (
                f"starts to the nearest 1/{self._ticks} year; retirement age "
                f"{self._stated('retirement_age')}; revaluation {self._stated('revaluation')}; "
                "first rise pro rata; nothing is paid before the start, even to a spouse"
            )
        if not is_blank(self._column("term")).all():
            stated["Term"] = f"{self._stated('term')}, in years; otherwise for life"
        if self._column("guarantee").any():
            stated["Guarantee"] = (
                f"{self._stated('guarantee')}, in years from the valuation date or a deferred "
                "pension's start, during which the pension is paid as it then stood; overlap with "
                f"a spouse's pension {self._stated('overlap')}"
            )
        if (married := self._married).any():
            stated["Spouses"] = (
                f"in {row_count(married.sum())}, with independent lifetimes; share "
                f"{self._stated('spouse_share')}; reduction "
                f"{self._stated('reduction')}"
            )
        if assumed := (married & is_blank(self.members["spouse_sex"])).sum():
            stated["Spouse's sex"] = f"the opposite of the member's in {row_count(assumed)}"
        if assumed := (married & is_blank(self.members["spouse_age"])).sum():
            gap = f"{self.spouse_age_gap:g} years below a man's age or above a woman's"
            stated["Spouse's age"] = f"taken as {gap} in {row_count(assumed)}"
        return stated

    def _stated(self, key: str) -> str:
        value, blank = getattr(self, key), is_blank(self.members[key])
        shown = f"{value:g}" if isinstance(value, float) else str(value).lower()
        if blank.all():
            return shown
        return f"by member ({shown} where blank)" if blank.any() else "by member"

    @cached_property
    def _ticks(self) -> int:
        """Steps a year that hold every payment date, and are a month or shorter."""
        common = math.lcm(*np.unique(self._column("frequency")).astype(int).tolist())
        return 12 if 12 % common == 0 else common * math.ceil(12 / common)

    @cached_property
    def _deferral(self) -> Floats:
        waiting = np.fmax(self._column("retirement_age") - self.members["age"], 0)
        return np.asarray(self.members.filled("deferral", waiting * ~self._in_payment))

    @property
    def _in_payment(self) -> Bools:
        return np.isin(self.members["status"], ("pensioner", "dependant"))

    @cached_property
    def _married(self) -> Bools:
        """Whether a second life affects the row's payments."""
        members, share = self.members, self._column("spouse_share")
        known = ~is_blank(members["spouse_age"])
        assumed = (share > 0) & (members["status"] != "dependant")
        assumed &= self.spouse_age_gap is not None
        matters = (share > 0) | ((share == 0) & (self._column("reduction") == "either"))
        return np.asarray((known & matters) | assumed)

    def _spouses(self) -> tuple[Ints, Lives]:
        rows, members = np.flatnonzero(self._married), self.members
        male, female = (members["sex"][rows] == sex for sex in ("male", "female"))
        opposite = np.select([male, female], ["female", "male"], "total")
        older = np.select([male, female], [-1, 1], 0) * (self.spouse_age_gap or 0)
        sex, age = members["spouse_sex"][rows], members["spouse_age"][rows]
        return rows, Lives.on_first_basis(
            np.where(is_blank(sex), opposite, sex),
            np.where(is_blank(age), members["age"][rows] + older, age),
            members.filled("spouse_multiplier", 1.0)[rows],
            np.full(len(rows), np.nan),
        )

    def _faults(self) -> list[Fault]:
        if self._ticks > _MOST_TICKS:
            raise InputError(
                "these frequencies share too few dates; put them in separate books.", "frequency"
            )
        members, married = self.members, self._married
        ageless, share = is_blank(members["spouse_age"]), self._column("spouse_share")
        described = ~is_blank(members["spouse_sex"]) | ~is_blank(members["spouse_multiplier"])
        unplaced = ageless & ~married & (members["status"] != "dependant")
        no_start = is_blank(members["deferral"]) & is_blank(self._column("retirement_age"))
        no_age = "it is blank for a spouse; give it, or set the book's spouse_age_gap."
        checks = [
            (
                unplaced & ((members["spouse_share"] > 0) | (described & (share > 0))),
                "spouse_age",
                no_age,
            ),
            (
                ageless & married & (members["sex"] == "total"),
                "spouse_age",
                'it is blank, and spouse_age_gap has no direction for sex "total"; give it.',
            ),
            (
                (~ageless | described) & is_blank(share),
                "spouse_share",
                "it is blank for a spouse; give it, 0 for none, or set the book's spouse_share.",
            ),
            (
                ~is_blank(members["deferral"]) & ~is_blank(members["retirement_age"]),
                "deferral",
                "the row also has a retirement age; give one or the other.",
            ),
            (
                no_start & (members["status"] == "deferred"),
                "status",
                "the pension has no start; give a deferral or a retirement_age.",
            ),
            (
                self._in_payment & (members["deferral"] > 0),
                "deferral",
                "the row's status says that the pension is in payment; correct one of them.",
            ),
            (
                self._column("guarantee") > self._column("term"),
                "guarantee",
                "it is longer than the term; shorten it.",
            ),
        ]
        faults = [fault for check in checks for fault in faults_where(*check)]
        if not faults:
            self._refuse_unused_terms()
        return faults

    def _refuse_unused_terms(self) -> None:
        married, deferred = self._married, self._deferral > 0
        assumed = married & is_blank(self.members["spouse_age"])
        guaranteed = married & (self._column("guarantee") > 0)
        no_spouse = "no row has a spouse; add the column spouse_age, or set spouse_age_gap"
        if self.spouse_share:
            self._refuse_unused("spouse_share", married, no_spouse)
        self._refuse_unused("spouse_age_gap", assumed, "no spouse with a share lacks an age")
        self._refuse_unused("reduction", married, "no row has a spouse")
        self._refuse_unused("overlap", guaranteed, "no row has both a spouse and a guarantee")
        self._refuse_unused("revaluation", deferred, "no pension is deferred")
        by_age = is_blank(self.members["deferral"]) & ~self._in_payment
        self._refuse_unused("retirement_age", by_age, "every row has a deferral or is in payment")

    def _cover_years(self) -> Floats:
        return np.asarray(np.nan_to_num(self._deferral + self._column("term"), nan=np.inf))

    def _sizes(self) -> Floats:
        return self.members["annual_amount"]

    def _streams(self, valuation_year: int) -> list[Streams]:
        step = self._ticks // self._column("frequency").astype(np.int64)
        start = self._in_ticks(self._deferral)
        term = -(-self._in_ticks(self._column("term")) // step)
        guaranteed = -(-self._in_ticks(self._column("guarantee")) // step)
        for_life = np.minimum(term, -((start - self._lifetime) // step))
        married = self._married
        share = np.where(married, self._column("spouse_share"), 0.0)
        either = married & (self._column("reduction") == "either")
        overlap = np.where(self._column("overlap"), share, 0.0)
        # With X and Y for being alive, the pension is a X + b Y + c XY.
        weights: dict[Status, Floats] = {
            "member": np.where(either, share, 1.0),
            "spouse": share,
            "both": np.where(either, 1 - 2 * share, -share),
        }
        on_top: dict[Status, Floats] = {"spouse": overlap, "both": -overlap}
        at_start: dict[Status, Floats] = {
            status: np.where(overlap > 0, float(status == "member"), weight)
            for status, weight in weights.items()
        }
        none = np.zeros_like(guaranteed)
        return [
            *self._instalments(at_start, start, step, none, guaranteed, guaranteed=True),
            *self._instalments(on_top, start, step, none, guaranteed),
            *self._instalments(weights, start, step, guaranteed, for_life),
        ]

    def _instalments(
        self,
        weights: dict[Status, Floats],
        start: Ints,
        step: Ints,
        low: Ints,
        high: Ints,
        guaranteed: bool = False,
    ) -> Iterator[Streams]:
        """Instalments `low` up to `high`, counted from each pension's `start`."""
        if not (high > low).any():
            return
        ticks, growth = self._ticks, 1 + self._column("escalation")
        revalued = (1 + self._column("revaluation")) ** (start / ticks)
        amount = self.members["annual_amount"] * revalued * step / ticks
        delay = np.where(self._column("timing") == "arrears", step, 0)
        # The first rise is in proportion to the instalments of the first calendar year, so those
        # instalments are a level stream of their own.
        origin = start - start % step
        level = np.where(growth == 1, 0, -origin % ticks // step)
        for first, last, size, rise in (
            (low, np.minimum(high, level), amount, np.ones(1)),
            (np.maximum(low, level), high, amount * growth ** (-origin / ticks), growth),
        ):
            begins = start + first * step
            for status, weight in weights.items():
                yield Streams.of(
                    "benefits",
                    status,
                    size * weight,
                    first=begins,
                    step=step,
                    periods=last - first,
                    delay=delay,
                    seen=start if guaranteed else begins + delay,
                    guaranteed=guaranteed,
                    growth=rise,
                )
