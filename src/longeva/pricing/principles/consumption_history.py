"""A longevity bond's historical returns against consumption (Friedberg and Webb 2005, 4.2-4.5)."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.models.forecast.single_ages import CLOSING_AGE
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.rates import force_from_q
from longeva.pricing.principles.consumption import Consumption
from longeva.pricing.principles.consumption_capm import ConsumptionCapm

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_YEARS = 5


@dataclass(frozen=True, eq=False)
class _Bond:
    """Bonds on cohorts of any age, valued at the start of each year and after its surprise."""

    first_age: int
    term: int
    rate: float
    force: Floats
    """μ of the year before, as ages × years."""
    falls: Floats
    """The expected yearly fall in ln μ, by age."""
    surprises: Floats
    """Each year's unexpected and lasting fall, in years' worth of expected improvement."""

    def survival(self, age: int, years: int, surprises: Floats | float = 0.0) -> Floats:
        """The survivor index, as payment years × historical years."""
        steps = np.arange(min(years, CLOSING_AGE - age))
        rows = age + steps - self.first_age
        fall = self.falls[rows, None] * (steps[:, None] + 1 + surprises)
        return np.exp(-np.cumsum(self.force[rows] * np.exp(-fall), axis=0))

    def returns(self, age: int) -> Floats:
        before, after = (self.survival(age, self.term, s) for s in (0.0, self.surprises))
        discount = (1 + self.rate) ** -np.arange(1.0, len(before) + 1)
        return np.asarray(discount @ after / (discount @ before) - 1)


@dataclass(frozen=True, eq=False)
class ConsumptionRisk(Displayable):
    """How a longevity bond's unexpected returns have moved with consumption growth."""

    years: Ints
    """The calendar year of each return."""
    bond_returns: Floats
    """The bond's unexpected return in each year."""
    mortality_surprises: Floats
    """Each year's unexpected change in log mortality, averaged over the ages."""
    consumption_growth: Floats
    """The growth of real consumption per head in each year."""
    age: int
    """The age of the bond's cohort at issue."""
    _bond: _Bond = field(repr=False)
    _assumptions: dict[str, str] = field(repr=False)

    @property
    def return_deviation(self) -> float:
        return float(np.std(self.bond_returns, ddof=1))

    @property
    def correlation(self) -> float:
        return float(np.corrcoef(self.bond_returns, self.consumption_growth)[0, 1])

    @property
    def covariance(self) -> float:
        """Of the bond's return with consumption growth."""
        return self._with_consumption(self.bond_returns)

    @property
    def covariance_standard_error(self) -> float:
        """The sampling error from so few years, taken as independent and normal."""
        variances = self.return_deviation**2 * np.var(self.consumption_growth, ddof=1)
        return float(np.sqrt((variances + self.covariance**2) / (len(self.years) - 1)))

    @property
    def mortality_covariance(self) -> float:
        """Of the surprise in log mortality with consumption growth."""
        return self._with_consumption(self.mortality_surprises)

    def premium_basis_points(self, risk_aversion: float) -> float:
        """The bond's yearly return above the risk-free rate; negative for a risk discount."""
        return 1e4 * risk_aversion * self.covariance

    def annuity_markup(self, risk_aversion: float, age: int | None = None) -> float:
        """The rise in a yearly life annuity's price, as a share, if its insurer earns at each
        age the premium of a bond on that age. Mortality starts from the last year's.
        """
        age = self.age if age is None else age
        _check_age(age, self._bond.first_age, CLOSING_AGE - 1)
        alive = self._bond.survival(age, CLOSING_AGE)[:, -1]
        value = alive * (1 + self._bond.rate) ** -np.arange(1.0, len(alive) + 1)
        covariances = [
            self._with_consumption(self._bond.returns(x)) for x in range(age, CLOSING_AGE)
        ]
        return float(value @ np.exp(-risk_aversion * np.cumsum(covariances)) / value.sum() - 1)

    def principle(self, risk_aversion: float) -> ConsumptionCapm:
        """The principle that prices any position on this history."""
        return ConsumptionCapm(
            risk_aversion=risk_aversion, mortality_covariance=self.mortality_covariance
        )

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_dict(self) -> dict[str, Any]:
        figures = ("return_deviation", "correlation", "covariance", "covariance_standard_error")
        return {
            "years": [int(self.years[0]), int(self.years[-1])],
            **{name: getattr(self, name) for name in (*figures, "mortality_covariance")},
        }

    def to_frame(self) -> "pd.DataFrame":
        """The history, by year."""
        import pandas as pd

        columns = {
            "bond_return": self.bond_returns,
            "mortality_surprise": self.mortality_surprises,
            "consumption_growth": self.consumption_growth,
        }
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def _with_consumption(self, series: Floats) -> float:
        return float(np.cov(series, self.consumption_growth)[0, 1])


