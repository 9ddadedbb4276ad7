"""A basis' projected period and cohort life tables, as CSV."""

from longeva.models.outputs.projected_tables import cohort_table, period_table
from longeva.readers.output import csv_text
from longeva.simulation.basis import Basis


def projected_csv(basis: Basis, year: int) -> dict[str, str]:
    """Central q, by file name, from `year` until the youngest lives then have all died."""
    period, cohort = [], []
    for name in basis.populations:
        first, closing = basis.age_range(name)
        for later in range(year, year + closing - first + 1):
            table = period_table(basis, name, later, valuation_year=year)
            period += [(name, later, age, q) for age, q in table.to_frame()["q"].items()]
        for start in range(first, closing):
            rows = cohort_table(basis, name, start, year).to_frame()
            ages = range(start, start + len(rows))
            cohort += [
                (name, year - start, year - start + age, age, q, alive)
                for age, q, alive in zip(ages, rows["q"], rows["survivors"], strict=True)
            ]
    return {
        "period-q.csv": csv_text(["sex", "year", "age", "q"], period),
        "cohort-q.csv": csv_text(["sex", "cohort", "year", "age", "q", "survivors"], cohort),
    }
