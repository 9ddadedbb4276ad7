"""Hedges, capital, stresses and whole studies."""

from longeva.instruments.following.to_date import DealToDate
from longeva.report.charts import PRESENT_VALUE, Axis, Bars, Chart
from longeva.report.content import Depth
from longeva.report.sections import capital, default_risk, hedging, risk, sensitivities
from longeva.report.study_report import study_report
from longeva.risk.capital.one_year import OneYearVar
from longeva.risk.capital.ruin import RuinMarkup
from longeva.risk.capital.solvency import SolvencyCapital
from longeva.risk.counterparty.default_cost import CounterpartyRisk
from longeva.risk.hedging.basis_risk import BasisRisk
from longeva.risk.hedging.design import HedgeDesign
from longeva.risk.hedging.effectiveness import HedgeComparison, HedgeEffect
from longeva.risk.hedging.natural_hedging import NaturalHedge
from longeva.risk.hedging.quote_judgement import QuoteJudgement
from longeva.risk.hedging.variance_split import VarianceSplit
from longeva.risk.stress.expenses import ExpenseSensitivity
from longeva.risk.stress.shock_tables import ShockTable
from longeva.risk.stress.stress_testing import Revaluation, StressTest
from longeva.study.result import StudyResult


def deal_to_date(deal: DealToDate) -> Chart:
    labels = ["Value today", "Of which experience", "Of which change of basis"]
    values = {"Present value": [deal.value, deal.experience, deal.change_of_basis]}
    bars = Bars("", PRESENT_VALUE, labels, values)
    return Chart("What the rest of the deal is worth", "On the central scenario.", [bars])


def hedge_comparison(comparison: HedgeComparison) -> Chart:
    entry = comparison.to_dict()
    panels = [*hedging.cost_chart(entry).panels, *hedging.distribution_chart(entry).panels]
    return Chart("Deals as hedges", "", panels)


def hedge_design(design: HedgeDesign) -> Chart:
    held = design.holdings()
    multiples = [row["multiple"] for row in held.values()]
    sizes = Bars("", Axis("Multiple of the stated size"), list(held), {"Multiple": multiples})
    removed = hedging.effect_chart(design.effect.to_dict()).panels
    return Chart("The hedge as designed", "", [sizes, *removed])


def quote_judgement(found: QuoteJudgement) -> Chart:
    parts = {"Difference of view": found.difference_of_view, "Fee": found.fee, "Cost": found.cost}
    shown = {label: part.value for label, part in parts.items() if part is not None}
    bars = Bars("", PRESENT_VALUE, list(shown), {"Cost": list(shown.values())})
    return Chart("What the quote costs", "", [bars])


def revaluation(found: Revaluation) -> Chart:
    values = {"Value": [found.base.value, found.stressed.value, found.change.value]}
    return Chart(
        "Revaluation", "", [Bars("", PRESENT_VALUE, ["Before", "After", "Change"], values)]
    )


def stress_test(test: StressTest) -> Chart:
    return sensitivities.stress_chart(
        {
            stress: {name: found.to_dict() for name, found in positions.items()}
            for stress, positions in test.revaluations.items()
        }
    )


def study(result: StudyResult) -> Chart:
    """The first chart of its report."""
    report = study_report(result)
    items = [report.opening_chart, *(i for part in report.sections for i in part.shown(Depth.PAGE))]
    return next((item for item in items if isinstance(item, Chart)), Chart(result["title"], "", []))


CHARTS = {
    HedgeComparison: hedge_comparison,
    HedgeEffect: lambda effect: hedging.effect_chart(effect.to_dict()),
    HedgeDesign: hedge_design,
    QuoteJudgement: quote_judgement,
    DealToDate: deal_to_date,
    CounterpartyRisk: lambda owed: default_risk.exposure_chart({"": owed.to_dict()}),
    VarianceSplit: lambda split: risk.variance_chart(split.to_dict()),
    BasisRisk: lambda basis: risk.basis_chart(basis.to_dict()),
    NaturalHedge: lambda hedge: risk.natural_hedge_chart(hedge.to_dict()),
    ShockTable: lambda table: sensitivities.shock_chart(table.to_dict()),
    ExpenseSensitivity: lambda table: sensitivities.expense_chart(table.to_dict()),
    Revaluation: revaluation,
    StressTest: stress_test,
    SolvencyCapital: lambda found: capital.solvency_chart(found.to_dict()),
    OneYearVar: lambda found: capital.one_year_chart(found.to_dict()),
    RuinMarkup: lambda found: capital.ruin_chart(found.to_dict()),
    StudyResult: study,
}
