import datetime
import pickle

import numpy as np
import pytest

import longeva as lv
from longeva.models import GivenModel
from longeva.pricing.principles.solvency_shock import SolvencyShock
from longeva.simulation import Leg, Position, Timeline

CURVE = lv.FlatCurve(rate=0.03)
MARCH = datetime.date(2026, 3, 31)
PASSED = 89 / 365


@pytest.fixture(scope="module")
def model():
    ages = np.arange(60, 101)
    return GivenModel(
        ages=(60, 100),
        year=2025,
        a=(-9.5 + 0.085 * ages).tolist(),
        b=[1.0] * len(ages),
        k=0.0,
        drift=-0.05,
        volatility=0.02,
    ).forecast()


def mu(age, year):
    return np.exp(-9.5 + 0.085 * age - 0.05 * (year - 2025))


def test_a_leap_day_has_its_anniversaries_at_the_end_of_february():
    timeline = Timeline(datetime.date(2028, 2, 29))
    assert timeline.date_at(1) == datetime.date(2029, 2, 28)
    assert timeline.time_of(datetime.date(2032, 2, 29)) == 4
    assert timeline.time_of(datetime.date(2028, 2, 28)) == pytest.approx(-1 / 366)
    assert timeline.increase_times(3, 2) == pytest.approx([1 / 365, 1 + 1 / 365])
    assert timeline.increase_times(2, 1) == pytest.approx([338 / 365])


def test_a_valuation_hands_its_date_to_a_position_that_knows_only_years():
    class Old(Position):
        def legs(self, valuation_year):
            return (Leg.certain("next year", [1.0], [valuation_year + 1]),)

        def assumptions(self):
            return {}

    today = lv.Valuation(date=MARCH, curve=CURVE)
    assert lv.price(Old(), today).price == pytest.approx(2027 / 1.03)
    assert pickle.loads(pickle.dumps(today)).timeline.date == MARCH
    shifted = today.replace(curve=CURVE.shifted(0.01))
    assert (shifted.timeline.date, shifted.timeline.curve) == (MARCH, shifted.curve)
    assert today.replace(year=2027).date == datetime.date(2027, 1, 1)


@pytest.mark.parametrize(
    ("terms", "message"),
    [({}, "required"), ({"year": 2026, "date": MARCH}, "not both"), ({"date": "x"}, "give a day")],
)
def test_a_valuation_needs_one_date(terms, message):
    with pytest.raises(lv.InputError, match=message):
        lv.Valuation(curve=CURVE, **terms)


def test_each_year_of_life_takes_its_share_of_two_calendar_years(model):
    forces = [(1 - PASSED) * mu(70 + n, 2026 + n) + PASSED * mu(70 + n, 2027 + n) for n in range(5)]
    alive = model.central(Timeline(MARCH), 5).survivor_index("male", 70, 5)[1:, 0]
    assert alive == pytest.approx(np.exp(-np.cumsum(forces)), rel=1e-12)


def test_the_catastrophe_shock_lasts_twelve_months_from_any_date(model):
    def chances(basis):
        alive = basis.central(Timeline(MARCH), 3).survivor_index("male", 70, 3)[:, 0]
        return 1 - alive[1:] / alive[:-1]

    rise = chances(SolvencyShock(base=model, addition=0.0015)) - chances(model)
    assert rise == pytest.approx([0.0015, 0, 0], abs=1e-14)


def test_one_book_is_valued_afresh_on_each_date_of_a_year(model):
    book = lv.AnnuityBook(members=lv.Members(age=70, sex="male", annual_amount=1), mortality=model)
    values = [
        lv.Valuation(date=day, curve=CURVE).run_central(book.legs(Timeline(day)))[0]
        for day in (datetime.date(2026, 1, 1), MARCH, datetime.date(2026, 12, 31))
    ]
    first, second, last = (one.present_values.values[0] for one in values)
    (next_year,) = lv.Valuation(year=2027, curve=CURVE).run_central(book.legs(2027))
    assert first < second < last
    assert last == pytest.approx(next_year.present_values.values[0], rel=1e-4)
