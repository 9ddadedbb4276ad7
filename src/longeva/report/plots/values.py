"""Books, prices, settlements and the market data behind them."""

import numpy as np

from longeva.books.members import Members
from longeva.books.value import BookValue, RunOff
from longeva.instruments.settlement import Settlement
from longeva.pricing.comparison import PriceComparison
from longeva.pricing.measurement import Breakdown, Measures
from longeva.pricing.principles.consumption import Consumption
from longeva.pricing.principles.consumption_history import ConsumptionRisk
from longeva.pricing.result import Price
from longeva.report.charts import AGE, YEAR, Axis, Chart, Plot, Series
from longeva.report.numbers import Unit
from longeva.report.plots.frames import lines
from longeva.report.sections import books, prices, settlements
from longeva.study.exhibits import histogram


def members(people: Members) -> Chart:
    ages, counts = np.floor(people["age"]).astype(int), people.filled("count", 1)
    series = []
    for sex in np.unique(people["sex"]):
        rows = people["sex"] == sex
        lives = np.bincount(ages[rows], counts[rows].astype(float))
        held = np.flatnonzero(lives)
        series.append(Series(str(sex), held.tolist(), lives[held].tolist(), "columns"))
    return Chart("Members", "", [Plot("", AGE, Axis("Lives", Unit.COUNT), series)])


def book_value(value: BookValue) -> Chart:
    entry = {"": value.to_dict() | {"histogram": histogram(value.distribution)}}
    panels = [*books.distribution_chart(entry).panels, *books.cash_flow_chart(entry).panels]
    return Chart("The book's value and expected cash flows", "", panels)


def run_off(years: RunOff) -> Chart:
    frame = years.to_frame()
    axes = {
        "lives": Axis("Lives at the year's start", Unit.COUNT),
        "payments": books.OUTGO,
        "value": Axis("Value at the year's start", Unit.MONEY),
    }
    panels = [lines(frame[[key]], YEAR, axis) for key, axis in axes.items()]
    return Chart("Run-off on the central scenario", "", panels)


def price(priced: Price) -> Chart:
    return prices.legs_chart(priced.to_dict())


def breakdown(by_year: Breakdown) -> Chart:
    return prices.by_year_chart(by_year.to_dict())


def measures(measured: Measures) -> Chart:
    panels = [*price(measured.price).panels, *breakdown(measured.by_year).panels]
    return Chart("The price by leg and by year", "", panels)


def price_comparison(comparison: PriceComparison) -> Chart:
    return prices.principles_chart({"": comparison.to_dict()})


def settlement(settled: Settlement) -> Chart:
    return settlements.payments_chart({"": settled.to_dict()})


def consumption(history: Consumption) -> Chart:
    return Chart("Consumption", "", [lines(history.to_frame(), YEAR, Axis("Per head", Unit.MONEY))])


def consumption_risk(risk: ConsumptionRisk) -> Chart:
    frame = risk.to_frame()
    years = Series(
        "Years", frame["consumption_growth"].tolist(), frame["bond_return"].tolist(), "points"
    )
    axes = Axis("Consumption growth", Unit.PERCENT), Axis("The bond's return", Unit.PERCENT)
    caption = "Each dot is a year. A cloud that slopes upwards earns the bond a premium."
    return Chart("A longevity bond against consumption", caption, [Plot("", *axes, [years])])


CHARTS = {
    Members: members,
    BookValue: book_value,
    RunOff: run_off,
    Price: price,
    Breakdown: breakdown,
    Measures: measures,
    PriceComparison: price_comparison,
    Settlement: settlement,
    Consumption: consumption,
    ConsumptionRisk: consumption_risk,
}
