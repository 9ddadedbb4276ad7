"""Lin and Cox (2004), section 5: annuitants' mortality trends, and the inputs taken from them."""

from functools import partial
from itertools import pairwise

import numpy as np

from longeva.models import fit_polynomial
from longeva.mortality import ImprovementScale, LifeTable, ObservedMortality
from longeva.readers import read_mortality, read_table
from longeva.replication.check import Check, Values, grid
from longeva.replication.lin_cox import PAPER, SEXES

_ANNUITY_TABLES = {"male": (814, 820, 824, 885), "female": (813, 819, 823, 884)}
_AGES = np.arange(65, 95)
_TERMS = ("β0", "β1", "β2", "β3", "α1", "γ11")


def _annuity_tables(sex: str) -> ObservedMortality:
    q = [read_table(f"soa:{number}").rates(_AGES, 1996) for number in _ANNUITY_TABLES[sex]]
    return ObservedMortality(_AGES, [1963, 1971, 1983, 1996], m=-np.log1p(-np.array(q).T))


def _table_5() -> Values:
    for fitted in fit_polynomial(read_mortality("bundled:group-annuity")).populations.values():
        yield from fitted.coefficients.values()
        yield from fitted.standard_errors.values()
        assert fitted.adjusted_r_squared and fitted.residual_standard_error
        yield from (fitted.adjusted_r_squared, fitted.residual_standard_error)


def _strike_improvements() -> Values:
    for sex in SEXES:
        trend = fit_polynomial({sex: _annuity_tables(sex)}).forecast()
        yield from (-step["rate"] for step in trend.strike_improvement(sex, 65, 1996))


def _force_at_65() -> Values:
    yield from _annuity_tables("male").m[0, [0, -1]]


def _yearly_improvements(second_year: int) -> Values:
    tables = (read_table(f"soa:{number}") for number in _ANNUITY_TABLES["male"])
    dated = zip((1963, second_year, 1983, 1996), tables, strict=True)
    scales = []
    for (start, earlier), (end, later) in pairwise(dated):
        assert isinstance(earlier, LifeTable) and isinstance(later, LifeTable)
        scales.append(ImprovementScale.between(earlier, later, end - start, ages=(65, 94)))
    falls = np.array([scale.to_frame()["rate"] for scale in scales])
    return falls.mean(), falls.std(ddof=1)


_WHICH_TABLES = "the 1963, 1971, 1983 Basic and Annuity 2000 Basic individual annuity tables"

CHECKS = (
    Check(
        f"{PAPER}, table 5",
        grid(
            "{column}, {row}",
            [*_TERMS, *(f"Standard error of {t}" for t in _TERMS), "Adjusted R²", "Residual error"],
            {
                "male": "-2.7744 1.3991 0.1053 -0.1073 -0.2719 0.0839 "
                "0.0087 0.0139 0.0114 0.0127 0.0116 0.0178 0.9944 0.0701",
                "female": "-3.3375 1.7028 0.1543 -0.0872 -0.2660 -0.1294 "
                "0.0111 0.0179 0.0146 0.0163 0.0149 0.0228 0.9930 0.0899",
            },
        ),
        _table_5,
        "Least squares on ln μ, with q as deaths ÷ exposure in the paper's appendix. The row that "
        "the paper calls the sum of squared errors is the residual standard error.",
    ),
    Check(
        f"{PAPER}, section 3",
        grid(
            "Strike improvement at {column}, {row} tables",
            ["65-74", "75-84", "85-94"],
            dict.fromkeys(SEXES, "-0.0070 -0.0093 -0.0103"),
        ),
        _strike_improvements,
        f"The model of table 5, fitted at ages 65-94 to {_WHICH_TABLES}. The paper has one set of "
        "rates for both sexes.",
        "unknown. The paper gives neither the orders nor the ages of this fit, and none of 1,536 "
        "readings gives its rates.",
    ),
    *(
        Check(
            f"{PAPER}, section 4",
            grid(
                "{column} of yearly improvement, second table dated {row}",
                ["Mean", "Deviation"],
                {year: "0.0122 0.0099"},
            ),
            partial(_yearly_improvements, year),
            f"The compound yearly fall in men's q at ages 65-94 between {_WHICH_TABLES}. {dated}",
            "unknown. The paper does not say how it measures a yearly improvement.",
        )
        for year, dated in (
            (1971, "The second table has its own date."),
            (1973, "The second table has the date that the paper prints."),
        )
    ),
    Check(
        f"{PAPER}, section 5",
        {"Men's μ at 65, 1963 table": "0.0222", "Men's μ at 65, 1996 table": "0.0111"},
        _force_at_65,
        "μ = −ln(1 − q) on tables soa:814 and soa:885.",
    ),
)
