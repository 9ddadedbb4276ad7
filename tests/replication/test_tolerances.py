import numpy as np
import pytest

from longeva.replication.tolerances import Computed, Printed, from_plain_paths, from_repeats
from longeva.simulation import Estimate, Simulation


@pytest.mark.parametrize(
    ("text", "value", "rounding"),
    [
        ("-0.0070", -0.007, 0.00005),
        ("10,000,000", 1e7, 0.5),
        ("-0.0015%", -0.000015, 5e-7),
        ("1%", 0.01, 0.005),
        ("4.8e-7", 4.8e-7, 5e-9),
        ("0", 0, 0.5),
    ],
)
def test_a_figure_is_as_precise_as_it_is_printed(text, value, rounding):
    printed = Printed(text)
    assert (printed.value, printed.rounding, printed.like(value)) == (value, rounding, text)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("gap", "errors", "status"),
    [
        (0.49, (), "reproduced"),
        (0.51, (), "close"),
        (50.4, (), "close"),
        (50.6, (), "differs"),
        (15.4, (3, 4), "reproduced"),
        (15.6, (3, 4), "close"),
        (65.6, (3, 4), "differs"),
        (100, (60,), "differs"),
        (float("nan"), (), "differs"),
    ],
)
def test_each_status_ends_where_its_rule_says(gap, errors, status, sign):
    assert Computed(1000 + sign * gap, *errors).status(Printed("1,000")) == status
    assert Computed(-1000 + sign * gap, *errors).status(Printed("-1,000")) == status


def test_the_papers_own_error_follows_from_its_number_of_trials():
    assert from_plain_paths(Estimate(5, 0.1), Simulation(paths=400), 100) == (5, 0.1, 0.2)
    means = np.random.default_rng(1).normal(5, 2, (400, 100)).mean(axis=1)
    assert from_repeats(means.tolist()) == pytest.approx((5, 0.01, 0.2), rel=0.1)
    assert Computed(110, 1, 2).change_from(100) == pytest.approx((0.1, 0.01, 0.02))
