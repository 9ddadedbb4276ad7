"""A `[mortality.NAME]` table that gives a life table, or a law, and its improvement."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from longeva.errors import InputError, under_key, warn
from longeva.models.bases.level import LevelDeviation, UncertainLevel
from longeva.mortality.laws import makeham
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.rates import WithinYear
from longeva.mortality.select_table import SelectTable
from longeva.mortality.table import Closure, MortalityTable
from longeva.simulation.basis import Basis, Mortality
from longeva.simulation.table_basis import TableBasis
from longeva.study.format.form import Form, refuse_keys
from longeva.study.inputs import sources
from longeva.terms import Terms, Year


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
    year: Year | None = None
    """The one year to take from a table by age and year."""
    ultimate: bool = False
    """Whether to take only the ultimate rates of a select table."""
    factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    """Multiplies every q: 0.75 is 75% of the table."""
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
        table = table.assuming(within_year=self.within_year, closure=self.closure)
        return table if self.factor == 1 else table.scaled(self.factor)


class _Model(Terms):
    improvement: Mortality


TABLE = Form("`[mortality.NAME]` with a `table`", (TableKeys, *sources.READING), ("options",))
LAW = Form("A mortality `law`", (Law,))


def build_table(name: str, table: Mapping[str, Any]) -> Basis:
    own, stated, options = TABLE.split(table)
    keys = TableKeys(**own)
    if keys.law is None:
        with under_key("table"):
            rates = sources.tables(keys.table, stated | options, keys.adjust)
    else:
        refuse_keys(stated | options, "on a law")
        with under_key("law"):
            rates = keys.adjust(makeham(keys.law.a, keys.law.b, keys.law.c))
    improvement: Any = keys.improvement
    if improvement is None and keys.base_year is not None:
        warn("`base_year` has no effect without `improvement`: the table's rates never improve.")
    if isinstance(improvement, int | float):
        raise InputError(
            'give the name of a model, or a scale such as "soa:924" or a file of rates by age.',
            "improvement",
        )
    if isinstance(improvement, str) and not sources.is_source(improvement):
        improvement = _Model(improvement=keys.improvement).improvement
    elif improvement is not None:
        with under_key("improvement"):
            improvement = sources.scales(improvement)
    base_year = keys.year if keys.base_year is None else keys.base_year
    basis = TableBasis(table=rates, base_year=base_year, improvement=improvement)
    if not (deviation := keys.level_uncertainty):
        return basis
    return UncertainLevel(base=basis, level_uncertainty=deviation, name=f"{name}/level")
