"""Who is in a book, and how long they are expected to live."""

from typing import Any

import numpy as np

from longeva.arrays import Bools
from longeva.books.annuity import AnnuityBook
from longeva.books.book import Book
from longeva.errors import InputError
from longeva.mortality.life_table import LifeTable
from longeva.mortality.rates import q_from_force
from longeva.mortality.sex import SEXES
from longeva.simulation.basis import Basis
from longeva.simulation.scenarios import Cells
from longeva.simulation.timeline import Timeline

AGE, YEARS_ON = 65, 20
# A smaller group's totals would come close to showing someone's record.
_SMALLEST_GROUP = 5


def life_expectancies(book: Book, timeline: Timeline) -> dict[str, dict[str, float]]:
    """By sex, the years that someone aged 65 is expected to live, now and in twenty years.

    They are on the central scenario of the book's main basis, with its future improvement.
    """
    found: dict[str, dict[str, float]] = {}
    for sex in (sex for sex in SEXES if sex in book.members["sex"]):
        try:
            now, later = (
                life_expectancy(book.mortality, sex, AGE, timeline, on) for on in (0, YEARS_ON)
            )
        except InputError:  # the basis need not cover that age, or so many years
            continue
        found[sex] = {"age": AGE, "now": now, "in_20_years": later}
    return found


def life_expectancy(basis: Basis, sex: str, age: int, timeline: Timeline, wait: int = 0) -> float:
    """On the central scenario, for someone who is of this age `wait` years from time 0."""
    basis.check_ages(sex, age, age + 1)
    ages = range(age, max(basis.age_range(sex)[1], age + 1))
    central = basis.central(timeline, wait + len(ages))
    cells = (Cells(sex, np.array([one]), timeline + wait + one - age) for one in ages)
    q = q_from_force(np.array([central.anniversary_force(one).values()[0, 0] for one in cells]))
    q = np.r_[q[: np.argmax(np.r_[q, 1] >= 1)], 1]
    return LifeTable(q, age, within_year=basis.fractional_ages).life_expectancy(age)


def member_summary(book: Book) -> list[dict[str, Any]]:
    """Counts, mean ages and total amounts by status and sex, to reconcile with the administrator's.

    The last row is for everyone. The others are left out if any would hold under five rows.
    """
    members = book.members
    columns = tuple(book.tranches) if isinstance(book, AnnuityBook) else ()
    amounts = {name: members.filled(name, 0.0) for name in columns or (book._amount_column,)}
    counts, whole = members.filled("count", 1.0), np.sum(list(amounts.values()), axis=0)
    statuses = members["status"]
    if isinstance(book, AnnuityBook):
        statuses = members.filled("status", np.where(book._deferral > 0, "deferred", "pensioner"))

    def row(status: str, sex: str, rows: Bools) -> dict[str, Any]:
        lives, ages, weights = counts[rows], members["age"][rows], (counts * whole)[rows]
        return {
            "status": status,
            "sex": sex,
            "members": float(lives.sum()),
            "mean_age": float(lives @ ages / lives.sum()) if lives.any() else None,
            "mean_age_by_amount": float(weights @ ages / weights.sum()) if weights.any() else None,
            "amounts": {name: float(lives @ one[rows]) for name, one in amounts.items()},
        }

    groups = {
        (status, sex): rows
        for status in np.unique(statuses)[::-1].tolist()
        for sex in SEXES
        if (rows := (statuses == status) & (members["sex"] == sex)).any()
    }
    if len(groups) == 1 or min(rows.sum() for rows in groups.values()) < _SMALLEST_GROUP:
        groups = {}
    everyone = [row("", "", np.ones(len(members), dtype=bool))] * (len(members) >= _SMALLEST_GROUP)
    return [*(row(*key, rows) for key, rows in groups.items()), *everyone]
