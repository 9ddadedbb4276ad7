import numpy as np
import pytest
from instrument_cases import TABLE, WALK, YEAR
from scipy import stats

from longeva.books import AnnuityBook, Members
from longeva.models.bases.shock import Shock
from longeva.mortality import SelectTable
from longeva.pricing import DistortedLifetimes
from longeva.pricing.principles.distortion import Distortion
from longeva.simulation import Block, Cohorts, Scenarios, TableBasis

SELECT = SelectTable(np.outer(np.linspace(0.004, 0.008, 21), [1, 1.5, 2]), 50, TABLE)
FREEDOMS = [None, 6]


def wang(survival, shift, freedom):
    """Through the distribution function of the lifetime, as the papers write it."""
    law = stats.norm if freedom is None else stats.t(freedom)
    return 1 - law.cdf(stats.norm.ppf(1 - survival) - shift)


def distorted(base, freedom=None, **terms):
    return DistortedLifetimes(
        base=base, market_price_of_risk=0.3, degrees_of_freedom=freedom, **terms
    )


@pytest.mark.parametrize("freedom", FREEDOMS)
@pytest.mark.parametrize(("risk", "shift"), [("longevity", 0.3), ("mortality", -0.3)])
def test_each_scenario_follows_the_formula(freedom, risk, shift):
    block = Block(YEAR, 30, paths=16)
    found = block.scenarios(distorted(WALK, freedom, risk=risk)).survivor_index("male", 65, 30)
    plain = block.scenarios(WALK).survivor_index("male", 65, 30)
    assert found == pytest.approx(wang(plain, shift, freedom), abs=1e-7)


@pytest.mark.parametrize("freedom", FREEDOMS)
@pytest.mark.parametrize("rule", ["linear", "constant-force"])
def test_survival_within_the_year_is_the_bases_rule_and_then_distorted(freedom, rule):
    table = TABLE.assuming(within_year=rule)
    scenario = distorted(table, freedom).central(YEAR, 50)
    index = scenario.survivor_index("male", 65, 30)
    plain = np.array([table.survival(65, year + 0.25) for year in range(30)])
    assert not scenario.is_linear
    assert scenario.between(index[:-1], index[1:], 0.25)[:, 0] == pytest.approx(
        wang(plain, 0.3, freedom)
    )


@pytest.mark.parametrize("freedom", FREEDOMS)
@pytest.mark.parametrize(("base", "durations"), [(WALK, None), (SELECT, np.array([0, 2, 1, 40]))])
def test_the_force_builds_the_same_survival(freedom, base, durations):
    scenarios = Block(YEAR, 30, paths=8).scenarios(distorted(base, freedom))
    cohorts = Cohorts("male", np.array([55, 60, 60, 95]), durations)
    direct = [alive.copy() for alive in scenarios.survival(cohorts, 30)]
    for _ in range(2):  # the second pass starts each diagonal again
        for expected, found in zip(direct, Scenarios.survival(scenarios, cohorts, 30), strict=True):
            assert found == pytest.approx(expected, abs=1e-9)


def test_one_cell_far_ahead_lies_on_its_cohorts_diagonal():
    alive = wang(np.array([TABLE.survival(60, 15), TABLE.survival(60, 16)]), 0.3, None)
    q = distorted(TABLE).central(YEAR, 20).q("male", [75], YEAR + 15)
    assert q[0, 0] == pytest.approx(1 - alive[1] / alive[0])


def test_earlier_years_keep_their_rates_and_the_unborn_start_at_birth():
    scenario = distorted(TABLE).central(YEAR, 20)
    assert scenario.q("male", [70], YEAR - 1)[0, 0] == pytest.approx(TABLE.q(70))
    assert scenario.q("male", [2], YEAR + 10) == pytest.approx(scenario.q("male", [2], YEAR + 2))


def test_a_multiplier_applies_before_the_distortion():
    cohorts = Cohorts("male", np.array([65]), multipliers=np.array([2.0]))
    *_, alive = distorted(TABLE).central(YEAR, 10).survival(cohorts, 10)
    assert alive[0, 0] == pytest.approx(wang(TABLE.survival(65, 10) ** 2, 0.3, None))


def test_a_shock_on_top_costs_one_look_at_each_year(monkeypatch):
    years = []
    original = TableBasis._table_force
    monkeypatch.setattr(
        TableBasis,
        "_table_force",
        lambda self, cells: years.append(cells.year) or original(self, cells),
    )
    shocked = Shock(base=distorted(TABLE), improvement=0.1).central(YEAR, 30)
    index = shocked.survivor_index("male", 65, 30)
    assert index[30, 0] == pytest.approx(wang(TABLE.survival(65, 30), 0.3, None) ** 0.9)
    assert len(years) == 30


@pytest.mark.parametrize("undo", [False, True])
@pytest.mark.parametrize(
    ("shift", "freedom", "error"),
    [(0.3, None, 1e-8), (-0.3, 6, 1e-8), (5, None, 1e-6), (3, 1, 1e-6)],
)
def test_the_fast_distortion_is_increasing_and_close_to_the_exact_one(shift, freedom, error, undo):
    tails = np.r_[np.logspace(-30, 0, 200), 1 - np.logspace(-15, -1, 100)]
    chances = np.unique(np.r_[tails, np.linspace(0, 1, 500)])
    distortion = Distortion(shift, freedom, undo)
    fast = distortion.tabulated(chances)
    assert fast == pytest.approx(distortion(chances), abs=error)
    assert (np.diff(fast) >= -1e-15).all() and (fast[0], fast[-1]) == (0, 1)


@pytest.mark.parametrize("freedom", FREEDOMS)
@pytest.mark.parametrize("shift", [-0.3, 0.3])
def test_the_table_is_within_its_stated_error_and_never_falls(freedom, shift):
    tails = np.geomspace(1e-30, 0.01, 20_000)
    p = np.sort(np.r_[0, tails, np.linspace(0.01, 0.99, 100_000), 1 - tails, 1])
    for distortion in (Distortion(shift, freedom), Distortion(shift, freedom).inverse()):
        found = distortion.tabulated(p)
        assert np.abs(found - distortion(p)).max() < 2e-9
        assert (np.diff(found) >= 0).all()


@pytest.mark.parametrize("method", ["none", "each-life"])
def test_monthly_payments_follow_the_formula_on_each_path(method):
    members = Members(age=[65, 80], sex="male", annual_amount=12, count=100)
    (leg,) = AnnuityBook(members=members, mortality=WALK, individual_risk=method).legs(YEAR)
    block = Block(YEAR, leg.years, paths=200)
    flows, expected = leg.on(distorted).cash_flows(block), 0
    for age in (65, 80):
        index = block.scenarios(WALK).survivor_index("male", age, leg.years)
        plain = [np.interp(flows.times, np.arange(len(index)), path) for path in index.T]
        expected += 100 * wang(np.array(plain).T, 0.3, None)
    gaps = flows.payments() - expected
    if method == "none":
        assert np.abs(gaps).max() < 200 * 2e-9
    else:
        assert abs(gaps.sum(axis=0).mean()) < 4 * gaps.sum(axis=0).std() / np.sqrt(200)
