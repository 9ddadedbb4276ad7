import json

import numpy as np
import pytest
from hedging_cases import BOOK, COHORT, SWAP, near
from instrument_cases import TABLE, VALUATION, WALK, YEAR, gompertz, path_values
from made_up_mortality import made_up

import longeva as lv
from longeva.books import AnnuityBook, Members, value_book
from longeva.errors import InputError
from longeva.instruments import IndemnitySwap, SurvivorSwap
from longeva.models import GivenModel, JumpDiffusion, Jumps, Shock, Subgroup, fit
from longeva.risk import measure_basis_risk, split_variance
from longeva.simulation import Scenarios, Wrapper


def test_individual_risk_on_a_table_follows_the_squares_of_unequal_pensions():
    members = Members(age=65, sex="male", annual_amount=[1000, 50_000], count=[990, 10])
    split = split_variance(AnnuityBook(members=members, mortality=TABLE, frequency=1), VALUATION)
    alive = np.r_[1, np.exp(-np.cumsum(gompertz(np.arange(65, 110)))), 0]
    chances, values = -np.diff(alive), (1 - 1.04 ** -np.arange(46.0)) / 0.04
    one_life = chances @ values**2 - (chances @ values) ** 2
    assert near(split.parts["individual"], one_life * (990 * 1000**2 + 10 * 50_000**2))
    assert [share.value for share in split.shares.values()] == [0, 0, 0, 1]


def test_trend_and_parameter_risk_match_the_random_walks_closed_form():
    ages = np.arange(60, 101)
    model = GivenModel(
        ages=(60, 100),
        year=YEAR - 1,
        a=np.log(gompertz(ages)),
        b=np.ones(len(ages)),
        drift=-0.01,
        drift_standard_error=0.0004,
        volatility=0.002,
    ).forecast()
    split = split_variance(COHORT.replace(mortality=model), VALUATION)
    steps = np.arange(1, 31)
    force = gompertz(64 + steps) * np.exp(-0.01 * steps)
    payments = 1e6 * np.exp(-np.cumsum(force)) * 1.04**-steps
    by_level = -np.cumsum(payments[::-1])[::-1] * force
    by_step = np.cumsum(by_level[::-1])[::-1]
    assert near(split.parts["trend"], 0.002**2 * by_step @ by_step)
    assert near(split.parts["parameter"], (0.0004 * by_step.sum()) ** 2)


@pytest.mark.parametrize(
    "basis",
    [
        Jumps(base=WALK, permanent_jumps={"rate": 0.1, "size": 0.1}),
        Shock(base=WALK, improvement=0.1, standard_deviation=0.08),
        JumpDiffusion(base=TABLE, drift=-0.01, volatility=0.03, jump_rate=0.1, jump_deviation=0.1),
    ],
)
def test_the_parts_add_up_to_the_books_own_variance_with_jumps_apart(basis):
    book = BOOK.replace(mortality=basis)
    split = split_variance(book, VALUATION)
    variance = value_book(book, VALUATION).distribution.values.var()
    assert sum(part.value for part in split.parts.values()) == pytest.approx(variance)
    assert split.variance.value == pytest.approx(variance)
    assert split.shares["jumps"].value > 0.2
    assert split.parts["parameter"] == (0, 0)
    assert split.to_frame()["share"].sum() == pytest.approx(1)


def test_a_book_with_no_risk_has_no_shares():
    found = split_variance(COHORT.replace(mortality=TABLE), VALUATION).to_dict()
    assert not found["has_risk"]
    assert json.loads(json.dumps(found, allow_nan=False))["sources"]["trend"]["share"] is None


@pytest.mark.filterwarnings("ignore:.*no return to the common trend")
def test_basis_risk_is_what_the_same_hedge_loses_on_another_population():
    data = {"home/male": made_up(seed=1), "away/male": made_up(seed=2)}
    joint = fit(data, "li-lee").forecast()
    home, away = (Subgroup(base=joint, group=group) for group in ("home", "away"))
    book = COHORT.replace(mortality=home)
    swap = SurvivorSwap(mortality=away, sex="male", age=65, term=30, notional=1e6)
    found = measure_basis_risk(book, swap, VALUATION)
    liability, cover = path_values(book, swap)
    left = (liability - cover).var() / liability.var()
    assert found.own["variance_reduction"].value == pytest.approx(1)
    assert found.lost["variance_reduction"].value == pytest.approx(left)
    assert left > 0.001
    assert found.to_frame().loc["best_variance_reduction", "index"] == pytest.approx(
        np.corrcoef(liability, cover)[0, 1] ** 2
    )


@pytest.mark.parametrize(
    ("deal", "message"),
    [(SWAP, "already on the book's own"), (IndemnitySwap(book=BOOK), "not written on one")],
)
def test_a_deal_with_no_basis_risk_is_refused(deal, message):
    with pytest.raises(InputError, match=message):
        measure_basis_risk(BOOK, deal, VALUATION)


class Winters(Wrapper):
    """A user's basis that declares no source."""

    @property
    def stream(self):
        return "winters"

    def simulate(self, block):
        return WinterScenarios(self, block)

    def assumptions(self):
        return {}


class WinterScenarios(Scenarios):
    def __init__(self, basis, block):
        super().__init__(basis, block)
        self.base, self.level = block.scenarios(basis.base), block.shocks("winters", 1).once

    def force(self, cells):
        return self.base.force(cells).times_exp(np.full((len(cells.ages), 1), 0.05), self.level)


def test_noise_that_is_not_declared_is_other_and_leaves_the_trend_alone():
    model = lv.fit(lv.read_mortality("bundled:us"), ages=(60, 95), years=(1990, 2017)).forecast()
    members = lv.Members(age=70, sex="male", annual_amount=1)
    today = lv.Valuation(
        year=2018, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=2048)
    )

    def split(basis):
        book = lv.AnnuityBook(members=members, mortality=basis, individual_risk="none")
        return lv.split_variance(book, today)

    plain, wintry = split(model), split(Winters(base=model))
    assert Winters(base=model).sources == {"trend", "parameter", "other"}
    assert not Winters(base=model).without("other").without("trend").is_stochastic
    assert "other" not in plain.parts
    assert wintry.parts["trend"].value == pytest.approx(plain.parts["trend"].value, rel=1e-9)
    added = wintry.variance.value - plain.variance.value
    assert wintry.parts["other"].value == pytest.approx(added, rel=1e-9)
