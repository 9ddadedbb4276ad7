"""Tables, data and the models fitted to them."""

from typing import TYPE_CHECKING

import numpy as np

from longeva.models.ensemble.ensemble_fit import EnsembleFit
from longeva.models.fitting.fitted import Fit
from longeva.models.index import IndexHistory
from longeva.models.jumps.diffusion_fit import JumpDiffusionFit
from longeva.models.outputs.annuity_backtest import AnnuityBacktest
from longeva.models.outputs.backtesting import Backtest
from longeva.models.outputs.model_comparison import ModelComparison
from longeva.models.outputs.path_samples import SamplePaths
from longeva.models.outputs.quantiles import RateQuantiles
from longeva.models.smooth.smooth_fit import SmoothFit
from longeva.mortality.improvement import ImprovementScale
from longeva.mortality.life_table import LifeTable
from longeva.mortality.observed import ObservedMortality
from longeva.mortality.period_tables import PeriodTables
from longeva.mortality.select_table import SelectTable
from longeva.pricing.cohort_survival import SurvivalCurves
from longeva.report.charts import AGE, GREY, YEAR, Axis, Bars, Chart, HeatMap, Plot, Series, fan
from longeva.report.numbers import Unit, percent
from longeva.report.plots.frames import lines, spaced
from longeva.report.sections.mortality import DEATH_PROBABILITY, residual_chart
from longeva.report.sections.paths import sample_chart, survival_chart
from longeva.study.exhibits import fit_surfaces

if TYPE_CHECKING:
    import pandas as pd

_ON_LOG_SCALE = "Rates are on a logarithmic scale."
_LEVEL = Axis("Level of the index")


def life_table(table: LifeTable) -> Chart:
    frame = table.to_frame()
    alive = Axis("Alive, of 100,000", Unit.COUNT)
    panels = [lines(frame[["q"]], AGE, DEATH_PROBABILITY), lines(frame[["survivors"]], AGE, alive)]
    return Chart("Life table", _ON_LOG_SCALE, panels)


def select_table(table: SelectTable) -> Chart:
    shown = spaced(table.to_frame().T)
    series = [
        Series(f"Issued at {age}", (shown.index + age).tolist(), shown[age].tolist())
        for age in shown.columns.to_numpy()
    ]
    ultimate = table.ultimate.to_frame()["q"]
    series.append(Series("Ultimate", ultimate.index.tolist(), ultimate.tolist(), "dashed", GREY))
    return Chart("Select and ultimate", _ON_LOG_SCALE, [Plot("", AGE, DEATH_PROBABILITY, series)])


def period_tables(tables: PeriodTables) -> Chart:
    return _by_age_and_year("Period tables", tables.to_frame(), DEATH_PROBABILITY)


def observed(data: ObservedMortality) -> Chart:
    rates = data.to_frame()["m"].unstack()
    return _by_age_and_year(data.name, rates, Axis("Death rate m", Unit.PERCENT, log=True))


