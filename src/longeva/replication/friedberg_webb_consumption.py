"""Friedberg and Webb (2005), section 4: a longevity bond's returns against consumption."""

from pathlib import Path

from longeva.mortality import ImprovementScale
from longeva.pricing import consumption_risk
from longeva.readers import read_consumption, read_mortality
from longeva.replication.check import HMD_USA, Check, Values
from longeva.replication.friedberg_webb import DRIFT, PAPER, REDUCTIONS

_PUBLISHED = {
    "Consumption growth's mean": "2.25%",
    "Consumption growth's deviation": "1.19%",
    "Mean shock to k": "0.034",
    "Deviation of the shock to k": "0.5391",
    "Bond return's mean": "0.04%",
    "Bond return's deviation": "0.64%",
    "Correlation with consumption": "-0.1958",
    "Covariance with consumption": "-0.0015%",
    "Risk discount in basis points at γ = 10": "2",
}
_SHORTER = "this series ends four years early; the figure is close on the one that does not."


def _history(hmd: Path, consumption: Path, population: Path | None = None) -> Values:
    spending = read_consumption(consumption, population=population)
    risk = consumption_risk(
        read_mortality(hmd)["total"],
        spending,
        years=(1960, min(1999, int(spending.years[-1]))),
        improvement=ImprovementScale(REDUCTIONS, 65),
    )
    # The paper counts a fall in mortality as a positive shock: its mean has the mean return's sign.
    shocks = risk.mortality_surprises * DRIFT / REDUCTIONS[:35].mean()
    for series in (risk.consumption_growth, shocks, risk.bond_returns):
        yield from (series.mean(), series.std(ddof=1))
    yield from (risk.correlation, risk.covariance, -risk.premium_basis_points(10))


CHECKS = tuple(
    Check(
        f"{PAPER}, sections 4.2 and 4.4",
        {f"{name}, {years}": text for name, text in _PUBLISHED.items()},
        _history,
        "The Human Mortality Database at ages 65-99, both sexes, against the reductions of table "
        f"1. The bond is valued at 3% on each year's previous rates. Consumption is {series}.",
        "unknown. The data are not the paper's own, and it says neither how it combines ages "
        "into a shock, nor on which table it values the bond. None of 36 readings of the sex, the "
        "ages and their weights gives both the mean and the deviation of the shock. Weighting the "
        "ages by deaths or by lives, with the sign of equation 3, gives values on either side of "
        "both.",
        (HMD_USA, *files),
        reasons=dict.fromkeys(("Consumption", "Correlation"), _SHORTER) if "95" in years else {},
    )
    for years, series, files in (
        (
            "1960-99",
            "FRED-QD's non-durables and services over Shiller's population",
            ("consumption/fred_qd_real_pce.csv", "consumption/chapt26.xlsx"),
        ),
        (
            "1960-95",
            "Wooldridge's series, which ends four years before the paper's",
            ("consumption/wooldridge_consump.csv",),
        ),
    )
)
