import itertools

import cloudpickle
import numpy as np
import pytest
from convolution import GRID, below, layer_mean, passing_chance, step_density
from scipy import stats
from scipy.optimize import brentq

from longeva.instruments.catastrophe_bond import CatastropheBond
from longeva.market.curve import FlatCurve
from longeva.models.bases.shock import Shock
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.models.jumps.overlay import Jumps
from longeva.mortality.life_table import LifeTable
from longeva.pricing.calibration.instrument_quotes import SpreadQuote
from longeva.pricing.calibration.parametric import calibrate
from longeva.pricing.principles.wang_payoff import WangPayoff
from longeva.simulation import Simulation, Valuation

# Lin (2006), table 4.3.
PUBLISHED = {
    "drift": -0.01,
    "volatility": 0.0302,
    "jump_rate": 0.0536,
    "jump_mean": -0.0233,
    "jump_deviation": 0.1028,
}
INDEX = JumpDiffusion(**PUBLISHED, level=0.0087)
TABLE = LifeTable([0.01] * 100 + [1])
WEIGHTS = {"ages": {"40-49": 1}}
TERMS = {"term": 3, "face": 1, "attachment": 1.3, "exhaustion": 1.5, "spread": 0.0135}


def swiss_re_chance(level):
    return passing_chance(step_density(*PUBLISHED.values()), [below(level)] * 3)


def losses(mortality, change=None, terms=None, **simulation):
    leg = CatastropheBond(mortality=mortality, **TERMS | (terms or {})).legs(2003)[-1]
    leg = leg.on(change) if change else leg
    valuation = Valuation(
        year=2003, curve=FlatCurve(rate=0), simulation=Simulation(workers=1, **simulation)
    )
    return valuation.run([leg.alone()])[0].present_values


def assert_close(sample, truth, precision):
    value, error = sample.mean()
    assert abs(value - truth) < 3.5 * error
    assert error < precision * truth


def test_the_swiss_re_loss_is_precise_at_default_settings():
    truth, attaches = layer_mean(swiss_re_chance, 1.3, 1.5), swiss_re_chance(np.log(1.3))
    assert (round(truth, 6), round(attaches, 6)) == (0.000205, 0.000773)
    sample = losses(INDEX)
    assert_close(sample, truth, 0.002)
    assert_close(sample.with_values(sample.values > 0), attaches, 0.003)
    assert_close(sample.with_values(sample.values == 1), swiss_re_chance(np.log(1.5)), 0.01)
    assert_close(sample.with_values(np.ones(100_000)), 1, 0.001)
    plain_paths = sample.plain_variance() / sample.mean().standard_error ** 2
    assert plain_paths > 1_000 * 100_000


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_standard_errors_cover_the_truth(sampling):
    truth = layer_mean(swiss_re_chance, 1.3, 1.5)
    runs = [losses(INDEX, paths=2048, seed=s, sampling=sampling).mean() for s in range(40)]
    scores = np.array([(value - truth) / error for value, error in runs])
    assert (np.abs(scores) < 2.04).sum() >= 34
    assert abs(scores.mean()) < 0.5 and 0.7 < scores.std() < 1.4


def test_the_two_factor_price_of_risk_in_the_swiss_re_spread():
    def spread(price_of_risk):
        def distorted(level):
            return stats.t.cdf(stats.norm.ppf(swiss_re_chance(level)) + price_of_risk, 6)

        discount = 1.025 ** -np.arange(1.0, 4)
        return layer_mean(distorted, 1.3, 1.5) * discount[-1] / discount.sum()

    truth = brentq(lambda value: spread(value) - 0.0135, 1, 2, xtol=1e-5)
    assert truth == pytest.approx(1.527, abs=0.001)
    quote = SpreadQuote(instrument=CatastropheBond(mortality=INDEX, **TERMS), spread=0.0135)
    valuation = Valuation(year=2003, curve=FlatCurve(rate=0.025), simulation={"paths": 32_768})
    solved = calibrate(WangPayoff(degrees_of_freedom=6), quote, valuation)
    assert solved.market_price_of_risk == pytest.approx(truth, abs=0.002)


def test_a_loss_of_one_in_two_million_without_jumps():
    density = step_density(-0.01, 0.0388)
    truth = layer_mean(lambda level: passing_chance(density, [below(level)] * 3), 1.3, 1.5)
    smooth = JumpDiffusion(drift=-0.01, volatility=0.0388, level=0.0087)
    assert truth < 1e-6
    assert_close(losses(smooth, paths=8192), truth, 0.01)


def test_one_year_jumps():
    def chance(level):
        stays = 0.9464 * below(level) + 0.0536 * stats.norm.cdf(level - GRID, -0.0233, 0.1028)
        return passing_chance(step_density(-0.01, 0.0302), [stays] * 3)

    sample = losses(INDEX.replace(jumps="one-year"), paths=16_384)
    assert_close(sample, layer_mean(chance, 1.3, 1.5), 0.005)


