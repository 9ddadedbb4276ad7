"""An annuity book's terms, and what they come to in each row."""

import math
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Bools, Floats, Ints
from longeva.books.book import Book
from longeva.books.cohorts.placing import Lives
from longeva.books.columns import is_blank
from longeva.books.tranches import PensionTranche, Tranches
from longeva.mortality.life_table import Timing
from longeva.simulation.basis import OptionalMortality
from longeva.simulation.position import Risk

Rise = Annotated[float, Field(ge=-0.25, le=0.25)]
Share = Annotated[float, Field(ge=0, le=1)]


class AnnuityTerms(Book):
    """What `AnnuityBook` checks, describes and turns into payments."""

    frequency: Annotated[int, Field(ge=1, le=365)] = 12
    """Payments a year."""
    timing: Timing = "arrears"
    """Whether each instalment is paid at the end of its period or at the start."""
    escalation: Rise = 0.0
    """The compound yearly rise in pensions in payment, as a decimal."""
    escalation_month: Annotated[int, Field(ge=1, le=12)] = 1
    """`escalation` applies on the first of this month, to the periods that begin from then on."""
    tranches: Tranches = Field(default_factory=dict)  # type: ignore[arg-type]
    """Columns of yearly amounts, each with its increases: { pre97 = "fixed3" }, or in full
    { post97 = { increases = "lpi5", revaluation = "cpi" } }."""
    revaluation: Rise = 0.0
    """The compound yearly rise in deferred pensions until they start, as a decimal."""
    retirement_age: Annotated[float, Field(ge=0, le=130)] | None = None
    """Younger members' pensions start at this age, unless their status or deferral says not."""
    guarantee: Annotated[float, Field(ge=0, le=50)] = 0.0
    """Years of payments that no death stops, from a deferred pension's start or else from now."""
    term: Annotated[float, Field(gt=0, le=130)] | None = None
    """Years of payments at most, from a deferred pension's start or else from now."""
    spouse_share: Share | None = None
    """The share of the pension that continues to the survivor of a couple."""
    spouse_age_gap: Annotated[float, Field(ge=-30, le=30)] | None = None
    """Where a spouse's age is blank, it is this much below a man's age or above a woman's."""
    reduction: Literal["member", "either"] = "member"
    """Whose death cuts a couple's pension to the survivor's share."""
    overlap: bool = False
    """Whether a spouse's pension is paid on top of the member's guaranteed payments."""
    proportion_married: Share = 1.0
    """The chance that a spouse who is assumed from `spouse_age_gap` exists."""
    spouse_in_deferment: bool = False
    """Whether a spouse's pension begins on a death in deferment, not at the member's start."""
    commutation: Share = 0.0
    """The share of a deferred pension that the member gives up for cash when it starts."""
    commutation_factor: Annotated[float, Field(gt=0, le=100)] | None = None
    """The cash for each 1 a year of pension that is given up."""
    death_cover: Literal["always", "deferment"] = "always"
    """Whether a `death_lump_sum` is paid on any death, or only on one before the pension starts."""
    deferred_mortality: OptionalMortality = None  # type: ignore[assignment]
    """The basis until a member's pension starts, and for any life too young for its own basis."""
    spouse_mortality: OptionalMortality = None  # type: ignore[assignment]
    """The basis of spouses, and of dependants in payment; by default, `mortality`."""

    risk: ClassVar[Risk] = "longevity"
    _leg_name: ClassVar[str] = "benefits"
    _amount_column: ClassVar[str] = "annual_amount"
    _own_columns: ClassVar[tuple[str, ...]] = (
        *("annual_amount", "timing", "escalation", "revaluation", "deferral", "retirement_age"),
        *("guarantee", "spouse_share", "spouse_age", "spouse_sex", "spouse_multiplier"),
        *("reduction", "overlap", "status", "proportion_married", "commutation"),
        *("commutation_factor", "retirement_lump_sum", "death_lump_sum", "death_cover", "refund"),
    )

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
        return rows, Lives.plain(
            np.where(is_blank(sex), opposite, sex),
            np.where(is_blank(age), members["age"][rows] + older, age),
            members.filled("spouse_multiplier", 1.0)[rows],
            np.full(len(rows), np.nan),
        )

    @property
    def _is_cut_on_either(self) -> Bools:
        return np.asarray(self._married & (self._column("reduction") == "either"))

    def _spouse_chances(self) -> Floats:
        usual = np.where(is_blank(self.members["spouse_age"]), self.proportion_married, 1.0)
        return np.where(self._married, self.members.filled("proportion_married", usual), 1.0)

    @property
    def _is_to_retire(self) -> Bools:
        """A deferred member who is past the retirement age retires on the valuation date."""
        return np.asarray((self._deferral > 0) | (self.members["status"] == "deferred"))

    @property
    def _commuted(self) -> Floats:
        return np.asarray(self._column("commutation") * self._is_to_retire)

    @property
    def _tranches(self) -> dict[str, PensionTranche]:
        return self.tranches or {"annual_amount": PensionTranche()}

    @cached_property
    def _total(self) -> Floats:
        return np.asarray(sum(self.members.filled(name, 0.0) for name in self._tranches))

    def _falls_back(self, key: str) -> Bools:
        """The rows with an amount in a tranche that does not set `key`."""
        rows = np.full(len(self.members), not self.tranches)
        for name, tranche in self.tranches.items():
            rows |= (self.members[name] > 0) & (getattr(tranche, key) is None)
        return rows
