"""A `[mortality.NAME]` table that gives a life table, or a law, and its improvement."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import InputError, one_of, under_key, warn
from longeva.models.bases.level import LevelDeviation, UncertainLevel
from longeva.models.improvement.trend_risk import TrendRisk
from longeva.mortality.laws import makeham
from longeva.mortality.life_table import LifeTable
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.rates import WithinYear
from longeva.mortality.select_table import SelectTable
from longeva.mortality.sex import SEXES
from longeva.mortality.table import Closure, MortalityTable
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.table_basis import TableBasis
from longeva.study.format.form import Form, refuse_keys
from longeva.study.inputs import sources
from longeva.study.inputs.projections import TrendRiskKey, with_trend_risk
from longeva.terms import Terms, Year

Factor = Annotated[float, Field(gt=0, le=10)]
AgeRating = Annotated[int, Field(ge=-30, le=30)]


class Law(Terms):
    a: float = 0.0
    """The constant in μ(x) = a + b·cˣ; Gompertz's law leaves it out."""
    b: float
    """The level of the part that grows with age."""
    c: float
    """The yearly growth of that part."""


class TableKeys(Terms):
    table: Any = None
    """A source of q, such as "soa:885", or one for each sex: { male = …, female = … }."""
    law: Law | None = None
    """In place of `table`, Makeham's law: { a = 0.00022, b = 2.7e-6, c = 1.124 }."""
    improvement: Any = None
    """The name of a model in the study, a scale such as "soa:924", or a scale for each sex."""
    base_year: Year | None = None
    """The calendar year that the table's rates belong to. Needed with `improvement`."""
    base_date: datetime.date | None = None
    """In place of `base_year`, the day on which the table's years of age begin."""
    year: Year | None = None
    """The one year to take from a table by age and year."""
    ultimate: bool = False
    """Whether to take only the ultimate rates of a select table."""
    younger_table: Any = None
    """A source like `table`, whose rates apply below `joining_age`."""
    joining_age: Annotated[int, Field(ge=1, le=130)] | None = None
    """The youngest age that takes the rates of `table`; by default, its first."""
    factor: Factor | dict[str, Factor] = 1.0
    """Multiplies every q: 0.75 is 75% of the table. By sex, { male = 0.95, female = 1.02 }."""
    age_rating: AgeRating | dict[str, AgeRating] = 0
    """Years added to each age before the table is read, for both sexes or by sex."""
    level_uncertainty: LevelDeviation = 0.0
    """σ, for a level that may be wrong for these lives: on each path μ is multiplied by
    exp(σZ − σ²/2), with one standard normal Z for all ages and both sexes."""
    within_year: WithinYear | None = None
    """How survival runs between whole ages; by default, linearly."""
    closure: Closure | None = None
    """How the table ends when its last q is below 1; by default "auto"."""

    def adjust(self, table: MortalityTable) -> MortalityTable:
        if self.year is not None:
            if not isinstance(table, PeriodTables):
                raise InputError(f"{table.name} does not vary by year; remove `year`.")
            table = table.period(self.year)
        if self.ultimate:
            if not isinstance(table, SelectTable):
                raise InputError(f"{table.name} is not a select table; remove `ultimate`.")
            table = table.ultimate
        return table.assuming(within_year=self.within_year, closure=self.closure)

    def finish(self, older: Any, younger: Any) -> MortalityTable | dict[str, MortalityTable]:
        """The tables joined, rated and scaled. Each may be one for both sexes, or one for each."""
        given = {
            "table": older,
            "younger_table": younger,
            "age_rating": self.age_rating,
            "factor": self.factor,
        }
        by_sex = {key: value for key, value in given.items() if isinstance(value, dict)}
        if not by_sex:
            return self._finished(*given.values())
        first = next(iter(by_sex))
        for key, value in by_sex.items():
            if {one_of(sex, SEXES, key) for sex in value} != set(by_sex[first]):
                raise InputError(
                    f"give the sexes that `{first}` has: {', '.join(by_sex[first])}.", key
                )
            if not value:
                raise InputError("give one value, or one for each sex.", key)
        return {
            sex: self._finished(*(v[sex] if k in by_sex else v for k, v in given.items()))
            for sex in by_sex[first]
        }

    def _finished(self, table: Any, younger: Any, age_rating: Any, factor: Any) -> MortalityTable:
        if younger is not None:
            if not isinstance(table, LifeTable) or not isinstance(younger, LifeTable):
                raise InputError(
                    "only tables by age alone can be joined; set `ultimate` or `year`.",
                    "younger_table",
                )
            table = younger.joined(table, self.joining_age or table.first_age)
        rated: MortalityTable = table.rated(age_rating) if age_rating else table
        return rated if factor == 1 else rated.scaled(factor)


class _Model(Terms):
    improvement: Mortality


TABLE = Form(
    "`[mortality.NAME]` with a `table`", (TableKeys, TrendRiskKey, *sources.READING), ("options",)
)
LAW = Form("A mortality `law`", (Law,))


def build_table(name: str, table: Mapping[str, Any]) -> Basis:
    own, risk, stated, options = TABLE.split(table)
    keys = TableKeys(**own)
    if keys.law is None:
        with under_key("table"):
            rates = sources.tables(keys.table, stated | options, keys.adjust)
    else:
        refuse_keys(stated | options, "on a law")
        with under_key("law"):
            rates = keys.adjust(makeham(keys.law.a, keys.law.b, keys.law.c))
    younger = None
    if keys.younger_table is not None:
        with under_key("younger_table"):
            younger = sources.tables(keys.younger_table, stated | options, keys.adjust)
    elif keys.joining_age is not None:
        refuse_keys(["joining_age"], "without `younger_table`")
    rates = keys.finish(rates, younger)
    improvement: Any = keys.improvement
    for key in ("base_year", "base_date"):
        if improvement is None and getattr(keys, key) is not None:
            warn(f"`{key}` has no effect without `improvement`: the table's rates never improve.")
    improvement = _improvement(improvement)
    base_year = keys.base_year or (None if keys.base_date else keys.year)
    if isinstance(improvement, TrendRisk):
        # The risk goes on last, so that the central path is the table's own under the projection.
        refuse_keys(risk, "beside an `improvement` that has its own")
        improvement, risk = improvement.base, {"trend_risk": improvement.trend_risk}
    basis: Basis = TableBasis(
        table=rates, base_year=base_year, base_date=keys.base_date, improvement=improvement
    )
    basis = with_trend_risk(basis, risk)
    if not (deviation := keys.level_uncertainty):
        return basis
    return UncertainLevel(base=basis, level_uncertainty=deviation, name=f"{name}/level")


def _improvement(given: Any) -> Any:
    """The model that `given` names, or the scales that it is the source of."""
    improvement = given
    if isinstance(improvement, int | float):
        raise InputError(
            'give the name of a model, or a scale such as "soa:924" or a file of rates by age.',
            "improvement",
        )
    if isinstance(improvement, str) and not sources.is_source(improvement):
        improvement = _Model(improvement=given).improvement
    elif improvement is not None:
        with under_key("improvement"):
            improvement = sources.scales(improvement)
    return improvement
