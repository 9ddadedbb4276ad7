"""The compiled loop pays what NumPy pays, and what a plain calculation does."""

import datetime
from functools import cache

import numpy as np
import pytest
from made_up_mortality import two_sexes
from plain_books import (
    YEAR,
    Drifting,
    pension_payments,
    pensioners,
    present_value,
    rows_of,
    select_tables,
    survival_on,
    tables,
    valuation,
)

from longeva.books import AnnuityBook, LifeBook, Members
from longeva.books.engine import expected
from longeva.errors import LongevaError
from longeva.models import JumpDiffusion, Jumps, Pandemics, Shock, TrendReductions, fit
from longeva.pricing.principles.distorted_lifetimes import DistortedLifetimes
from longeva.pricing.principles.solvency_shock import SolvencyShock
from longeva.readers.mortality import read_mortality
from longeva.risk.stress.stress_bases import Closed
from longeva.simulation import Block, Scenarios, TableBasis, chords
from longeva.simulation.timeline import Timeline

kernel = pytest.importorskip("longeva.books.engine.kernel")
spells = pytest.importorskip("longeva.books.engine.flat_forces")

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

AGES = np.arange(62, 90, 2)
SEXES = np.resize(["male", "female", "male"], len(AGES))


@cache
def forecast(model="lc"):
    return fit(read_mortality("bundled:us"), model, ages=(40, 100), years=(1980, 2017)).forecast()


def with_jumps(base):
    profile = {50: 1.0, 100: 0.2}
    return Jumps(
        base=base,
        pandemics=Pandemics(rate=0.1, size=0.5, profile=profile),
        trend_reductions=TrendReductions(rate=0.05, size=0.01),
    )


BASES = {
    "lc": forecast,
    "cbd": lambda: forecast("cbd"),
    "m7": lambda: forecast("m7"),
    "li-lee": lambda: fit(two_sexes(), "li-lee").forecast(),
    "bootstrap": lambda: fit(two_sexes(), bootstrap=4).forecast(),
    "jumps": lambda: with_jumps(forecast()),
    "jumps on logit": lambda: with_jumps(forecast("cbd")),
    "jumps on a table": lambda: with_jumps(TableBasis(table=tables())),
    "jump-diffusion": lambda: JumpDiffusion(
        base=TableBasis(table=tables()), drift=-0.01, volatility=0.02
    ),
    "two layers": lambda: Shock(
        base=with_jumps(forecast()), improvement=0.05, standard_deviation=0.02
    ),
    "improved table": lambda: TableBasis(table=tables(), base_year=2012, improvement=forecast()),
    "catastrophe": lambda: SolvencyShock(base=forecast(), addition=0.0015),
    "longevity shock": lambda: SolvencyShock(base=forecast(), factor=0.8, delay=40),
    "user's own": lambda: Drifting(base=TableBasis(table=tables())),
}


def pensions(basis, couples=False, **terms):
    columns = {"age": AGES + 0.3, "sex": SEXES, "annual_amount": 1000 + AGES}
    if couples:
        columns |= {"spouse_age": AGES[::-1], "spouse_share": 0.6, "escalation": AGES % 3 / 50}
    return AnnuityBook(members=Members(**columns), mortality=basis, individual_risk="none", **terms)


@pytest.fixture
def calls(monkeypatch):
    """Lets work of any size into the compiled loop, and lists what it is handed."""
    handed, pay = [], kernel.pay
    monkeypatch.setattr(expected, "LEAST_COMPILED_WORK", 1)
    monkeypatch.setattr(kernel, "pay", lambda *given: handed.append(given[0]) or pay(*given))
    return handed


def payments(leg, paths=45, index=0, years=90, year=YEAR):
    return leg.averaged().cash_flows(Block(year, years, paths, 3, index, "sobol")).payments()


def assert_as_in_numpy(leg, **block):
    found = payments(leg, **block)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(expected, "LEAST_COMPILED_WORK", np.inf)
        stepwise = payments(leg, **block)
    assert stepwise.std(axis=1).max() > 0
    np.testing.assert_allclose(found, stepwise, rtol=1e-12, atol=1e-13 * np.abs(stepwise).max())


@pytest.mark.parametrize("basis", BASES)
def test_couples_are_paid_as_in_numpy_on_every_basis(basis, calls):
    (leg,) = pensions(BASES[basis](), couples=True).legs(YEAR)
    for index, paths in enumerate([45, 44]):
        assert_as_in_numpy(leg, index=index, paths=paths)
    assert calls


