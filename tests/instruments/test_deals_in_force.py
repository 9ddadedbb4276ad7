"""Losses that have already happened: in a settlement, and as a reason to refuse a price."""

import numpy as np
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.instruments import CatastropheBond, DivergenceBond, LongevityBond, settle
from longeva.market import FlatCurve
from longeva.models import Jumps, RealisedMortality, fit
from longeva.mortality.observed import ObservedMortality
from longeva.pricing import measure, price
from longeva.simulation import Simulation, Valuation

pytestmark = pytest.mark.filterwarnings("ignore:the fit includes 2020")

AGES = np.arange(60, 90)


def history(*pandemic):
    """Made-up rates that fall steadily to 2019, and are then multiples of that year's."""
    noise = np.random.default_rng(1).normal(0, 0.005, 25).cumsum()
    trend = np.exp(-0.01 * np.arange(25) + noise)
    levels = np.r_[trend, trend[-1] * np.array(pandemic)]
    rates = np.outer(0.008 * 1.1 ** (AGES - 60), levels)
    return ObservedMortality(AGES, 1995 + np.arange(len(levels)), m=rates)


DATA = {"male": history(1.15, 1.3), "female": history(1.15, 1.3)}


def model(data=DATA, **settings):
    return fit(data, model="lc", **settings).forecast()


def bond(basis, **terms):
    stated = {"term": 4, "face": 100, "attachment": 1.1, "exhaustion": 1.2, "spread": 0.05}
    pandemics = Jumps(base=basis, pandemics=[{"rate": 0.03, "size": 0.2}])
    return CatastropheBond(mortality=pandemics, index={"ages": {"60-69": 1}}, **stated | terms)


def valued_in(year):
    return Valuation(year=year, curve=FlatCurve(rate=0.02), simulation=Simulation(paths=128))


BEFORE = model({sex: history() for sex in DATA})


@pytest.mark.parametrize(
    ("realised", "terms", "lost", "net"),
    [
        (history(1.15, 1.3), {}, 100, 20 - 100),
        (history(1.15, 1.0), {}, 50, 20 - 50),
        (history(1.15, 1.0, 1.0, 1.0), {}, 50, 20 - 50),
        (history(1.15, 1.12), {"losses": "summed"}, 70, 20 - 70),
        (history(1.15, 1.0), {"side": "hedger"}, 50, 50 - 20),
        (history(1.15, 1.0), {"write_down": "immediate"}, 50, 5 + 3 * 2.5 - 50),
        (history(1.0), {}, 0, 20),
        ([1.0, 1.17], {}, 70, 20 - 70),
    ],
)
def test_a_settlement_counts_a_loss_before_it_is_taken(realised, terms, lost, net):
    settled = settle(bond(BEFORE, **terms), realised, 2020)
    assert (settled.loss_to_date, settled.net_after_loss) == pytest.approx((lost, net))
    assert settled.to_dict()["loss_to_date"] == settled.loss_to_date
    assert ("of the principal lost" in repr(settled)) == (lost > 0)


def test_losses_fall_in_the_year_that_measures_them():
    known = CatastropheBond(
        mortality=RealisedMortality(data=history(1.0, 1.13, 1.18, 1.0)),
        index={"ages": {"60-69": 1}},
        term=4,
        face=100,
        attachment=1.1,
        exhaustion=1.2,
    )
    rows = measure(known, valued_in(2020)).to_dict()["loss_by_year"]
    assert [row["expected_loss"] for row in rows] == pytest.approx([0, 0.3, 0.5, 0])
    assert [row["attachment_probability"] for row in rows] == [0, 1, 0, 0]


@pytest.mark.parametrize("settings", [{"exclude_years": [2020, 2021]}, {"years": (1995, 2019)}, {}])
def test_a_bond_whose_base_lies_before_observed_years_is_refused(settings):
    in_force = bond(model(**settings), base_year=2019)
    with pytest.raises(InputError, match="base_year: the data hold 2020 to 2021"):
        price(in_force, valued_in(2022))
    assert settle(in_force, DATA, 2020).loss_to_date == pytest.approx(100)
    for advice in {}, {"base_level": 0.01}:
        new = in_force.replace(base_year=None, **advice)
        assert price(new, valued_in(2022)).quotations["loss_to_date"] == 0


def test_an_old_base_with_no_later_data_is_priced_with_a_warning():
    with pytest.warns(LongevaWarning, match="leaves out any loss in 2020 to 2021"):
        price(bond(BEFORE, base_year=2019), valued_in(2022))


def test_an_index_that_reaches_back_over_years_the_model_left_out_is_refused():
    def deals(basis):
        lives = {"mortality": basis, "sex": "male", "ages": (60, 69)}
        points = {"attachment": 0.01, "exhaustion": 0.02, "face": 100, "coupon_rate": 0.05}
        return {
            "improvement_years": DivergenceBond(
                annuitants=lives, insured=lives, term=4, improvement_years=8, **points
            ),
            "index_lag": LongevityBond(
                mortality=basis, sex="male", age=65, term=10, payment=100, index_lag=2
            ),
        }

    blind, complete = deals(model(years=(1995, 2019))), deals(model())
    for key, deal in blind.items():
        with pytest.raises(InputError, match=f"{key}: the index depends on 2020 to 2021"):
            price(deal, valued_in(2022))
        assert price(complete[key], valued_in(2022)).price > 0
    first = settle(blind["index_lag"], DATA, 2022).payments[0].amount
    assert first == pytest.approx(100 * np.exp(-DATA["male"].m[5, -2]))
