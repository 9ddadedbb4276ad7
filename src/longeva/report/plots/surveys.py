"""Households, surveys and regressions."""

from longeva.household.annuity_prices import PriceRegression
from longeva.household.censored import Tobit
from longeva.household.demand import Demand
from longeva.household.households import Households
from longeva.household.housework import Housework
from longeva.household.regression import Estimates
from longeva.household.result import Vulnerability
from longeva.household.sample import SurveySample
from longeva.household.selection import Heckman
from longeva.models.polynomial.least_squares import PolynomialFit
from longeva.report.charts import AGE, Axis, Bars, Chart, Plot, Series
from longeva.report.household import estimates_chart, vulnerability_chart
from longeva.report.numbers import Unit

_MOST_POINTS = 2_000


def households(couples: Households) -> Chart:
    step = -(-len(couples) // _MOST_POINTS)
    series = [
        Series(
            who,
            couples[f"{who}_age"][::step].tolist(),
            couples[f"{who}_wage"][::step].tolist(),
            "points",
        )
        for who in ("husband", "wife")
    ]
    caption = f"One household in every {step:,} is shown." if step > 1 else ""
    return Chart(
        "Wages by age", caption, [Plot("", AGE, Axis("Dollars a year", Unit.MONEY), series)]
    )


def survey_sample(sample: SurveySample) -> Chart:
    left = {"Rows left": [step.remaining for step in sample.steps]}
    bars = Bars("", Axis("Rows left", Unit.COUNT), [step.rule for step in sample.steps], left)
    return Chart("The sample after each filter", "", [bars])


_REGRESSIONS = Estimates, Tobit, Heckman, Demand, Housework, PriceRegression, PolynomialFit
CHARTS = {
    Households: households,
    Vulnerability: vulnerability_chart,
    SurveySample: survey_sample,
    **dict.fromkeys(_REGRESSIONS, estimates_chart),
}