@pytest.mark.parametrize("basis", BASES)
def test_single_lives_take_the_loop_only_on_named_factors(basis, calls):
    (leg,) = pensions(BASES[basis]()).legs(YEAR)
    assert_as_in_numpy(leg)
    assert bool(calls) == (basis != "bootstrap")


@pytest.mark.parametrize("paths", [32, 33, 480, 481, 1000])
@pytest.mark.parametrize("basis", ["lc", "jumps on logit"])
def test_any_number_of_paths_fits_the_tiles(basis, paths, calls):
    (leg,) = pensions(BASES[basis](), couples=True).legs(YEAR)
    assert_as_in_numpy(leg, paths=paths)
    assert calls


@pytest.mark.parametrize("year", [YEAR, Timeline(datetime.date(YEAR, 3, 31))], ids=["Jan", "Mar"])
@pytest.mark.parametrize("basis", BASES)
def test_multipliers_are_paid_as_in_numpy_on_any_date(basis, year, calls):
    multipliers = np.linspace(0.3, 3, len(AGES))
    members = Members(age=AGES + 0.3, sex=SEXES, annual_amount=1000, multiplier=multipliers)
    book = AnnuityBook(members=members, mortality=BASES[basis](), individual_risk="none")
    assert_as_in_numpy(*book.legs(year), year=year)
    assert calls


@pytest.mark.parametrize("freedom", [None, 3])
@pytest.mark.parametrize("price", [-0.5, 0.3])
@pytest.mark.parametrize("couples", [False, True])
def test_distorted_lifetimes_read_twice_a_year_are_within_the_stated_error(
    couples, price, freedom, calls, monkeypatch
):
    terms = {"market_price_of_risk": price, "degrees_of_freedom": freedom}
    (leg,) = pensions(DistortedLifetimes(base=forecast(), **terms), couples).legs(YEAR)
    found = []
    for smoothed, compiled in (1, 1), (1, np.inf), (np.inf, np.inf):
        monkeypatch.setattr(expected, "LEAST_SMOOTHED_WORK", smoothed)
        monkeypatch.setattr(expected, "LEAST_COMPILED_WORK", compiled)
        flows = leg.cash_flows(Block(YEAR, 90, 45))
        found.append(flows.present_values(valuation().curve))
    assert len(calls) == 1
    assert found[0] == pytest.approx(found[1], rel=1e-8)
    assert found[0] == pytest.approx(found[2], rel=1e-5 if freedom is None else 5e-5)


def test_the_loop_knows_how_the_table_of_chords_is_laid_out():
    names = "DROPPED_BITS", "FIRST_FINE_CELL", "FINE_CELLS", "COARSER_BITS", "FIRST_FINE_ROW"
    assert tuple(getattr(chords, name) for name in names) == kernel.CHORD_CELLS


def test_legs_in_one_block_share_a_pass_even_if_some_lives_are_drawn(calls):
    members = Members(age=[65, 70], sex="male", annual_amount=[1, 1e3], count=[1e5, 1])
    book, block = AnnuityBook(members=members, mortality=forecast()), Block(YEAR, 90, 45)
    (leg,) = book.legs(YEAR)
    leg.cash_flows(block)
    passes = len(calls)
    leg.averaged().cash_flows(block)
    assert book.lives_drawn(YEAR) == 1
    assert len(calls) == passes


def test_each_path_matches_a_member_by_member_calculation(calls):
    columns = pensioners(12, seed=1)
    columns |= {key: np.floor(columns[key]) for key in ("age", "spouse_age")}
    basis, block = with_jumps(forecast()), Block(YEAR, 80, paths=33, seed=5)
    (leg,) = AnnuityBook(members=Members(**columns), mortality=basis).legs(YEAR)
    scenarios = block.scenarios(basis)
    values = leg.averaged().cash_flows(block).present_values(valuation().curve)
    assert calls
    for path in 0, 32:

        def life(sex, age, multiplier, path=path):
            def q(k):
                return scenarios.q(sex, int(age) + k, YEAR + k)[0, path]

            return survival_on(q, basis.age_range(sex)[1] - int(age), "linear", multiplier)

        rows = rows_of(Members(**columns))
        plain = sum(row["count"] * present_value(pension_payments(row, life)) for row in rows)
        assert values[path] == pytest.approx(plain, rel=1e-11)


def test_select_lives_and_death_benefits_are_paid_as_in_numpy(calls):
    columns = {"age": AGES - 20, "sex": SEXES, "duration": AGES % 5 / 2, "term": AGES / 4}
    members = Members(**columns, sum_assured=1e5, annual_premium=900)
    basis = with_jumps(TableBasis(table=select_tables()))
    for leg in LifeBook(members=members, mortality=basis).legs(YEAR):
        assert_as_in_numpy(leg)
    assert calls


