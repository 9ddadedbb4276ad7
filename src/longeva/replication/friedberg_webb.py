"""Friedberg and Webb (2005), tables 1 to 4: what Lee-Carter's risk costs an annuity provider."""

from functools import partial
from pathlib import Path

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.instruments import LongevityBond
from longeva.market import FlatCurve
from longeva.models import Forecast, GivenModel, Pandemics, cohort_table
from longeva.mortality import ImprovementScale, MortalityTable
from longeva.readers import read_scale, read_table
from longeva.replication.check import Check, Search, Values, grid, suffixed
from longeva.replication.tolerances import from_plain_paths
from longeva.risk import (
    Stress,
    break_even_improvement,
    mispricing,
    model_annuities,
    ruin_markup,
    stress_test,
)
from longeva.simulation import Basis, Estimate, Position, Simulation, TableBasis, Valuation

PAPER = "Friedberg and Webb 2005"
DRIFT = -0.365
# Table 1's Lee-Carter reductions at each age from 65 to 109.
REDUCTIONS = np.repeat([0.0106, 0.0107, 0.0119, *[0.0113] * 6], 5)

_AGES = (65, 70, 75, 80, 85)
_RATES = (0.03, 0.05)
_BANDS = ((0, 0), (1, 4), *((age, age + 4) for age in range(5, 105, 5)), (65, 104))
_TRIALS = 10_000
_FEW_PATHS = Simulation(paths=512)
_SCALE_AA = {"male": "soa:924", "female": "soa:923"}


def _tables(male: str, female: str) -> dict[str, MortalityTable]:
    return {"male": read_table(male), "female": read_table(female)}


def _q_1989(ages: range) -> dict[str, Floats]:
    tables = _tables("soa:1501", "soa:1502")
    return {sex: table.rates(np.array(ages), 1989) for sex, table in tables.items()}


def _lee_carter() -> Forecast:
    model = GivenModel(
        ages=(65, 109),
        year=1989,
        a={sex: tuple(np.log(-np.log1p(-q))) for sex, q in _q_1989(range(65, 110)).items()},
        b=REDUCTIONS / -DRIFT,
        drift=DRIFT,
        volatility=0.655,
        drift_standard_error=0.069,
    )
    return model.forecast(gap_years="central")


def _valuation(year: int, rate: float, simulation: Simulation = _FEW_PATHS) -> Valuation:
    return Valuation(year=year, curve=FlatCurve(rate=rate), simulation=simulation)


def _by_band(rates: Floats, q: Floats) -> Floats:
    """The mean of `rates` in each of table 1's bands, weighted by a life table's deaths."""
    deaths = q * np.cumprod(np.r_[1, 1 - q[:-1]])
    return np.array([np.average(rates[a : b + 1], weights=deaths[a : b + 1]) for a, b in _BANDS])


def _scale_aa_reductions() -> Values:
    falls = (
        _by_band(1 - read_scale(_SCALE_AA[sex]).factors(np.arange(105), 0, 1), q)
        for sex, q in _q_1989(range(105)).items()
    )
    yield from np.mean(list(falls), axis=0)


def _lee_carter_reductions(table_1: Path, of_later: bool = False) -> Values:
    first_ages, a, b = _read_lee_carter(table_1)
    # Each age takes its band's values, where `bands` would interpolate between them.
    band = np.searchsorted(first_ages, np.arange(105), side="right") - 1
    model = GivenModel(
        ages=(0, 104), year=1989, a=a[band], b=b[band], drift=DRIFT, volatility=0.655
    )
    central = model.forecast().central(1990, 2)
    now, later = (central.mu("male", np.arange(105), year)[:, 0] for year in (1990, 1991))
    yield from _by_band((now - later) / (later if of_later else now), -np.expm1(-now))


def _read_lee_carter(path: Path) -> Floats:
    try:
        table = np.loadtxt(path, skiprows=1, ndmin=2).T
    except ValueError:
        table = np.empty(0)
    if len(table) != 3:
        raise InputError(f"{path} must have a header, and then an age, a and b on each line.")
    return table