def test_a_basis_stressed_after_the_deal_is_sampled_without_bias():
    density = step_density(-0.01, 0.04, 0.1, 0.02, 0.08)
    truth = layer_mean(lambda x: passing_chance(density, [below(x - np.log(1.1))] * 3), 1.3, 1.5)

    def stress(basis):
        changed = basis.replace(volatility=0.04, jump_rate=0.1, jump_mean=0.02, jump_deviation=0.08)
        return Shock(base=changed, improvement=-0.1)

    assert_close(losses(INDEX, stress, paths=32_768), truth, 0.02)


def test_countries_with_one_name_share_their_jumps_whatever_their_terms():
    other = INDEX.replace(base_year=1995, jump_rate=0.2, level=0.02)
    terms = {
        "index": WEIGHTS | {"countries": ["a", "b"]},
        "trigger": "any-country",
        "attachment": {"a": 19, "b": 1.3},
        "exhaustion": {"a": 20, "b": 1.5},
    }
    density = step_density(*(PUBLISHED | {"jump_rate": 0.2}).values())
    truth = layer_mean(lambda level: passing_chance(density, [below(level)] * 3), 1.3, 1.5)
    assert_close(losses({"a": INDEX, "b": other}, terms=terms, paths=32_768), truth, 0.05)


def pandemic_paths(rate, size, most):
    """Every pattern of pandemics in three years: its probability, and its rise in ln μ by year."""
    fading = np.tril(np.exp(-np.subtract.outer(np.arange(3.0), np.arange(3.0))))
    for counts in itertools.product(range(most + 1), repeat=3):
        if sum(counts) <= most:
            yield stats.poisson.pmf(counts, rate).prod(), size * fading @ counts


@pytest.mark.parametrize("size", [0.3, 0.2, 0.11])
def test_pandemics_when_one_two_or_three_are_needed(size):
    truth = sum(
        chance * np.clip((np.exp(rises.max()) - 1.3) / 0.2, 0, 1)
        for chance, rises in pandemic_paths(0.01, size, 7)
    )
    basis = Jumps(base=TABLE, pandemics={"rate": 0.01, "size": size})
    sample = losses(basis, terms={"index": WEIGHTS})
    assert_close(sample, truth, 0.02 if size < 0.2 else 0.005)
    assert sample.plain_variance() / sample.mean().standard_error ** 2 > 10 * 100_000


def test_pandemics_on_a_diffusion():
    density = step_density(-0.01, 0.03)

    def chance(level):
        return sum(
            probability * passing_chance(density, [below(level - rise) for rise in rises])
            for probability, rises in pandemic_paths(0.01, 0.2, 3)
        )

    base = JumpDiffusion(drift=-0.01, volatility=0.03, level=0.01)
    sample = losses(Jumps(base=base, pandemics={"rate": 0.01, "size": 0.2}))
    assert_close(sample, layer_mean(chance, 1.3, 1.5), 0.02)


def test_pandemics_of_random_size():
    variance = np.log(1 + (0.06 / 0.08) ** 2)
    sizes = stats.lognorm(variance**0.5, scale=0.08 * np.exp(-variance / 2))
    one = np.diff(sizes.cdf(np.r_[GRID - 0.0005, np.inf]))

    def chance(level):
        total, mass = 0, one
        for count in range(1, 5):
            total += stats.poisson.pmf(count, 0.04) * (1 - mass @ below(level))
            mass = np.convolve(mass, one, mode="same")
        return total

    basis = Jumps(base=TABLE, pandemics={"rate": 0.04, "size": 0.08, "size_deviation": 0.06})
    sample = losses(basis, terms={"index": WEIGHTS, "term": 1})
    assert_close(sample, layer_mean(chance, 1.3, 1.5), 0.005)


def test_clustered_pandemics_agree_with_plain_sampling():
    basis = Jumps(base=TABLE, pandemics={"rate": 0.05, "size": 0.2, "clustering": 0.5})
    leg = CatastropheBond(mortality=basis, index=WEIGHTS, **TERMS).legs(2003)[-1]
    valuation = Valuation(year=2003, curve=FlatCurve(rate=0))
    plain, steered = (valuation.run([one])[0].present_values.mean() for one in (leg, leg.alone()))
    assert abs(plain.value - steered.value) < 3 * np.hypot(plain[1], steered[1])


def test_a_steered_leg_can_be_sent_to_a_worker_and_ignores_the_horizon():
    short, long = (
        CatastropheBond(mortality=basis, **TERMS | {"term": term}).legs(2003)[-1]
        for basis, term in ((INDEX, 3), (INDEX.replace(name="other"), 9))
    )
    valuation = Valuation(year=2003, curve=FlatCurve(rate=0), simulation={"paths": 512})
    sent = cloudpickle.loads(cloudpickle.dumps(short.alone()))
    alone, shared = valuation.run([short.alone()])[0], valuation.run([sent, long])[0]
    assert alone.present_values.mean() == shared.present_values.mean()
