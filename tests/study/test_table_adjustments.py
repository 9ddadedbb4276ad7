"""The keys that join, rate, scale and date a study's table."""

import pytest

import longeva as lv
from longeva.errors import InputError
from longeva.study.inputs.table_mortality import build_table

RETIREES = {"table": {"male": "soa:3534", "female": "soa:3533"}}
EMPLOYEES = {"male": "soa:3532", "female": "soa:3531"}


def q(keys, sex, age):
    return build_table("own", keys).central(2026, 1).q(sex, age, 2026)[0, 0]


def test_tables_are_joined_then_rated_then_scaled_by_sex():
    keys = RETIREES | {"younger_table": EMPLOYEES, "joining_age": 62, "age_rating": -2}
    keys["factor"] = {"male": 0.9, "female": 1.1}
    assert q(keys, "male", 63) == pytest.approx(0.9 * lv.read_table("soa:3532").q(61))
    assert q(keys, "female", 64) == pytest.approx(1.1 * lv.read_table("soa:3533").q(62))


def test_a_younger_table_fills_the_ages_below_the_first():
    keys = RETIREES | {"younger_table": EMPLOYEES}
    assert q(keys, "male", 49) == pytest.approx(lv.read_table("soa:3532").q(49))
    assert q(keys, "male", 50) == pytest.approx(lv.read_table("soa:3534").q(50))


def test_one_table_takes_a_rating_for_each_sex():
    keys = {"table": "soa:885", "age_rating": {"male": 0, "female": -4}}
    assert q(keys, "female", 70) == q(keys, "male", 66)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"factor": {"male": 0.9}}, "factor: give the sexes that `table` has"),
        ({"factor": {"male": 0.9, "femal": 1}}, "factor"),
        ({"age_rating": 1.5}, "age_rating"),
        ({"joining_age": 62}, "joining_age: this has no effect"),
        ({"younger_table": EMPLOYEES, "joining_age": 45}, "give an age from 50 to 81"),
    ],
)
def test_impossible_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        build_table("own", RETIREES | keys)