def _table_2(rate: float, timing: str = "arrears") -> Values:
    basis, simulation = _lee_carter(), Simulation(paths=3 * _TRIALS // 2, sampling="plain")
    by_age = [
        ruin_markup(
            model_annuities(basis, [age], timing=timing),
            _valuation(1925 + age, rate, simulation),
            individual_risk=False,
        )
        for age in _AGES
    ]
    for chance in (0.05, 0.01):
        for markups in (book for result in by_age for book in result.books.values()):
            yield from_plain_paths(_known(markups[chance].markup), simulation, _TRIALS)


def _annuity_2000(improvement: ImprovementScale | dict[str, ImprovementScale]) -> Basis:
    return TableBasis(table=_tables("soa:885", "soa:884"), base_year=2000, improvement=improvement)


def _table_3() -> Values:
    scale_aa = _annuity_2000({sex: read_scale(name) for sex, name in _SCALE_AA.items()})
    for book in model_annuities(_annuity_2000(ImprovementScale(REDUCTIONS, 65))).values():
        yield _known(mispricing(book, _valuation(2000, 0.03), scale_aa).relative_change)


def _bond(basis: Basis, age: int = 65) -> LongevityBond:
    return LongevityBond(mortality=basis, sex="male", age=age, payment=1, term=25)


def _table_4(born: int | None) -> Values:
    basis = _lee_carter()
    for age in _AGES:
        for rate in _RATES:
            valuation = _valuation(1990 if born is None else born + 1 + age, rate)
            yield _change(_bond(basis, age), Stress(deviations=1), valuation)


def _other_stresses() -> Values:
    basis, valuation = _lee_carter(), _valuation(1990, 0.03)
    change = partial(_change, valuation=valuation)
    flu = Pandemics(rate=1, size=5.24 * REDUCTIONS[0] / -DRIFT)
    yield change(_bond(basis), Stress(pandemic=flu))
    discount = Stress(interest_shift=np.log(1.028 / 1.03))
    for age in (65, 85):
        yield change(model_annuities(basis, [age])[f"couple {age}, 100%"], discount)
    certain = _bond(TableBasis(table=cohort_table(basis, "male", 65, 1990)))
    yield break_even_improvement(certain, valuation, discount)


def _change(position: Position, stress: Stress, valuation: Valuation) -> Estimate:
    tested = stress_test({"position": position}, valuation, {"stress": stress})
    return _known(tested["stress"]["position"].relative_change)


def _known(estimate: Estimate | None) -> Estimate:
    assert estimate is not None  # only a value near zero has no relative change
    return estimate


_BOOKS = ("men", "women", "couples, 50%", "couples, 100%")
_BAND_NAMES = [f"{first}-{last}" if last else "0" for first, last in _BANDS]
_MODEL = (
    "Social Security's rates for 1989, with b from the reductions in table 1 and the paper's "
    "drift and volatility"
)
_UNSTATED = "unknown. The paper prints neither its base tables nor when in the year it pays."
# By rate of interest, chance of loss and age, in the order of `_BOOKS`.
_TABLE_2 = {
    0.03: {
        "5%": (
            *("3.89% 3.67% 3.74% 3.91%", "4.08% 3.74% 3.55% 3.69%", "3.96% 3.87% 3.90% 4.10%"),
            *("3.91% 3.81% 3.77% 4.12%", "3.70% 3.64% 3.67% 4.01%"),
        ),
        "1%": (
            *("5.45% 5.24% 5.39% 5.53%", "5.87% 5.38% 5.05% 5.17%", "5.97% 5.45% 5.62% 5.97%"),
            *("5.61% 5.57% 5.51% 5.97%", "5.25% 5.28% 5.24% 5.79%"),
        ),
    },
    0.05: {
        "5%": (
            *("3.11% 2.82% 2.94% 2.87%", "3.30% 3.00% 2.79% 3.12%", "3.43% 3.15% 3.26% 3.34%"),
            *("3.35% 3.23% 3.33% 3.56%", "3.28% 3.26% 3.34% 3.59%"),
        ),
        "1%": (
            *("4.46% 3.95% 4.29% 4.08%", "4.80% 4.27% 3.87% 4.54%", "4.94% 4.61% 4.70% 4.71%"),
            *("4.82% 4.74% 4.71% 5.25%", "4.87% 4.72% 4.73% 5.13%"),
        ),
    },
}
_TABLE_3 = {
    65: "8.73% 10.58% 9.70% 10.47%",
    70: "9.07% 10.58% 9.87% 10.85%",
    75: "9.65% 10.53% 10.12% 11.22%",
    80: "9.59% 10.00% 9.80% 11.01%",
    85: "9.03% 9.55% 9.30% 10.56%",
}
_TABLE_4 = {
    65: "0.72% 0.61%",
    70: "0.86% 0.73%",
    75: "1.00% 0.88%",
    80: "1.13% 1.02%",
    85: "1.27% 1.17%",
}

CHECKS = (
    Check(
        f"{PAPER}, table 1",
        grid(
            "{row} reduction at {column}, of the earlier rate",
            _BAND_NAMES,
            {
                "Lee-Carter": "3.36% 4.12% 3.41% 3.10% 1.75% 1.97% 2.20% 2.28% 2.18% 1.95% 1.64% "
                "1.41% 1.24% 1.08% 1.06% 1.07% 1.19% 1.13% 1.13% 1.13% 1.13% 1.13% 1.13%"
            },
        ),
        _lee_carter_reductions,
        "Lee and Carter's b and drift, with a year's fall measured against the earlier rate.",
        files=("published/lee-carter-1992-table-1.txt",),
        search=Search(
            lambda name: name.removesuffix(", of the earlier rate"),
            partial(_lee_carter_reductions, of_later=True),
            "A year's fall is measured against the later year's rate.",
            tried=2,
        ),
    ),
    Check(
        f"{PAPER}, table 1",
        grid(
            "{row} reduction at {column}",
            _BAND_NAMES,
            {
                "Scale AA": "2.00% 2.00% 2.00% 1.97% 1.69% 1.63% 0.93% 0.70% 0.93% 1.25% 1.62% "
                "1.66% 1.14% 0.98% 0.91% 1.04% 0.99% 0.77% 0.52% 0.30% 0.16% 0.03% 0.80%"
            },
        ),
        _scale_aa_reductions,
        "Each sex's ages are weighted by its life-table deaths in 1989, and the sexes equally.",
        "unknown. The paper does not print its weights.",
    ),
    *(
        Check(
            f"{PAPER}, table 2",
            grid(
                f"Markup at {rate:.0%}, {{column}}, {{row}}",
                _BOOKS,
                {
                    f"aged {age}, {chance} ruin": cells
                    for chance, rows in by_chance.items()
                    for age, cells in zip(_AGES, rows, strict=True)
                },
            ),
            partial(_table_2, rate),
            f"Yearly annuities in arrears at {rate:.0%}, bought at each age by those born in 1924, "
            f"on {_MODEL}. The drift is uncertain, and the paper has {_TRIALS:,} trials.",
            _UNSTATED,
            search=Search(
                suffixed("in advance"),
                partial(_table_2, rate, "advance"),
                "The annuities are paid in advance.",
                tried=2,
            ),
        )
        for rate, by_chance in _TABLE_2.items()
    ),
    Check(
        f"{PAPER}, table 3",
        grid("Underpricing, {column}, aged {row}", _BOOKS, _TABLE_3),
        _table_3,
        "Yearly annuities in arrears at 3%, on Annuity 2000 Basic improved from 2000 by the "
        "Lee-Carter reductions of table 1, against the same table improved by Scale AA.",
        "unknown. With both projections starting from one table, as the paper says, the gap "
        "between the scales is far too small to give its figures. None of 210 readings matches.",
    ),
    *(
        Check(
            f"{PAPER}, table 4",
            grid(f"Rise in the bond at {{column}}, aged {{row}} {when}", ["3%", "5%"], _TABLE_4),
            partial(_table_4, born),
            f"A 25-year bond on men after a lasting fall of 0.655 in k, on {_MODEL}. {cohorts}",
            f"{_UNSTATED} None of 12 readings of the sex, cohort and timing matches.",
        )
        for born, when, cohorts in (
            (None, "in 1990", "Every age is valued in 1990."),
            (1938, "and born in 1938", "The men are born in 1938, as the text says."),
        )
    ),
    Check(
        f"{PAPER}, sections 4.1 to 4.5",
        {
            "Change in the bond from a year of 1918's flu": "-0.30%",
            "Cost of 20 basis points, couples, 100%, aged 65": "2.1%",
            "Cost of 20 basis points, couples, 100%, aged 85": "1%",
            "Extra improvement that is worth 20 basis points": "0.44%",
        },
        _other_stresses,
        f"In 1990 at 3%, on {_MODEL}. The flu raises k by 5.24 in the bond's first year.",
        _UNSTATED,
    ),
)
