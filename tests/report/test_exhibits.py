"""The payoff and loss curves, against closed forms and the pricer's own measures."""

import numpy as np
import pytest
import report_cases as cases
from scipy import stats

from longeva.instruments import DivergenceBond, QForward
from longeva.market import FlatCurve
from longeva.models import Shock
from longeva.mortality import LifeTable
from longeva.simulation import Simulation, Valuation
from longeva.study.cover_curves import cover_curves

TABLE = LifeTable(np.r_[np.full(110, 0.02), 1])
VALUATION = Valuation(year=2026, curve=FlatCurve(rate=0.04), simulation=Simulation(paths=4_000))
FORWARD = QForward(mortality=TABLE, sex="male", age=65, term=10, notional=1_000)
PER_UNIT_OF_Q = 1_000 * 100 / 1.04**10


def test_a_forwards_payoff_is_the_fall_in_q_and_a_certain_one_has_no_loss_curve():
    curves = cover_curves(FORWARD, VALUATION)
    changes = np.array(curves["payoff"]["points"])
    fall = 0.98 ** (1 + changes) - 0.98
    assert curves["payoff"]["values"] == pytest.approx(PER_UNIT_OF_Q * fall, abs=1e-8)
    assert curves["exceedance"] is None


@pytest.mark.parametrize("side", ["hedger", "investor"])
def test_a_forwards_loss_curve_is_the_shocks_own_distribution(side):
    basis = Shock(base=TABLE, improvement=0.2, standard_deviation=0.1)
    curve = cover_curves(FORWARD.replace(mortality=basis, side=side), VALUATION)["exceedance"]
    survival = 0.98**0.8 + np.array(curve["losses"]) / PER_UNIT_OF_Q
    exact = stats.beta(*basis.beta_parameters).sf(1 - np.log(survival) / np.log(0.98))
    errors = np.array(curve["probabilities_standard_error"])
    assert (np.abs(curve["probabilities"] - exact) < 4 * errors + 1 / 4_000).all()


def test_a_catastrophe_bonds_curves_end_at_its_face_and_its_probabilities(everything):
    bond = everything["instruments"]["cat"]
    curve, face = bond["exceedance"], 400e6 / 1.04**3
    assert curve["losses"][-1] == pytest.approx(face)
    assert curve["probabilities"][0] == pytest.approx(bond["attachment_probability"])
    assert curve["probabilities"][-1] == pytest.approx(bond["exhaustion_probability"])
    assert (np.diff(curve["probabilities"]) <= 0).all()
    assert (bond["payoff"]["values"][0], bond["payoff"]["values"][-1]) == pytest.approx((0, face))


def test_a_divergence_bond_is_drawn_against_its_own_index():
    population = {"mortality": TABLE, "sex": "male", "ages": [70, 80]}
    layer = {"attachment": 0.034, "exhaustion": 0.039, "face": 1e6, "coupon_rate": 0.05}
    bond = DivergenceBond(annuitants=population, insured=population, term=6, **layer)
    payoff = cover_curves(bond, VALUATION)["payoff"]
    lost = np.clip((np.array(payoff["points"]) - 0.034) / 0.005, 0, 1)
    assert (payoff["against"], lost[0], lost[-1]) == ("index", 0, 1)
    assert payoff["values"] == pytest.approx(1e6 * lost / 1.04**6)


def test_there_are_no_curves_without_measures(tmp_path):
    body = cases.TABLE + cases.FORWARD_ON.format("table") + "measures = false\n"
    assert {"payoff", "exceedance"}.isdisjoint(cases.run(tmp_path, body)["instruments"]["forward"])