def consumption_risk(
    observed: ObservedMortality,
    consumption: Consumption,
    *,
    ages: tuple[int, int] = (65, 99),
    years: tuple[int, int] | None = None,
    age: int = 65,
    term: int = 25,
    rate: float = 0.03,
    improvement: ImprovementScale | None = None,
    table: LifeTable | None = None,
) -> ConsumptionRisk:
    """The returns in `years` of a `term`-year longevity bond on those then aged `age`.

    Investors expect each age's log mortality to fall by `improvement`, by default its average
    fall in the data, and take each year's surprise at `ages` to last. They value the bond at
    `rate` on `table`, by default the observed rates of the year before.

    Parameters:
        observed: One population's observed mortality.
        consumption: Real consumption per head by year.
        ages: The first and last age at which surprises are measured.
        years: The first and last year of returns.
        age: The age of the bond's cohort at issue.
        term: The bond's term in years.
        rate: The yearly discount rate, as a decimal.
        improvement: The fall in mortality that investors expect.
        table: The table on which they value the bond.
    """
    first, last = _common_years(observed, consumption, years)
    data = observed.select(ages=ages, years=(first - 1, last))
    _check_data(data, last - first + 2)
    _check_age(age, int(data.ages[0]), int(data.ages[-1]))
    if term < 1:
        raise InputError("give a term of at least one year.", "term")
    if not -1 < rate < 1:
        raise InputError(f"{rate} is not allowed. Rates are decimals: 3% is 0.03.", "rate")
    all_ages = np.arange(data.ages[0], CLOSING_AGE)
    rows = np.minimum(all_ages, data.ages[-1]) - data.ages[0]
    seen = -np.diff(np.log(data.m), axis=1)
    falls = seen.mean(axis=1)[rows] if improvement is None else _falls(improvement, all_ages)
    expected = float(falls[: len(data.ages)].mean())
    if expected <= 0:
        raise InputError(
            "mortality does not fall on average at these ages, so its falls cannot give the age "
            "pattern of a surprise. Give a scale with positive rates, or other years.",
            "improvement",
        )
    surprises = seen.mean(axis=0) - expected
    force = data.m[rows, :-1]
    if table is not None:
        force = np.broadcast_to(force_from_q(table.rates(all_ages))[:, None], force.shape)
    bond = _Bond(int(data.ages[0]), term, rate, force, falls, surprises / expected)
    growth = consumption.growth[(consumption.years[1:] >= first) & (consumption.years[1:] <= last)]
    if np.ptp(growth) < 1e-12 or np.ptp(surprises) < 1e-12:
        raise InputError("consumption growth and mortality surprises must both vary by year.")
    rates = f"the year before's, level from age {data.ages[-1]}" if table is None else table.name
    stated = {
        "Data": f"{observed.name}, ages {ages[0]}-{ages[1]}; {consumption.name}; {first}-{last}",
        "Bond": f"{term} yearly coupons on those aged {age}, at {rate * 100:g}%",
        "Rates": f"{rates}; nobody passes age {CLOSING_AGE}",
        "Expected improvement": "the data's average" if improvement is None else improvement.name,
        "Surprise": "the mean over ages, lasting, and spread by age like the expected improvement",
    }
    return ConsumptionRisk(data.years[1:], bond.returns(age), -surprises, growth, age, bond, stated)


def _common_years(
    observed: ObservedMortality, consumption: Consumption, years: tuple[int, int] | None
) -> tuple[int, int]:
    earliest = int(max(observed.years[0], consumption.years[0])) + 1
    latest = int(min(observed.years[-1], consumption.years[-1]))
    first, last = years or (earliest, latest)
    if first < earliest or last > latest or last - first + 1 < _FEWEST_YEARS:
        shared = f"{earliest} to {latest}" if earliest <= latest else "no year"
        raise InputError(
            f"mortality and consumption both have changes for {shared}, and at least "
            f"{_FEWEST_YEARS} of those years are needed.",
            "years",
        )
    return first, last


def _check_data(data: ObservedMortality, years: int) -> None:
    if len(data.years) != years or (data.age_widths != 1).any():
        raise InputError(f"{data.name} must be by single age and have every year.")
    if (bad := np.argwhere(~(data.m > 0))).size:
        raise InputError(
            f"{data.name} has no positive rate at age {data.ages[bad[0][0]]} in "
            f"{data.years[bad[0][1]]}. Choose ages and years that leave it out.",
            "ages",
        )


def _check_age(age: int, youngest: int, oldest: int) -> None:
    if not youngest <= age <= oldest:
        raise InputError(f"give an age from {youngest} to {oldest}, not {age}.", "age")


def _falls(improvement: ImprovementScale, ages: Ints) -> Floats:
    if improvement.first_year is not None:
        raise InputError("give a scale that varies by age alone.", "improvement")
    return -np.log(improvement.factors(ages, 0, 1))
