"""What every book of liabilities shares: members, a basis, and individual-lives risk."""

import dataclasses
import datetime
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from longeva.arrays import Bools, Floats, Ints
from longeva.books.assignment import assign, uncovered
from longeva.books.benefits.streams import Policies, Streams
from longeva.books.cohorts.numbering import CohortSet, Placement
from longeva.books.cohorts.outlook import Outlook
from longeva.books.cohorts.placing import Lives, MultiplierRule, People, select_period
from longeva.books.columns import COLUMNS, ColumnValues, Fault, is_blank, row_count
from longeva.books.engine.row_values import row_values
from longeva.books.members import Members
from longeva.books.payoff import (
    SMALL_BOOK,
    IndividualRisk,
    expected_leg,
    part_of,
    with_individual_risk,
)
from longeva.books.segments import BasisChoice, Segments
from longeva.errors import InputError, warn
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.position import Leg, Position, Risk
from longeva.simulation.sharing import shared
from longeva.simulation.timeline import Timeline
from longeva.simulation.valuation import Valuation
from longeva.terms import named

_COMMON_COLUMNS = ("id", "age", "sex", "count", "multiplier", "duration", "term", "frequency")
_EXACT_MULTIPLIERS = 12


class Book(Position):
    """Members and the basis they die on. Its one leg is the outgo, net of any premiums.

    Where a book's term and a member column share a name, a filled cell wins, and the book's term
    applies to blank cells, or to everyone when there is no such column.
    """

    members: Members
    """The members or policies."""
    mortality: Mortality
    """The mortality basis, whose populations are matched to the members' sexes."""
    mortality_by: Annotated[str, Field(min_length=1)] | None = None
    """The member column that picks a row's basis from `segments`; blanks take `mortality`."""
    segments: Segments = Field(default_factory=dict)  # type: ignore[arg-type]
    """A basis for each value of that column or, if it is a standard column of numbers, for each
    band by its least value. A segment may instead be a table of its own three bases."""
    individual_risk: IndividualRisk = "auto"
    """How chance in who dies is drawn: "each-life", "normal", "auto" to choose, or "none"."""
    max_skewness: Annotated[float, Field(gt=0, le=10)] = 0.05
    """Under "auto", the largest lives are drawn one by one until the rest add this skewness."""
    multiplier_step: Annotated[float, Field(ge=0.001, le=1)] | Literal["nodes"] | None = None
    """Puts multipliers on a grid this far apart. By default, over 12 are interpolated: "nodes"."""
    name: Annotated[str, Field(min_length=1)] | None = None
    """Names the random numbers behind individual deaths; by default, a hash of the members."""

    risk: ClassVar[Risk]
    _leg_name: ClassVar[str]
    _amount_column: ClassVar[str]
    _own_columns: ClassVar[tuple[str, ...]]

    def legs(self, valuation_year: int) -> tuple[Leg]:
        return (self._leg(valuation_year)[0],)

    def leg_of(self, rows: Bools | None, valuation_year: int) -> Leg:
        """The leg of the rows that a mask marks, or of all. Unlike a `subset`'s, its lives die on
        each path as they do in the whole book."""
        if rows is None:
            return self.legs(valuation_year)[0]
        return _leg_of(self, rows.tobytes(), valuation_year)

    def cells(self, column: str) -> ColumnValues:
        """A member column as the book reads it, with the book's own term in its blanks."""
        is_term = column in COLUMNS and column in type(self).model_fields
        return self._column(column) if is_term else self.members[column]

    @property
    def bases(self) -> tuple[Basis, ...]:
        """Every basis that one of its lives dies on, in the order of its leg's."""
        return self._people.bases

    def parts(self, valuation_year: int) -> tuple[Leg, ...]:
        """The leg split by kind of payment, without individual-lives risk. Premiums are below 0."""
        if (day := Timeline.of(valuation_year).date) not in self._parts_by_date:
            self._parts_by_date[day] = self._parts(valuation_year)
        return self._parts_by_date[day]

    def _parts(self, valuation_year: int) -> tuple[Leg, ...]:
        policies = self._policies(valuation_year)
        names = list(dict.fromkeys(streams.part for streams in policies.streams))
        if names in ([], [self._leg_name]):
            return (self.legs(valuation_year)[0].averaged(),)
        split = {name: [s for s in policies.streams if s.part == name] for name in names}
        return tuple(
            expected_leg(name, policies.with_streams(streams), self.risk)
            for name, streams in split.items()
        )

    def member_values(
        self, valuation: Valuation, mortality: Basis | Callable[[Basis], Basis] | None = None
    ) -> Floats:
        """Each row's value, for its whole count, on the central scenario.

        `mortality` is a basis for all its lives, or a function that changes each of its bases. As
        in a stress, benefits and premiums stay as they are.
        """
        policies = self._policies(valuation.year)
        bases = [mortality(own) if callable(mortality) else mortality or own for own in self.bases]
        outlook = Outlook.central(policies.cohorts, bases, valuation.year, policies.years)
        return policies.counts * row_values(policies, outlook, valuation.curve)

    def in_force(self, valuation_year: int) -> Floats:
        """The members alive and covered at times 0, 1, 2, …, on the central scenario."""
        policies = self._policies(valuation_year)
        cohorts, bases, years = policies.cohorts, policies.people.bases, policies.years
        alive = Outlook.central(cohorts, bases, valuation_year, years).curves(years, 1)[:, :, 0]
        leaving = np.zeros((len(alive) + 1, alive.shape[1]))
        last = np.minimum(np.ceil(self._cover_years() - 1e-9), len(alive)).astype(np.int64)
        for numbers, shares in zip(*policies.member, strict=True):
            np.add.at(leaving.reshape(-1), last * len(cohorts) + numbers, policies.counts * shares)
        covered = np.cumsum(leaving[::-1], axis=0)[::-1][1:]
        return np.asarray(np.maximum((covered * alive).sum(axis=1), 0))

    def subset(self, rows: ArrayLike) -> Self:
        """The book of the rows that a mask marks, or at some positions. Subsets' values add up."""
        return self.replace(
            members=self.members.subset(rows), name=None, multiplier_step=self._step or None
        )

    @property
    def cohort_count(self) -> int:
        """The number of survival curves on each path, which is what a simulation's cost follows."""
        return len(self._placed[0])

    def lives_drawn(self, valuation_year: int) -> float:
        """How many members have their deaths drawn one by one."""
        return self._leg(valuation_year)[1]

    def assumptions(self) -> dict[str, str]:
        stated = {"Members": f"{self.members.lives:,.10g} in {row_count(len(self.members))}"}
        stated |= self._choice.assumptions(self._segment)
        if (self._lives.age % 1).any():
            stated["Ages"] = "a fractional age is a mixture of the whole ages either side"
        if (self._lives.multiplier != 1).any():
            grid = "interpolated through five nodes" if self._step else "exact"
            if self._step and self._step != "nodes":
                grid = f"split between grid points {self._step:.1%} apart"
            stated["Multipliers"] = f"on the force of mortality, {grid}; 1 where blank"
        if select_period(*self.bases):
            select = int((~is_blank(self.members["duration"])).sum())
            stated["Selection"] = (
                f"select rates for {row_count(select)} with a duration, else ultimate"
            )
        stated["Individual-lives risk"] = {
            "auto": f"each life is drawn in a book of up to {SMALL_BOOK}; otherwise the largest "
            f"are, until the rest add a skewness of {self.max_skewness:g} or less and are normal",
            "each-life": "each life is drawn",
            "normal": "normal, with the central scenario's covariance between years",
            "none": "left out",
        }[self.individual_risk]
        return stated

    @abstractmethod
    def _streams(self, valuation_year: int) -> list[Streams]:
        """The payments for one life of each row."""

    def _with_payments(self, bare: Policies, valuation_year: int) -> Policies:
        """A book whose streams are in layers adds those too."""
        return bare.with_streams(self._streams(valuation_year))

    @abstractmethod
    def _faults(self) -> list[Fault]:
        """The rows whose terms are missing or contradict each other."""

    @abstractmethod
    def _cover_years(self) -> Floats:
        """When each row's cover ends; infinite if it is for life."""

    @abstractmethod
    def _sizes(self) -> Floats:
        """What one death in each row puts at stake, up to a common factor."""

    @property
    def _ticks(self) -> int:
        return 12

    def _spouses(self) -> tuple[Ints, Lives]:
        """The rows that have a second life, and those lives."""
        nobody = np.zeros(0)
        return nobody.astype(np.int64), Lives.plain(nobody.astype(str), nobody, nobody, nobody)

    def _spouse_chances(self) -> Floats:
        return np.ones(len(self.members))

    def _waiting(self) -> Floats:
        """The years for which each member stays on `deferred_mortality`."""
        return np.zeros(len(self.members))

    def _check_amounts(self) -> tuple[str, ...]:
        """The columns of amounts, which must be there."""
        if self._amount_column not in self.members:
            raise InputError(f'this book needs the column "{self._amount_column}".', "members")
        return (self._amount_column,)

    def _rating_column(self, name: str) -> ColumnValues:
        if name not in self.members:
            key = "mortality_by" if name == self.mortality_by else "mortality"
            where = "" if name in COLUMNS else " under `extra`"
            raise InputError(f'this needs the members\' column "{name}"; add it{where}.', key)
        return self.members[name]

    def _column(self, name: str) -> ColumnValues:
        """A member column, with the book's term of the same name in its blanks."""
        default = getattr(self, name)
        return self.members[name] if default is None else self.members.filled(name, default)

    def _refuse_unused(self, key: str, is_used: ArrayLike, reason: str) -> None:
        # A subset keeps its book's terms, whether or not its own rows need them.
        if self._is_set(key) and not np.any(is_used) and not self.members.is_subset:
            raise InputError(f"this has no effect, because {reason}. Remove it.", key)

    def _is_set(self, key: str) -> bool:
        return bool(getattr(self, key) != type(self).model_fields[key].default)

    @model_validator(mode="after")
    def _check(self) -> Self:
        members, asked = self.members, (*self._check_amounts(), *self._choice.columns)
        for column in members.extra:
            if column not in asked and members[column].dtype.kind == "f" and not members.is_subset:
                warn(f'the column "{column}" holds numbers, and no term of the book names it.')
        for column in (name for name in members.columns if name in COLUMNS):
            cells = members[column]
            if column not in (*_COMMON_COLUMNS, *self._own_columns) and not is_blank(cells).all():
                raise InputError(
                    f'the column "{members.origin.headers.get(column, column)}" does not apply to '
                    "this kind of book. Remove or ignore it, or put those rows in another book.",
                    "members",
                )
            if column in type(self).model_fields and self._is_set(column):
                taken = self._column(column) == getattr(self, column)
                self._refuse_unused(column, taken, f'every row has its own in column "{column}"')
        self._refuse_unused(
            "max_skewness", self.individual_risk == "auto", 'individual_risk is not "auto"'
        )
        advice = " `deferred_mortality` can give younger lives their rates."
        outside = uncovered(self._assigned, advice * (self.risk == "longevity"))
        members.origin.refuse(self._choice.missing(self._segment) + self._faults() + outside)
        self._refuse_unused(
            "multiplier_step", self._lives.multiplier != 1, "no member has a multiplier"
        )
        return self

    @cached_property
    def _choice(self) -> BasisChoice:
        return BasisChoice.among(vars(self))

    @cached_property
    def _rating_columns(self) -> dict[str, ColumnValues]:
        return {name: self._rating_column(name) for name in self._choice.columns}

    @property
    def _segment(self) -> Ints:
        return self._choice.segment_of(self._rating_columns, len(self.members))

    @cached_property
    def _assigned(self) -> People:
        given = self._choice, self.members, self._rating_columns, self._waiting()
        return assign(*given, *self._spouses())

    @property
    def _lives(self) -> Lives:
        """The members, then the spouses."""
        pairs = zip(self._assigned.members, self._assigned.spouses, strict=True)
        return Lives._make(np.concatenate(pair) for pair in pairs)

    @cached_property
    def _step(self) -> MultiplierRule:
        if self.multiplier_step is not None:
            return self.multiplier_step
        return "nodes" if len(np.unique(self._lives.multiplier)) > _EXACT_MULTIPLIERS else 0.0

    @cached_property
    def _people(self) -> People:
        return dataclasses.replace(self._assigned.on_bases_in_use(), rule=self._step)

    @cached_property
    def _placed(self) -> tuple[CohortSet, Placement, Placement]:
        return self._people.placed()

    @property
    def _lifetime(self) -> int:
        """The tick by which everyone has died."""
        cohorts = self._placed[0]
        ends = zip(cohorts.groups, cohorts.closing_ages, strict=True)
        return self._ticks * max(closing + 1 - int(group.ages[0]) for group, closing in ends)

    def _in_ticks(self, years: Floats) -> Ints:
        """To the nearest tick. A blank lasts longer than any life."""
        ticks = np.floor(np.nan_to_num(years, nan=1000) * self._ticks + 0.5)
        return np.asarray(ticks, dtype=np.int64)

    @cached_property
    def _policies_by_date(self) -> dict[datetime.date, Policies]:
        return {}

    @cached_property
    def _leg_by_date(self) -> dict[datetime.date, tuple[Leg, float]]:
        return {}

    @cached_property
    def _parts_by_date(self) -> dict[datetime.date, tuple[Leg, ...]]:
        return {}

    def _policies(self, year: int) -> Policies:
        if (day := Timeline.of(year).date) not in self._policies_by_date:
            counts = self.members.filled("count", 1.0)
            bare = Policies(
                self._ticks, *self._placed, counts, self._spouse_chances(), self._people
            )
            policies = self._with_payments(bare, year)
            # A table left open has no rates for the ages that a term book never reaches.
            counted = np.minimum(np.ceil(self._cover_years() - 1e-9) - 1, policies.years)
            years = np.maximum(-(-policies.last_seen() // self._ticks), counted.astype(np.int64))
            cohorts = bare.cohorts.followed_for(years, bare.member, bare.spouse)
            self._policies_by_date[day] = dataclasses.replace(policies, cohorts=cohorts)
        return self._policies_by_date[day]

    def _leg(self, year: int) -> tuple[Leg, float]:
        if (day := Timeline.of(year).date) not in self._leg_by_date:
            policies = self._policies(year)
            self._leg_by_date[day] = with_individual_risk(
                expected_leg(self._leg_name, policies, self.risk),
                policies,
                self._sizes(),
                year=year,
                stream=f"book {self.name or self.members.digest}",
                method=self.individual_risk,
                max_skewness=self.max_skewness,
            )
        return self._leg_by_date[day]


@shared
def _leg_of(book: Book, rows: bytes, year: int) -> Leg:
    return part_of(book.legs(year)[0], book._policies(year), np.frombuffer(rows, dtype=bool))


def members_on(book: Book, part: Basis) -> tuple[Bools, dict[str, ColumnValues]]:
    """The rows whose members are today on a basis built on `part`, and its rating columns."""
    lives = book._people.members
    has_it = np.array([any(own is part for own in basis.parts()) for basis in book.bases])
    return has_it[lives.earlier_basis], {c: book._rating_column(c) for c in part.member_columns}


BookRef = Annotated[Book, named("book")]
"""A field that takes a book or, in a study, a book's name."""
