"""Friedberg and Webb (2005), on Social Security's 1989 rates with the paper's own parameters."""

import numpy as np
import pytest

from longeva.books import AnnuityBook, LifeBook, Members
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import LongevityBond
from longeva.market import FlatCurve
from longeva.models import GivenModel
from longeva.mortality import ImprovementScale
from longeva.readers.tables import read_scale, read_table
from longeva.risk.capital.ruin import model_annuities, ruin_markup
from longeva.risk.stress.definition import Stress
from longeva.risk.stress.stress_testing import mispricing, stress_test
from longeva.simulation import Simulation, TableBasis, Valuation

AGES = np.arange(65, 119)
# Table 1's yearly reductions at 65-69, 70-74, 75-79 and 80 and over, over the drift.
B = np.array([0.0106, 0.0107, 0.0119, 0.0113])[np.minimum((AGES - 65) // 5, 3)] / 0.365


def valuation(rate=0.03, paths=20_000, year=1989):
    return Valuation(year=year, curve=FlatCurve(rate=rate), simulation=Simulation(paths=paths))


@pytest.fixture(scope="module")
def force():
    tables = {"male": read_table("soa:1501"), "female": read_table("soa:1502")}
    return {sex: -np.log1p(-table.rates(AGES, 1989, None)) for sex, table in tables.items()}


@pytest.fixture(scope="module")
def lee_carter(force):
    return GivenModel(
        ages=(65, 118),
        year=1988,
        a={sex: np.log(mu) for sex, mu in force.items()},
        b=B,
        drift=-0.365,
        volatility=0.655,
        drift_standard_error=0.069,
    ).forecast()


@pytest.fixture(scope="module")
def markups(lee_carter):
    return ruin_markup(model_annuities(lee_carter, ages=[65]), valuation()).books


@pytest.mark.parametrize(
    ("annuity", "recomputed"), [("male 65", (0.042, 0.061)), ("female 65", (0.037, 0.053))]
)
def test_table_2_for_single_lives(markups, annuity, recomputed):
    found = [markups[annuity][chance].markup.value for chance in (0.05, 0.01)]
    assert found == pytest.approx(recomputed, abs=0.001)


@pytest.mark.parametrize("share", [0.5, 1])
def test_couples_against_a_plain_simulation(markups, force, share):
    random = np.random.default_rng(3)
    steps = random.normal(-0.365, 0.655, (50_000, len(AGES))) + random.normal(0, 0.069, (50_000, 1))
    change = np.exp(B * steps.cumsum(axis=1))
    he, she = (np.exp(-(force[sex] * change).cumsum(axis=1)) for sex in ("male", "female"))
    values = (he * she + share * (he + she - 2 * he * she)) @ 1.03 ** -(AGES - 64.0)
    found = markups[f"couple 65, {share:.0%}"][0.05]
    assert found.markup.value == pytest.approx(
        np.quantile(values, 0.95) / values.mean() - 1, abs=7e-4
    )
    assert found.capital.value == pytest.approx(found.markup.value * values.mean(), rel=1e-3)
    assert 0 < found.markup.standard_error < 4e-4


@pytest.mark.parametrize(("rate", "recomputed"), [(0.03, 0.0072), (0.05, 0.0064)])
def test_table_4(lee_carter, rate, recomputed):
    bond = LongevityBond(mortality=lee_carter, sex="male", age=65, payment=1, term=25)
    found = stress_test({"bond": bond}, valuation(rate, 2000), {"step": Stress(deviations=1)})[
        "step"
    ]["bond"]
    assert found.relative_change.value == pytest.approx(recomputed, abs=1e-4)


def test_table_3_from_one_base_table():
    """The paper's 8.7% to 11.2% does not follow when both projections start from one table."""
    table = {"male": read_table("soa:885"), "female": read_table("soa:884")}
    scale = {"male": read_scale("soa:924"), "female": read_scale("soa:923")}
    priced = TableBasis(table=table, base_year=2000, improvement=scale)
    actual = priced.replace(improvement=ImprovementScale(0.365 * B, 65))

    def annuity(basis, sex, age):
        ages, rates = np.arange(age, 115), 0.365 * B[age - 65 : 50]
        if basis is priced:
            rates = 1 - scale[sex].factors(ages, 2000, 2001)
        q = table[sex].rates(ages, 2000, None) * (1 - rates) ** (ages - age)
        return np.cumprod(1 - q) @ 1.03 ** -(ages - age + 1.0)

    found = {
        name: mispricing(book, valuation(year=2000), priced).relative_change.value
        for name, book in model_annuities(actual).items()
    }
    for sex, age in ("male", 65), ("female", 85):
        plain = annuity(actual, sex, age) / annuity(priced, sex, age) - 1
        assert found[f"{sex} {age}"] == pytest.approx(plain)
    assert min(found.values()) == pytest.approx(0.017, abs=0.0005)
    assert max(found.values()) < 0.087 / 2

    # A separate recomputation has 1.7% to 3.9% and does not state its dating. That is the range
    # for single lives when the first year is one step on from the table, as in tables 2 and 4.
    single = [
        mispricing(book, valuation(year=2001), priced).relative_change.value
        for name, book in model_annuities(actual).items()
        if not name.startswith("couple")
    ]
    assert (round(100 * min(single), 1), round(100 * max(single), 1)) == (1.7, 3.9)


def test_individual_deaths_add_to_the_markup_and_books_diversify(lee_carter):
    members = Members(age=65, sex="male", annual_amount=1, count=200)
    book = AnnuityBook(members=members, mortality=lee_carter, frequency=1)
    policies = Members(age=65, sex="male", sum_assured=20, count=200, annual_premium=3)
    life = LifeBook(members=policies, mortality=lee_carter)
    both = ruin_markup({"annuities": book, "life": life}, valuation(paths=2000), 0.05)
    trend = ruin_markup(book, valuation(paths=2000), 0.05, individual_risk=False)
    assert both.books["annuities"][0.05].markup.value > 1.3 * trend.total[0.05].markup.value
    assert both.total[0.05].capital.value < sum(b[0.05].capital.value for b in both.books.values())
    assert both.to_dict()["books"]["life"][0]["markup"] is None  # its mean value is below 0
    assert len(both.to_frame()) == 3


def test_markups_that_would_mean_nothing(lee_carter):
    with pytest.raises(InputError, match="nothing in these books is random"):
        ruin_markup(model_annuities(read_table("soa:885")), valuation())
    books = model_annuities(lee_carter, [85], [])
    with pytest.raises(InputError, match="probability"):
        ruin_markup(books, valuation(), 0.95)
    with pytest.warns(LongevaWarning, match="too few"):
        ruin_markup(books, valuation(paths=100), 0.01)
