"""The financial vulnerability index of Lin (2006), equations 5.1 to 5.8."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from longeva.arrays import Floats, Ints
from longeva.errors import InputError, under_key, warn
from longeva.household.households import Households
from longeva.household.result import INDEX_UNIT, Death, Vulnerability
from longeva.mortality.life_table import LifeTable
from longeva.mortality.rates import survival_between
from longeva.mortality.select_table import SelectTable
from longeva.terms import Rate, Terms

Spouse = Literal["husband", "wife"]
SPOUSES: tuple[Spouse, Spouse] = ("husband", "wife")
_SURVIVOR_RATIO = {"husband": "widow_ratio", "wife": "widower_ratio"}
_TABLE_KEY = {"husband": "male_table", "wife": "female_table"}

# Lin (2006), section 5.2.1, prints the ratios below 30,000 and from 40,000 to 69,999. The others
# are spending over income before tax, capped at 1, from table 1203 of the US Bureau of Labor
# Statistics' Consumer Expenditure Survey for 2017.
CONSUMPTION_RATIOS: dict[float, float] = {
    0: 1.0,
    40_000: 0.90,
    50_000: 0.84,
    70_000: 0.79,
    100_000: 0.72,
    150_000: 0.67,
    200_000: 0.54,
}
# A couple's income below this was almost surely typed in thousands, or for a week.
_SUSPECT_INCOME = 1_000


class VulnerabilityIndex(Terms):
    """The index's inputs. `longeva.readers.assess_households` supplies the usual tables.

    >>> import longeva as lv
    >>> couple = lv.household.Households(
    ...     husband_age=40, wife_age=38, husband_wage=40_000, wife_wage=10_000,
    ...     other_income=5_000, children=2, husband_q=0.002, wife_q=0.001)
    >>> lv.household.VulnerabilityIndex().assess(couple).vulnerability.round(4)
    array([0.1445])
    """

    male_table: LifeTable | SelectTable | None = None
    """The husbands' mortality, needed unless every household has `husband_q`."""
    female_table: LifeTable | SelectTable | None = None
    """The wives' mortality, needed unless every household has `wife_q`."""
    scale_exponent: Annotated[float, Field(ge=0, le=1)] = 0.678
    """A household of n adults needs n to this power times one adult's spending."""
    child_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    """A dependent child's needs, as a share of an adult's."""
    interest: Annotated[Rate, Field(gt=-0.5)] = 0.05
    """The annual effective rate at which lost years of wages are discounted."""
    retirement_age: Annotated[float, Field(ge=30, le=100)] = 65
    """The age at which each spouse's wage would have stopped."""
    consumption_ratios: dict[float, Annotated[float, Field(ge=0.01, le=5)]] = CONSUMPTION_RATIOS
    """Spending over income before tax, by the lowest income of each band, starting at 0."""

    @field_validator("consumption_ratios")
    @classmethod
    def _cover_every_income(cls, ratios: dict[float, float]) -> dict[float, float]:
        if not ratios or min(ratios) != 0:
            raise InputError("the lowest band must start at an income of 0.")
        return dict(sorted(ratios.items()))

    def assess(self, households: Households) -> Vulnerability:
        """Each household's index, and what each spouse's death would cost it."""
        income = _to_cents(
            households["husband_wage"] + households["wife_wage"] + households["other_income"]
        )
        ratio = self._ratio(income, households["consumption_ratio"])
        standard = ratio * income / self._needs(2, households["children"])
        husband, wife = (self._death(households, spouse, income, standard) for spouse in SPOUSES)
        index = np.sqrt(husband.q * husband.loss**2 + wife.q * wife.loss**2) / INDEX_UNIT
        cautions = tuple(self._cautions(households, income))
        for caution in cautions:
            warn(caution)
        return Vulnerability(
            households, index, ratio, standard, husband, wife, cautions, self.assumptions()
        )

    def assumptions(self) -> dict[str, str]:
        """The conventions behind the figures."""
        bands = (f"{ratio:g} from {low:,.0f}" for low, ratio in self.consumption_ratios.items())
        return {
            "Husbands' mortality": _describe(self.male_table, "husband_q"),
            "Wives' mortality": _describe(self.female_table, "wife_q"),
            "Needs": f"(adults + {self.child_weight:g} × children) ^ {self.scale_exponent:g}",
            "Spending over income": f"{', '.join(bands)}, unless a household has its own",
            "Age effect": f"an annuity certain, yearly in arrears at {self.interest * 100:g}%, "
            f"until the spouse who dies would have been {self.retirement_age:g}",
            "Index": f"in units of ${INDEX_UNIT:,}; a rise in living standard counts like a fall",
            "Cover": "the survivors' yearly shortfall in spending × the age effect; all of it is "
            "spent, with no tax, inflation, existing cover or survivors' benefits",
        }

    def _death(
        self, households: Households, spouse: Spouse, income: Floats, standard: Floats
    ) -> Death:
        wage = households[f"{spouse}_wage"]
        remaining = _to_cents(income - wage)
        ratio = self._ratio(remaining, households[_SURVIVOR_RATIO[spouse]])
        needs = self._needs(1, households["children"])
        after = ratio * remaining / needs
        # With no income there is no living standard to lose.
        impact = np.divide(after, standard, out=np.ones_like(after), where=standard > 0) - 1
        age_effect = self._annuity(self.retirement_age - households[f"{spouse}_age"])
        shortfall = np.maximum(standard - after, 0) * needs
        return Death(
            q=self._q(households, spouse),
            survivor_ratio=ratio,
            living_standard=after,
            impact=impact,
            age_effect=age_effect,
            loss=0.0 - impact * wage * age_effect,
            shortfall=shortfall,
            cover=shortfall * age_effect,
        )

    def _needs(self, adults: int, children: Floats) -> Floats:
        return (adults + self.child_weight * children) ** self.scale_exponent

    def _ratio(self, income: Floats, given: Floats) -> Floats:
        lows, ratios = np.array(list(self.consumption_ratios.items())).T
        looked_up = ratios[np.searchsorted(lows, income, side="right") - 1]
        return np.where(np.isnan(given), looked_up, given)

    def _annuity(self, years: Floats) -> Floats:
        years = np.maximum(years, 0)
        if abs(self.interest) < 1e-12:
            return years
        return np.asarray(-np.expm1(-years * np.log1p(self.interest)) / self.interest + 0.0)

    def _q(self, households: Households, spouse: Spouse) -> Floats:
        q, ages = households[f"{spouse}_q"].copy(), households[f"{spouse}_age"]
        if not (wanted := np.isnan(q)).any():
            return q
        table = self.male_table if spouse == "husband" else self.female_table
        if table is None:
            raise InputError(
                f"{households.describe(wanted)} has no {spouse}_q, so a table is needed. Give "
                "one, or call `longeva.readers.assess_households`, which has a default.",
                _TABLE_KEY[spouse],
            )
        if (young := wanted & (ages < table.youngest_age)).any():
            raise InputError(
                f"{households.describe(young)} has {ages[young][0]:g}, but {table.name} starts "
                f"at age {table.youngest_age}. Give {spouse}_q, or use another table.",
                f"{spouse}_age",
            )
        with under_key(_TABLE_KEY[spouse]):
            q[wanted] = _one_year_q(table, ages[wanted])
        return q

    def _cautions(self, households: Households, income: Floats) -> Iterator[str]:
        if (idle := households["husband_wage"] + households["wife_wage"] == 0).any():
            yield (
                f"In {households.describe(idle)} neither spouse has a wage. The index measures "
                "lost wages, so it is 0; a pension that stops at death is not counted."
            )
        if (tiny := (income > 0) & (income < _SUSPECT_INCOME)).any():
            yield (
                f"In {households.describe(tiny)} the whole income is under ${_SUSPECT_INCOME:,}. "
                "Check that amounts are dollars a year, not thousands."
            )
        for spouse in SPOUSES:
            late = households[f"{spouse}_age"] >= self.retirement_age
            if (late := late & (households[f"{spouse}_wage"] > 0)).any():
                yield (
                    f"In {households.describe(late)} the {spouse} earns at or past the retirement "
                    f"age of {self.retirement_age:g}, so that life adds nothing to the index or "
                    "the cover. Raise the retirement age to count the wage."
                )


