from statistics import NormalDist

import numpy as np
import pytest
from made_up_mortality import made_up

from longeva.errors import InputError
from longeva.models import Forecast, GivenModel, Jumps, Pandemics, fit, rate_quantiles
from longeva.mortality import makeham
from longeva.simulation import Scenarios, Simulation, TableBasis, Wrapper

LEVELS = (0.005, 0.5, 0.9)


def given(link="log"):
    terms = {"ages": (94, 95), "year": 2020, "a": [-1.3, -1.2], "b": [1, -0.5], "link": link}
    return GivenModel(**terms, drift=0, volatility=0.02).forecast()


def exact(year):
    normal = np.array([NormalDist().inv_cdf(level) for level in LEVELS])[:, None]
    spread = 0.02 * np.sqrt(year - 2020) * np.array([1, 0.5])
    return -np.expm1(-np.exp([-1.3, -1.2] + normal * spread))


class Unnamed(Wrapper):
    """Has factors, but does not name their arrays."""

    def simulate(self, block):
        scenarios = block.scenarios(self.base)

        class PassedOn(Scenarios):
            def force(self, cells):
                return scenarios.force(cells)

        return PassedOn(self, block)

    def assumptions(self):
        return {}


@pytest.mark.parametrize("model", ["lc", "lc-logit", "m7", "bootstrap", "cbd", "jumps", "own"])
@pytest.mark.parametrize("paths", [32, 40, 1001])
def test_quantiles_are_those_of_all_the_paths(model, paths):
    basis = {
        "lc": given,
        "lc-logit": lambda: given("logit"),
        "m7": lambda: Forecast(source=fit(made_up("m7"), "m7")),
        "cbd": lambda: fit(made_up("cbd"), "cbd").forecast(),
        "jumps": lambda: Jumps(base=given(), pandemics=Pandemics(rate=0.2, size=0.3)),
        "own": lambda: Unnamed(base=given()),
        "bootstrap": lambda: fit(made_up(), bootstrap=5).forecast(),
    }[model]()
    simulation = Simulation(paths=paths)
    found = rate_quantiles(basis, "total", (2020, 2023), levels=LEVELS, simulation=simulation)
    for column, year in enumerate(found.years):
        by_block = simulation.map_blocks(
            lambda block, year=year: block.scenarios(basis).q("total", found.ages, year),
            2020,
            4,
            "",
        )
        expected = np.quantile(np.hstack(by_block), LEVELS, axis=1, method="inverted_cdf")
        np.testing.assert_allclose(found.q[:, :, column], expected, rtol=1e-12)
    assert len(found.to_frame()) == found.q.size


@pytest.mark.parametrize("sampling", ["plain", "sobol"])
def test_standard_errors_are_the_size_of_the_errors(sampling):
    ratios = []
    for seed in range(25):
        simulation = Simulation(paths=4000, seed=seed, sampling=sampling, workers=1)
        found = rate_quantiles(
            given(), "male", (2030, 2030), ages=(94, 95), levels=LEVELS, simulation=simulation
        )
        ratios.append((found.q[..., 0] - exact(2030)) / found.q_standard_error[..., 0])
    assert np.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.25)


class Tilted(Wrapper):
    """Samples higher mortality, and weights the paths back."""

    def simulate(self, block):
        scenarios = block.scenarios(self.base)
        shift, normal = 1.0, block.shocks(self.base.stream, 1).yearly[0, 0]
        block.reweight("tilt", np.exp(-shift * normal - shift**2 / 2))

        class Shifted(Scenarios):
            def force(self, cells):
                return scenarios.force(cells).times(np.exp([[0.02 * shift]]))

        return Shifted(self, block)

    def assumptions(self):
        return {}


def test_long_and_weighted_runs_reach_the_exact_quantiles():
    for basis, paths in (given(), 140_000), (Tilted(base=given()), 20_000):
        found = rate_quantiles(
            basis,
            "male",
            (2021, 2021),
            ages=(94, 94),
            levels=LEVELS[1:],
            simulation=Simulation(paths=paths),
        )
        errors = found.q_standard_error[:, 0, 0]
        assert (np.abs(found.q[:, 0, 0] - exact(2021)[1:, 0]) < 4 * errors).all()
        assert errors.max() < 1e-4


def test_a_table_has_its_own_rates_and_no_error():
    table = makeham(0.00022, 2.7e-6, 1.124)
    found = rate_quantiles(TableBasis(table=table), "male", (2026, 2027), ages=(65, 110))
    np.testing.assert_allclose(found.q[:, 0], table.q(65))
    assert not found.q_standard_error.any()


def test_bad_ranges_are_refused():
    with pytest.raises(InputError, match="within 94-119"):
        rate_quantiles(given(), "male", (2021, 2022), ages=(60, 95))
    with pytest.raises(InputError, match=r"0\.995"):
        rate_quantiles(given(), "male", (2021, 2022), levels=[99.5])
