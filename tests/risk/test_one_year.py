"""One-year value at risk against a linearised closed form, on made-up data."""

from datetime import date

import numpy as np
import pytest
from made_up_mortality import AGES, made_up, rates_only
from scipy.stats import norm

from longeva.books import AnnuityBook, Members
from longeva.errors import InputError, LongevaWarning
from longeva.instruments import IndemnitySwap, SurvivorBond, SurvivorSwap
from longeva.market import FlatCurve
from longeva.models import Jumps, Pandemics, Shock, fit
from longeva.mortality import LifeTable
from longeva.risk.capital.one_year import one_year_var
from longeva.risk.deals import Deal
from longeva.simulation import Simulation, TableBasis, Valuation

TERM, LIVES = 15, 1e4
TIMES = np.arange(1, TERM + 1)
TABLE = LifeTable(np.r_[0.008 * 1.1 ** np.arange(35), 1], first_age=60)


def valuation(year=2016, **settings):
    return Valuation(year=year, curve=FlatCurve(rate=0.03), simulation=Simulation(**settings))


def pensions(mortality):
    members = Members(age=65, sex="male", annual_amount=1, count=LIVES)
    return AnnuityBook(members=members, mortality=mortality, frequency=1, term=TERM)


def linearised(forecast, force, level, steps):
    """The deviation of the value when k(t) moves by ε (`level` + `steps` / n), from n old steps.

    A surprise ε in the new year moves the index by ε, and the drift by ε / (n + 1).
    """
    b = forecast.source.parameters().by_age.iloc[:, 1].loc[65 : 64 + TERM].to_numpy()
    walk = forecast.dynamics().iloc[0]
    moved = level + steps / len(forecast.source.window.grid.years)
    slope = np.exp(-force.cumsum()) * (force * b * moved).cumsum() @ 1.03**-TIMES
    return LIVES * abs(slope) * np.hypot(walk.volatility, walk.drift_standard_error)


def cohort_force(basis, year):
    central = basis.central(year, TERM)
    return np.array([central.mu("male", 65 + t, year + t)[0, 0] for t in range(TERM)])


@pytest.fixture(scope="module")
def forecast():
    return fit({"male": made_up(lives=1e8)}, model="lc").forecast()


def test_it_states_the_day_of_the_valuation(forecast):
    in_march = Valuation(date=date(2016, 3, 31), curve=FlatCurve(rate=0.03))
    found = one_year_var(pensions(forecast), in_march, level=0.9, refits=100)
    assert found.assumptions()["Revaluation"].endswith("central value at 31 March 2016")


def test_against_the_linearised_value(forecast):
    found = one_year_var(pensions(forecast), valuation(), refits=1000)
    deviation = linearised(forecast, cohort_force(forecast, 2016), 1, TIMES - 1)
    assert abs(found.standard_deviation.value - deviation) < 3 * found.standard_deviation[1]
    value, error = found.value_at_risk
    assert abs(value - norm.ppf(0.995) * deviation) < 3 * error < 0.25 * value


def changes_per_surprise(basis, forecast, year):
    """Runs with one seed meet the same surprises, so their ratio has no sampling error."""
    run = lambda on, year: one_year_var(pensions(on), valuation(year), level=0.9, refits=32)  # noqa: E731
    return run(basis, year).standard_deviation.value / run(forecast, 2016).standard_deviation.value


def test_years_not_yet_seen_lengthen_the_drifts_reach(forecast):
    now = linearised(forecast, cohort_force(forecast, 2016), 1, TIMES - 1)
    later = linearised(forecast, cohort_force(forecast, 2026), 1, TIMES + 9)
    assert changes_per_surprise(forecast, forecast, 2026) == pytest.approx(later / now, rel=0.02)


@pytest.mark.parametrize("base_year", [2000, 2016])
def test_a_table_that_takes_the_models_improvement(forecast, base_year):
    basis = TableBasis(table={"male": TABLE}, base_year=base_year, improvement=forecast)
    own = linearised(forecast, cohort_force(forecast, 2016), 1, TIMES - 1)
    expected = linearised(forecast, cohort_force(basis, 2016), 1, TIMES - 1) / own
    assert changes_per_surprise(basis, forecast, 2016) == pytest.approx(expected, rel=0.02)


