"""An experience, its fits and its graduations."""

import numpy as np

from longeva.experience.graduation import Graduation
from longeva.experience.investigation import Experience
from longeva.experience.survival_fit import SurvivalFit
from longeva.report.charts import AGE, YEAR, Axis, Bars, Chart, HeatMap, Plot, Series
from longeva.report.experience_charts import FORCE, rates_chart, ratio_chart


def experience_chart(experience: Experience) -> Chart:
    found = experience.to_dict()
    ratios = ratio_chart("Experience", found)
    return ratios if ratios.panels else rates_chart("Experience", found)


def parameters_chart(fit: SurvivalFit) -> Chart:
    names = [name for name in fit.parameters if name not in ("alpha", "epsilon")]
    estimates = {"Estimate": [fit.parameters[name] for name in names]}
    bars = Bars(
        "", Axis("Effect on ln μ"), names, estimates, [fit.standard_errors[n] for n in names]
    )
    return Chart(f"The {fit.model} model", "Whiskers reach two standard errors each way.", [bars])


def graduation_chart(smooth: Graduation) -> Chart:
    ages = smooth.ages.tolist()
    if smooth.years is not None:
        logs = np.log(smooth.force).tolist()
        surface = HeatMap("", YEAR, AGE, Axis("ln μ"), smooth.years.tolist(), ages, logs)
        return Chart("Graduated rates", "", [surface])
    reach = np.exp(1.96 * smooth.log_standard_errors)
    crude = [
        d / e if d else None
        for d, e in zip(smooth.deaths.tolist(), smooth.exposure.tolist(), strict=True)
    ]
    high, low = (smooth.force * reach).tolist(), (smooth.force / reach).tolist()
    series = [
        Series("95% band", ages, high, "band", 1, low),
        Series("Graduated", ages, smooth.force.tolist(), colour=1),
        Series("Crude", ages, crude, "points", 0),
    ]
    return Chart("Crude and graduated rates", "", [Plot("", AGE, FORCE, series)])


CHARTS = {Experience: experience_chart, SurvivalFit: parameters_chart, Graduation: graduation_chart}
