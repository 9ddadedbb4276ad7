import numpy as np
import pytest

import longeva as lv
from longeva.study.exhibits import FAN_LEVELS, fans


@pytest.mark.parametrize("paths", [32, 1001])
def test_a_fan_holds_the_quantiles_of_its_paths(paths):
    basis = lv.fit(lv.read_mortality("bundled:us"), ages=(50, 100), years=(1970, 2017)).forecast()
    simulation = lv.Simulation(paths=paths)
    valuation = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=simulation)
    fan = fans(basis, valuation)[0]
    blocks = simulation.map_blocks(
        lambda block: block.scenarios(basis).survivor_index(fan["population"], 65, 40), 2026, 40, ""
    )
    expected = np.quantile(np.hstack(blocks)[1:], FAN_LEVELS, axis=1, method="inverted_cdf")
    np.testing.assert_allclose(fan["survival"], expected, rtol=0, atol=1e-8)