def test_years_that_the_model_was_fitted_to_are_paid_as_in_numpy(calls):
    (leg,) = pensions(forecast().replace(hindsight=True)).legs(2010)
    assert_as_in_numpy(leg, year=2010)
    first_terms = calls[0].spans[calls[0].first_span[7:9], 2]
    assert calls[0].terms[first_terms, 1].tolist() == [0, 1]  # how many factors each year has


@pytest.mark.parametrize("basis", ["lc", "jumps on logit"])
def test_lives_end_when_a_swapped_in_basis_closes_early(basis, calls):
    (leg,) = pensions(BASES[basis](), couples=True).legs(YEAR)
    early = leg.on(lambda base: Closed(base=base, closing_ages={"male": 95, "female": 80}))
    assert_as_in_numpy(early, paths=500)
    assert calls
    assert not payments(early)[12 * 34 :].any()


def test_survival_that_is_not_linear_stays_in_numpy_where_it_is_read_within_a_year(calls):
    curved = Drifting(base=TableBasis(table=tables("constant-force")))
    payments(*pensions(curved).legs(YEAR))
    assert not calls
    assert_as_in_numpy(*pensions(curved, frequency=1).legs(YEAR))
    assert calls


@pytest.mark.parametrize("basis", ["lc", "cbd", "li-lee", "two layers", "improved table"])
def test_one_layout_serves_every_block_and_changes_no_digit(basis, calls):
    (leg,) = pensions(BASES[basis](), couples=True).legs(YEAR)
    payments(leg)
    reused = payments(leg, index=1, paths=46)
    assert calls[1].numbers is calls[0].numbers
    assert (payments(leg, index=1, paths=46, years=100) == reused).all()
    (fresh,) = pensions(BASES[basis](), couples=True).legs(YEAR)
    assert (payments(fresh, index=1, paths=46) == reused).all()


def test_a_layout_is_not_taken_for_that_of_another_basis(calls):
    (leg,) = pensions(forecast()).legs(YEAR)
    for improvement in 0.1, 0.2, 0.1:
        assert_as_in_numpy(leg.on(lambda base, i=improvement: Shock(base=base, improvement=i)))
    assert len(calls) == 3


@pytest.mark.parametrize("basis", ["jumps", "cbd", "catastrophe"])
def test_the_loop_stays_inside_its_arrays(basis, calls, monkeypatch):
    """Run as plain Python, every index is checked."""
    monkeypatch.setattr(kernel, "pay", kernel._pay)
    monkeypatch.setattr(kernel, "_MOST_PATHS", 20)
    monkeypatch.setattr(kernel, "_PATHS_AT_ONCE", 4)
    monkeypatch.setattr(spells, "_MOST_ROWS", 10)
    ages = np.array([110.5, 113, 116])
    members = Members(age=ages, sex="male", annual_amount=1, spouse_age=ages + 2, spouse_share=1)
    assert_as_in_numpy(*AnnuityBook(members=members, mortality=BASES[basis]()).legs(YEAR), paths=35)


def test_a_basis_with_its_own_survival_is_heeded(calls):
    class Lapsing(Scenarios):
        def __init__(self, basis, block):
            super().__init__(basis, block)
            self.base = block.scenarios(basis.base)

        def force(self, cells):
            return self.base.force(cells)

        def survival(self, cohorts, years):
            for year, alive in enumerate(super().survival(cohorts, years), 1):
                yield alive * 0.98**year

    class Lapses(Shock):
        def simulate(self, block):
            return Lapsing(self, block)

    (leg,) = pensions(forecast(), frequency=1).legs(YEAR)
    plain = payments(leg)
    lapsed = payments(leg.on(lambda base: Lapses(base=base, improvement=0)))
    kept = 0.98 ** np.arange(1, len(plain) + 1)
    np.testing.assert_allclose(lapsed, plain * kept[:, None], rtol=1e-12)
    assert len(calls) == 1


def test_a_rate_that_is_not_a_number_is_an_error(calls):
    class Broken(Drifting):
        def simulate(self, block):
            scenarios = super().simulate(block)
            scenarios.walk[5, 0, -1] = np.nan
            return scenarios

    (leg,) = pensions(Drifting(base=TableBasis(table=tables()))).legs(YEAR)
    with pytest.raises(LongevaError, match="no finite value"):
        valuation(paths=2000).run([leg.on(lambda basis: Broken(base=basis.base))])
    assert calls