def _by_age_and_year(title: str, rates: "pd.DataFrame", axis: Axis) -> Chart:
    by_year = spaced(rates.T.iloc[:, len(rates) // 4 : len(rates) - len(rates) // 8])
    panels = [lines(spaced(rates), AGE, axis), lines(by_year.add_prefix("Age "), YEAR, axis)]
    return Chart(title, _ON_LOG_SCALE, panels)


def improvement_scale(scale: ImprovementScale) -> Chart:
    frame, rate = scale.to_frame(), Axis("Yearly fall in q", Unit.PERCENT)
    if scale.first_year is None:
        return Chart("Improvement scale", "", [lines(frame, AGE, rate)])
    years, ages, rates = frame.columns.to_numpy().tolist(), frame.index.tolist(), frame.to_numpy()
    heat = HeatMap("", YEAR, AGE, rate, years, ages, rates.tolist(), float(np.abs(rates).max()))
    return Chart("Improvement scale", "Orange is mortality falling, and blue is rising.", [heat])


def fit(fitted: Fit | EnsembleFit | SmoothFit) -> Chart:
    return residual_chart(fitted.to_dict()["model"], fit_surfaces(fitted))


def comparison(models: ModelComparison) -> Chart:
    frame = models.to_frame()
    names = frame.index.tolist()
    panels = [
        Bars("", Axis(title), names, {title: (frame[key] - frame[key].min() * above).tolist()})
        for key, title, above in (
            ("bic", "BIC above the lowest", True),
            ("backtest_rmse", "Backtest error in log m", False),
        )
        if key in frame
    ]
    return Chart("Models compared", "Shorter is better.", panels)


def backtest(test: Backtest) -> Chart:
    frame, ahead = test.to_frame(), Axis("Years ahead", Unit.CALENDAR)
    inside = Axis(f"Inside the {percent(test.level)} interval", Unit.PERCENT)
    panels = [
        lines(frame[["rmse", "bias"]], ahead, Axis("Observed less forecast log m")),
        lines(frame[["coverage"]], ahead, inside),
    ]
    return Chart("Backtest", "", panels)


def annuity_backtest(test: AnnuityBacktest) -> Chart:
    series = [Series("A perfect forecast", [0, 1], [0, 1], colour=GREY)]
    for colour, (model, cases) in enumerate(test.by_case().groupby("model", sort=False)):
        shares = np.arange(1, len(cases) + 1) / len(cases)
        series.append(Series(str(model), sorted(cases["place"]), shares.tolist(), colour=colour))
    across = Axis("Quantile of the forecast", Unit.PERCENT)
    panel = Plot("", across, Axis("Share of realised annuities below it", Unit.PERCENT), series)
    caption = "A line below the diagonal means that annuities cost more than the model expected."
    return Chart("Annuities against their forecasts", caption, [panel])


def rate_quantiles(quantiles: RateQuantiles) -> Chart:
    q = quantiles.q[np.argsort(quantiles.levels)]
    across, axis, others, noun = quantiles.years, YEAR, quantiles.ages, "Age"
    if len(across) < len(others) and len(across) < 3:
        across, axis, others, noun, q = others, AGE, across, "Year", q.transpose(0, 2, 1)
    rows = np.unique(np.linspace(0, len(others) - 1, 4).round().astype(int))
    series = [
        part
        for colour, row in enumerate(rows)
        for part in fan(f"{noun} {others[row]}", across.tolist(), q[:, row].tolist(), colour)
    ]
    caption = f"Quantiles at {', '.join(map(percent, sorted(quantiles.levels)))}."
    panel = Plot("", axis, DEATH_PROBABILITY, series)
    return Chart(f"Projected mortality, {quantiles.population}", caption, [panel])


def index_history(history: IndexHistory) -> Chart:
    return Chart("Mortality index", "", [lines(history.to_frame(), YEAR, _LEVEL)])


def jump_diffusion_fit(fitted: JumpDiffusionFit) -> Chart:
    years, levels = fitted.years.tolist(), fitted.levels
    changes = Series("Change", years[1:], (levels[1:] / levels[:-1] - 1).tolist(), "columns")
    panels = [
        Plot("", YEAR, _LEVEL, [Series("Index", years, levels.tolist())]),
        Plot("", YEAR, Axis("Change on the year before", Unit.PERCENT), [changes]),
    ]
    return Chart("The index that was fitted", "Jumps stand out among the yearly changes.", panels)


CHARTS = {
    LifeTable: life_table,
    SelectTable: select_table,
    PeriodTables: period_tables,
    ObservedMortality: observed,
    ImprovementScale: improvement_scale,
    Fit: fit,
    EnsembleFit: fit,
    SmoothFit: fit,
    AnnuityBacktest: annuity_backtest,
    ModelComparison: comparison,
    Backtest: backtest,
    RateQuantiles: rate_quantiles,
    SamplePaths: lambda sample: sample_chart(sample.population, sample.to_dict()),
    SurvivalCurves: lambda curves: survival_chart(curves.to_dict()),
    IndexHistory: index_history,
    JumpDiffusionFit: jump_diffusion_fit,
}
