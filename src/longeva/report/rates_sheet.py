"""The sheets of mortality rates, with a row for each age of each population of each basis."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from longeva.report.sheet import FACTOR, WHOLE, ColumnSheet
from longeva.report.vocabulary import Entry, valuation_day

_ULTIMATE = (
    "Each rate is q, the chance of dying within a year, on the central scenario and before any "
    "selection or member's own multiplier. A column headed by a year has that calendar year's "
    "rates. The cohort's column has the rates that a life of exactly that age on {day} meets, from "
    "one anniversary of that day to the next."
)
_SELECT = "Each rate is q in {year}, by the age now and the completed years since issue."


class _Rates(NamedTuple):
    place: float
    """The columns are in the order of these."""
    heading: str
    first_age: int
    q: Sequence[float | None]


def add_rates(book: Any, result: Entry) -> None:
    """Add a sheet for the ultimate rates and one for the select rates, if the results hold any."""
    if not any("rates" in basis for basis in result["mortality"].values()):
        return
    day, year = valuation_day(result), result["valuation_year"]
    _add_sheet(book, result, "Mortality rates", _ULTIMATE.format(day=day), _ultimate)
    _add_sheet(book, result, "Select rates", _SELECT.format(year=year), _select)


def _ultimate(rates: Entry) -> Iterator[_Rates]:
    for year, q in rates["by_year"].items():
        yield _Rates(int(year), year, rates["first_age"], q)
    age = rates["cohort_age"]
    yield _Rates(float("inf"), f"Cohort aged {age}", age, rates["cohort"])


def _select(rates: Entry) -> Iterator[_Rates]:
    for duration, q in enumerate(rates["by_duration"]):
        yield _Rates(duration, f"Duration {duration}", rates["first_age"], q)


def _add_sheet(
    book: Any, result: Entry, title: str, notes: str, columns: Callable[[Entry], Iterator[_Rates]]
) -> None:
    rows: list[tuple[str, str, int, dict[str, float]]] = []
    places: dict[str, float] = {}
    for name, basis in result["mortality"].items():
        for population, rates in basis["rates"].items():
            by_age: dict[int, dict[str, float]] = {}
            for column in columns(rates):
                for age, q in enumerate(column.q, column.first_age):
                    if q is not None:
                        by_age.setdefault(age, {})[column.heading] = q
                        places[column.heading] = column.place
            rows += [(name, population, age, by_age[age]) for age in sorted(by_age)]
    if not rows:
        return
    names, populations, ages, cells = zip(*rows, strict=True)
    sheet = ColumnSheet(book, title, title, notes)
    sheet.add_text("Basis", names)
    sheet.add_text("Population", populations)
    sheet.add("Age", ages, WHOLE)
    for heading in sorted(places, key=places.__getitem__):
        sheet.add(heading, [row.get(heading) for row in cells], FACTOR)
    sheet.finish()