def test_refits_valued_together_equal_those_valued_one_by_one(forecast):
    table = TableBasis(table={"male": TABLE}, base_year=2000, improvement=forecast)
    book = pensions(Shock(base=table, improvement=0.1))
    # Always in the money and never capped, so it pays what the book does, less a constant.
    copy = SurvivorBond(
        book=book, term=TERM, face=1e6, coupon_rate=0.5, strikes=[0] * TERM, method="index"
    )
    found = one_year_var(book, valuation(), {"copy": copy}, level=0.9, refits=64)
    assert found.hedges["copy"].standard_deviation.value < 0.01 * found.standard_deviation.value


def test_poisson_deaths_add_risk_to_a_small_population():
    data = made_up(lives=300, noise=False)
    counts, rates = (fit({"male": d}, model="lc").forecast() for d in (data, rates_only(data)))
    noisy, smooth = (
        one_year_var(pensions(basis), valuation(), level=0.9, refits=96)
        for basis in (counts, rates)
    )
    assert noisy.standard_deviation.value > 1.5 * smooth.standard_deviation.value
    assert "Poisson" in noisy.assumptions()["Simulated year"]


def test_hedges(forecast):
    book, cohort = pensions(forecast), {"mortality": forecast, "sex": "male", "age": 65}
    swap = IndemnitySwap(book=book)
    hedges = {
        "swap": swap,
        "half": Deal(instruments={"one": swap}, multiples={"one": 0.5}),
        "index": SurvivorSwap(**cohort, notional=LIVES, term=TERM),
        "call": SurvivorBond(book=book, term=TERM, face=1e5, coupon_rate=0.5, method="index"),
    }
    found = one_year_var(book, valuation(), hedges, level=0.9, refits=64)
    gross = found.value_at_risk.value
    assert found.hedges["swap"].value_at_risk == (0, 0)
    assert found.hedges["half"].released.value == pytest.approx(gross / 2)
    assert found.hedges["index"].released.value == pytest.approx(gross, rel=0.03)
    # At the money it hedges good years too, which its value on the central scenario would not.
    gains = found.losses.values - found.hedges["call"].losses.values
    good = found.losses.values < 0
    assert 0.15 < np.polyfit(found.losses.values[good], gains[good], 1)[0] < 0.5
    assert list(found.to_frame().index)[:3] == ["book", "all books", "with swap"]


@pytest.mark.parametrize("model", ["cbd", "apc", "m7"])
def test_other_models_and_workers(model):
    book = pensions(fit({"male": made_up(model)}, model=model, ages=(AGES[0], AGES[-1])).forecast())
    one, two = (one_year_var(book, valuation(workers=n), level=0.9, refits=32) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert 0.001 < one.standard_deviation.value / one.central_value < 0.02


def test_on_a_cluster(forecast):
    distributed = pytest.importorskip("distributed")
    book = pensions(TableBasis(table={"male": TABLE}, base_year=2016, improvement=forecast))
    hedges, terms = {"swap": IndemnitySwap(book=book, term=5)}, {"level": 0.9, "refits": 32}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        remote = one_year_var(book, valuation(scheduler=client), hedges, **terms)
    assert remote.to_dict() == one_year_var(book, valuation(), hedges, **terms).to_dict()


def test_what_cannot_be_refitted(forecast):
    with pytest.raises(InputError, match='"old" has no model to refit'):
        one_year_var({"old": pensions(TABLE)}, valuation())
    with pytest.raises(InputError, match="End its `years` in 2014"):
        one_year_var(pensions(forecast), valuation(2015))
    with pytest.raises(InputError, match=r"refits: .*at least 200"):
        one_year_var(pensions(forecast), valuation(), refits=100)
    jumps = Jumps(base=forecast, pandemics=Pandemics(rate=0.01, size=0.5))
    with pytest.warns(LongevaWarning, match="leaves them out"):
        one_year_var(pensions(jumps), valuation(), level=0.9, refits=32)