def _to_cents(income: Floats) -> Floats:
    """Rounded, so that an error in the last binary digit cannot move an income down a band."""
    return np.maximum(income.round(2), 0)


def _one_year_q(table: LifeTable | SelectTable, ages: Floats) -> Floats:
    whole = ages.astype(np.int64)
    part = ages - whole
    q = _unselected_q(table, whole)
    if (split := (part > 0) & (q < 1)).any():
        p, part = 1 - q[split], part[split]
        next_p = 1 - _unselected_q(table, whole[split] + 1)
        now = survival_between(np.ones_like(p), p, part, table.within_year)
        q[split] = 1 - survival_between(p, p * next_p, part, table.within_year) / now
    return q


def _unselected_q(table: LifeTable | SelectTable, ages: Ints) -> Floats:
    """The ultimate rates and, at ages below them, the rates longest after selection."""
    span = np.arange(ages.min(), ages.max() + 1)
    durations = None
    if isinstance(table, SelectTable):
        durations = np.where(span < table.first_age, span - table.first_issue_age, 1_000)
    return np.asarray(table.rates(span, 0, durations)[ages - span[0]])


def _describe(table: LifeTable | SelectTable | None, column: str) -> str:
    if table is None:
        return f"each household's {column}"
    rates = ", ultimate rates" if isinstance(table, SelectTable) else ""
    return f"{table.name}{rates}, unless a household has {column}"
