import numpy as np
import pytest

from longeva.models.forecast.dynamics import running_totals


@pytest.mark.parametrize("kept", [1.0, 0.0, 0.7, np.array([[1.0], [0.9]])])
@pytest.mark.parametrize("years", [1, 7, 8, 9, 30])
def test_totals_follow_the_recursion_and_do_not_depend_on_the_horizon(kept, years):
    steps = np.random.default_rng(0).normal(size=(40, 2, 5))
    found, total = running_totals(steps[:years].copy(), kept), 0
    for year in range(years):
        total = kept * total + steps[year]
        np.testing.assert_allclose(found[year], total, rtol=0, atol=1e-14)
    assert (found == running_totals(steps, kept)[:years]).all()
