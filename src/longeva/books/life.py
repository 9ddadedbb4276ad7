"""Life insurance: term, whole life and endowment, with level premiums."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from longeva.arrays import Floats, Ints
from longeva.books.benefits.part_year import equivalent_end
from longeva.books.benefits.streams import Streams
from longeva.books.book import Book
from longeva.books.cohorts.outlook import Outlook
from longeva.books.columns import ColumnValues, Fault, faults_where, is_blank, row_count
from longeva.books.engine.row_values import row_values
from longeva.books.members import members_from
from longeva.errors import under_key
from longeva.market.curve import FlatCurve
from longeva.simulation.position import Risk
from longeva.simulation.valuation import Valuation
from longeva.terms import Rate

Frequency = Literal[1, 2, 3, 4, 6, 12]


class LifeBook(Book):
    """Policies whose one leg, "net claims", is claims and maturities less premiums.

    One leg keeps them on the same lifetimes under any stress or distortion; `parts` splits it.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[45, 55], sex="male", sum_assured=100_000, count=500)
        >>> book = lv.LifeBook(members=members, mortality=table, product="term", term=10)
        >>> few = lv.Simulation(paths=1_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> round(lv.value_book(book, today).best_estimate, -4)
        4010000.0
    """

    product: Literal["term", "whole-life", "endowment"] | None = None
    """The kind of policy; by default, term insurance with a term and whole life without."""
    term: Annotated[float, Field(gt=0, le=130)] | None = None
    """Years of cover left at the valuation date."""
    premium_term: Annotated[float, Field(ge=0, le=130)] | None = None
    """Years of premiums left at the valuation date; by default, as long as the cover."""
    frequency: Frequency = 1
    """Premiums a year, paid in advance."""
    claims_frequency: Frequency = 1
    """Claims are paid at the end of the policy year of death (1), or its month (12)."""
    net_premium_rate: Rate | None = None
    """Fills blank premiums with net premiums at this annual effective rate of interest."""

    risk: ClassVar[Risk] = "mortality"
    _leg_name: ClassVar[str] = "net claims"
    _amount_column: ClassVar[str] = "sum_assured"
    _own_columns: ClassVar[tuple[str, ...]] = (
        *("sum_assured", "product", "annual_premium", "premium_term"),
    )

    def net_premiums(self, valuation: Valuation) -> Floats:
        """Each policy's level yearly premium that pays for its benefits, on the central scenario.

        A policy in force is priced as if issued now, at its own age at issue and for its whole
        term. A policy with no premiums left to pay has 0.
        """
        members, elapsed = self.members, self.members.filled("duration", 0.0)
        at_issue = members_from(
            members.origin,
            {name: members[name] for name in members.extra},
            age=np.maximum(np.round(members["age"] - elapsed, 9), 0),
            sex=members["sex"],
            multiplier=members["multiplier"],
            duration=members["duration"] - elapsed,
            sum_assured=members["sum_assured"],
            annual_premium=self._premium_months > 0,
            product=self._products,
            term=self._term + elapsed,
            premium_term=self._column("premium_term") + elapsed,
            frequency=self._column("frequency"),
        )
        at_issue.is_subset = True
        with under_key("net premiums at the ages at issue"):
            policies = LifeBook(
                members=at_issue,
                mortality=self.mortality,
                mortality_by=self.mortality_by,
                segments=self.segments,
                claims_frequency=self.claims_frequency,
                multiplier_step=self._step or None,
            )._policies(valuation.year)
        bases = policies.people.bases
        outlook = Outlook.central(policies.cohorts, bases, valuation.year, policies.years)
        benefits, premiums = (
            row_values(
                policies.with_streams([s for s in policies.streams if (s.part == "premiums") == p]),
                outlook,
                valuation.curve,
            )
            for p in (False, True)
        )
        due = premiums < 0
        return np.asarray(np.divide(benefits, -premiums, out=np.zeros(len(members)), where=due))

    def assumptions(self) -> dict[str, str]:
        stated = super().assumptions()
        products, rows = np.unique(self._products, return_counts=True)
        stated["Products"] = ", ".join(
            f"{product} in {row_count(count)}"
            for product, count in zip(products, rows, strict=True)
        )
        months = 12 // self.claims_frequency
        stated["Claims"] = f"at the end of the policy's {months}-month period of death"
        stated["Policy dates"] = "to the nearest month, from the duration or else the term"
        if (self._in_ticks(self._term) % 12).any():
            stated["Part years"] = (
                "cover that ends within a year is charged the rates before and after the birthday "
                "or select anniversary, each for its own months"
            )
        stated["Premiums"] = "none: the policies are taken as paid up"
        if self._has_premiums:
            frequency = "by policy" if "frequency" in self.members else self.frequency
            stated["Premiums"] = (
                f"level, in advance, frequency {frequency}; one due on the valuation date counts"
            )
        if self.net_premium_rate is not None:
            stated["Net premiums"] = (
                f"where blank, at {self.net_premium_rate * 100:g}% on the central scenario, as if "
                "issued on the valuation date at the original age and term"
            )
        stated["Lapses and expenses"] = "none"
        return stated

    @property
    def _has_premiums(self) -> bool:
        given = ~is_blank(self.members["annual_premium"])
        return self.net_premium_rate is not None or bool(given.any())

    @property
    def _term(self) -> Floats:
        """Blank for whole life, which the book's term does not apply to."""
        for_life = self._column("product") == "whole-life"
        return np.where(for_life, self.members["term"], self._column("term"))

    @property
    def _products(self) -> ColumnValues:
        given = self._column("product")
        return np.where(
            is_blank(given), np.where(is_blank(self._term), "whole-life", "term"), given
        )

    @property
    def _premium_months(self) -> Ints:
        return self._in_ticks(np.fmin(self._column("premium_term"), self._term))

    def _faults(self) -> list[Fault]:
        members, for_life = self.members, self._products == "whole-life"
        blank = is_blank(members["annual_premium"])
        self._refuse_unused("net_premium_rate", blank, "every policy has a premium")
        self._refuse_unused("term", ~for_life, "every policy is whole life")
        for key in ("premium_term", "frequency"):
            self._refuse_unused(key, self._has_premiums, "the book has no premiums")
        checks = [
            (
                ~for_life & is_blank(self._term),
                "term",
                "it is blank; give the years of cover left.",
            ),
            (for_life & ~is_blank(self._term), "term", "whole life has no term; leave it blank."),
            (
                members["premium_term"] > self._term,
                "premium_term",
                "it is longer than the term; shorten it.",
            ),
            (
                12 % self._column("frequency") != 0,
                "frequency",
                "give 1, 2, 3, 4, 6 or 12 premiums a year.",
            ),
            (
                blank & (self._has_premiums and self.net_premium_rate is None),
                "annual_premium",
                "it is blank; give it, 0 if paid up, or set the book's net_premium_rate.",
            ),
        ]
        return [fault for check in checks for fault in faults_where(*check)]

    def _cover_years(self) -> Floats:
        return self._in_ticks(self._term) / 12

    def _sizes(self) -> Floats:
        return np.asarray(np.fmax(self.members["sum_assured"], self.members["annual_premium"]))

    def _streams(self, valuation_year: int) -> list[Streams]:
        members, term = self.members, self._in_ticks(self._term)
        # Months to the next anniversary, which is also the day that the cover ends.
        anniversary = np.where(
            is_blank(members["duration"]), term, -self._in_ticks(members["duration"])
        )
        end = np.minimum(term, self._lifetime + anniversary % 12)
        premiums = members.filled("annual_premium", 0.0)
        if self.net_premium_rate is not None:
            basis = Valuation(year=valuation_year, curve=FlatCurve(rate=self.net_premium_rate))
            premiums = members.filled("annual_premium", self.net_premiums(basis))
        step = 12 // self._column("frequency").astype(np.int64)
        first = anniversary % step
        periods = -((first - np.minimum(self._premium_months, end)) // step)
        maturing = members["sum_assured"] * (self._products == "endowment")
        at_risk, extra = self._months_at_risk(end, valuation_year)
        return [
            *self._claims(anniversary, end, at_risk, extra),
            *(
                Streams.of(
                    "maturities",
                    "member",
                    maturing * share,
                    first=end - np.sign(end),
                    step=12,
                    periods=1,
                    delay=np.sign(end),
                    seen=seen,
                )
                for share, seen in ((1 - extra, at_risk), (extra, at_risk + 1))
            ),
            Streams.of(
                "premiums",
                "member",
                -premiums * step / 12,
                first=first,
                step=step,
                periods=periods,
                delay=0,
                seen=first,
            ),
        ]

    def _months_at_risk(self, end: Ints, valuation_year: int) -> tuple[Ints, Floats]:
        """The whole months in which deaths count, and the share of them in one month more."""
        cohorts, member, _ = self._placed
        months = equivalent_end(end, self._people, cohorts, member, valuation_year)
        whole = months.astype(np.int64)
        return whole, months - whole

    def _claims(
        self, anniversary: Ints, end: Ints, at_risk: Ints, extra: Floats
    ) -> Iterator[Streams]:
        """The rest of the current period, the whole periods, and any part period at the end."""
        step = 12 // self.claims_frequency
        last = np.minimum(at_risk, end)
        opening = np.minimum(anniversary % step, last)
        whole, closing = np.divmod(last - opening, step)
        last_paid = np.minimum(last + (anniversary - last - 1) % step + 1, end)
        for first, length, periods, paid, share in (
            (np.zeros_like(end), opening, np.sign(opening), np.minimum(anniversary % step, end), 1),
            (opening, step, whole, opening + step, 1),
            (last - closing, closing, np.sign(closing), last_paid, 1),
            (last, at_risk - last, np.sign(at_risk - last), last_paid, 1),
            (at_risk, 1, 1, last_paid, extra),
        ):
            # Claims are in arrears, even for deaths that are counted past the end of the cover.
            begins = np.minimum(first, paid - 1)
            for sign, seen in ((1, first), (-1, first + length)):
                yield Streams.of(
                    "claims",
                    "member",
                    sign * share * self.members["sum_assured"],
                    first=begins,
                    step=step,
                    periods=periods,
                    delay=paid - begins,
                    seen=seen,
                )
