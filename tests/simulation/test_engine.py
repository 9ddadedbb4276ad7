"""The block engine, on a small model whose moments have closed forms."""

import numpy as np
import pytest
from scipy import stats

from longeva.errors import InputError, LongevaError
from longeva.market import FlatCurve
from longeva.mortality import ImprovementScale, LifeTable, makeham
from longeva.simulation import (
    Basis,
    Block,
    CashFlows,
    Cohorts,
    Leg,
    LogitForce,
    LogLinearForce,
    Sample,
    Scenarios,
    Simulation,
    TableBasis,
    Valuation,
)
from longeva.simulation.progress import listening

TABLE = makeham(0.00022, 2.7e-6, 1.124)
CURVE = FlatCurve(rate=0.05)


class Walk(Basis):
    """μ = 0.02 × exp(a random walk that starts in 2026), at every age below 100."""

    name: str = "walk"
    volatility: float = 0.05
    populations = property(lambda self: ("male",))
    stream = property(lambda self: self.name)

    def age_range(self, population):
        return 0, 100

    def simulate(self, block):
        return WalkScenarios(self, block)

    def assumptions(self):
        return {}


class WalkScenarios(Scenarios):
    def __init__(self, basis, block):
        super().__init__(basis, block)
        steps = block.shocks(basis.name, block.last_year - 2025).yearly
        self.walk = np.concatenate([0 * steps[:1], basis.volatility * steps.cumsum(axis=0)])

    def force(self, cells):
        ones = np.ones((len(cells.ages), 1))
        return LogLinearForce(0.02 * ones, ones, self.walk[max(cells.year - 2025, 0)])


def annuity(basis, years=30):
    def payoff(block, scenarios):
        return CashFlows(np.arange(years + 1.0), scenarios[0].survivor_index("male", 65, years))

    return Leg("annuity", payoff, (basis,), years, risk="longevity")


def call_on_force(strike):
    def payoff(block, scenarios):
        return CashFlows(np.zeros(1), np.maximum(scenarios[0].mu("male", 65, 2035) - strike, 0))

    return Leg("call", payoff, (Walk(),), 10, risk="mortality")


def valuation(**simulation):
    return Valuation(year=2026, curve=CURVE, simulation=Simulation(**simulation))


def test_a_table_is_one_exact_path():
    (outcome,) = valuation().run([annuity(TableBasis(table=TABLE), 70)])
    value, error = outcome.present_values.mean()
    assert (round(value, 4), error, len(outcome.present_values.values)) == (13.5498, 0, 1)


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_paths_depend_on_neither_workers_nor_other_legs(sampling):
    alone = valuation(paths=3000, workers=1, sampling=sampling).run([annuity(Walk(), 20)])
    company = [annuity(Walk(name="other")), annuity(Walk(), 90), annuity(Walk(), 20)]
    shared = valuation(paths=3000, workers=3, sampling=sampling).run(company)
    assert np.array_equal(alone[0].present_values.values, shared[2].present_values.values)
    assert np.array_equal(alone[0].payments, shared[2].payments)


def test_seeds_and_names_give_independent_paths():
    first, second = valuation(paths=20_000).run([annuity(Walk()), annuity(Walk(name="other"))])
    (reseeded,) = valuation(paths=20_000, seed=2).run([annuity(Walk())])
    values = [outcome.present_values.values for outcome in (first, second, reseeded)]
    assert np.abs(np.corrcoef(values)[0, 1:]).max() < 0.2
    assert abs(np.corrcoef(values)[0, 1]) < 4 / np.sqrt(20_000)


@pytest.mark.parametrize("paths", [2, 31, 1000, 131_073, 1_000_000])
def test_blocks_hold_exactly_the_paths_asked_for(paths):
    sizes = Simulation(paths=paths).block_sizes()
    assert sizes.sum() == paths
    assert 1 <= sizes.min() <= sizes.max() <= min(sizes.min() + 1, 4096)


def test_sobol_shocks_are_independent_standard_normals():
    blocks = [Block(2026, 60, 1000, 1, index, "sobol").shocks("x", 60, 2) for index in range(80)]
    rows = np.hstack([np.vstack([b.once, b.yearly.reshape(-1, 1000)]) for b in blocks])
    # A mirrored pair counts once towards a covariance.
    assert np.abs(np.cov(rows) - np.eye(122)).max() < 6 / np.sqrt(40_000)
    assert stats.kstest(rows[2], "norm").pvalue > 0.001


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_standard_errors_cover_blacks_formula(sampling):
    deviation = 0.05 * np.sqrt(10)
    d2 = np.log(0.02 / 0.022) / deviation
    truth = 0.02 * np.exp(deviation**2 / 2) * stats.norm.cdf(d2 + deviation)
    truth -= 0.022 * stats.norm.cdf(d2)
    scores = []
    for seed in range(100):
        run = valuation(paths=4000, seed=seed, sampling=sampling, workers=1)
        value, error = run.run([call_on_force(0.022)])[0].present_values.mean()
        scores.append((value - truth) / error)
    assert np.mean(np.abs(scores) < 2.04) >= 0.88  # 95% nominal, less three binomial deviations
    assert 0.75 < np.std(scores) < 1.35


def test_years_add_up_to_the_value_and_a_tilt_reweights_them():
    run = valuation(paths=2000)
    (outcome,) = run.run([annuity(Walk())])
    sample = outcome.present_values
    assert outcome.by_year(CURVE).values.sum() == pytest.approx(sample.mean().value, rel=1e-12)
    tilt = sample.values / sample.values.mean()
    (tilted,) = run.run([annuity(Walk())], tilt=tilt)
    assert tilted.by_year(CURVE).values.sum() == pytest.approx(np.mean(tilt * sample.values))


def test_sample_statistics_and_their_errors_match_the_normal_distribution():
    count = 200_000
    sample = Sample(np.random.default_rng(0).standard_normal(count), np.full(200, 1000))
    z = stats.norm.ppf(0.99)
    for (value, error), truth, true_error in [
        (sample.mean(), 0, count**-0.5),
        (sample.standard_deviation(), 1, (2 * count) ** -0.5),
        (sample.quantile(0.99), z, np.sqrt(0.99 * 0.01 / count) / stats.norm.pdf(z)),
    ]:
        assert abs(value - truth) < 4 * true_error
        assert error == pytest.approx(true_error, rel=0.4)
    value, error = sample.expected_shortfall(0.99)
    assert abs(value - stats.norm.pdf(z) / 0.01) < 4 * error


def test_a_tail_quantiles_error_covers_the_truth_in_a_short_run():
    sizes, truth = Simulation(paths=2000).block_sizes(), stats.norm.ppf(0.995)
    runs = np.random.default_rng(0).standard_normal((200, 2000))
    values, errors = np.array([Sample(run, sizes).quantile(0.995) for run in runs]).T
    # With ten paths in the tail, long trials cover 92% of the time; a jackknife covers 79%.
    assert np.mean(abs(values - truth) < 2.04 * errors) > 0.92 - 3 * np.sqrt(0.92 * 0.08 / 200)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.15)


def test_importance_weights_reach_the_mean_and_the_yearly_payments():
    def payoff(block, scenarios):
        z = block.shocks("z", 1).once + 3
        block.reweight("z", np.exp(4.5 - 3 * z[0]))
        return CashFlows(np.zeros(1), (z > 3) * 1.0)

    (outcome,) = valuation(paths=20_000).run([Leg("tail", payoff, expected_payoff=payoff)])
    value, error = outcome.present_values.mean()
    assert abs(value - stats.norm.sf(3)) < 4 * error < 0.01 * value
    assert outcome.payments[0] == pytest.approx(value)


@pytest.mark.parametrize("factors", [1, 2])
def test_forces_compose_like_plain_arrays(factors):
    rng = np.random.default_rng(1)
    level, loadings, paths = rng.random((4, 1)), rng.random((4, factors)), rng.random((factors, 5))
    plain = level * np.exp(loadings @ paths)
    for force, expected in [
        (LogLinearForce(level, loadings, paths), plain),
        (LogitForce(level, loadings, paths), -np.log(1 - plain / (1 + plain))),
    ]:
        changed = force.times(level).times_exp(loadings, paths)
        assert force.survival(np.empty((4, 5))) == pytest.approx(np.exp(-expected))
        assert changed.values() == pytest.approx(expected * plain)
        assert changed.survival(np.empty((4, 5))) == pytest.approx(np.exp(-expected * plain))
        again = changed.times_exp(loadings, paths).times(level).times_exp(loadings, paths[:, :1])
        assert again.values() == pytest.approx(expected * plain**2 * plain[:, :1] / level)


def test_cohorts_die_out_at_the_closing_age_and_take_multipliers():
    scenarios = TableBasis(table=LifeTable([0.5, 0.5, 1], 98)).central(2026, 3)
    cohorts = Cohorts("male", np.array([98, 99, 100]), multipliers=np.array([2.0, 1, 1]))
    alive = [list(year[:, 0]) for year in scenarios.survival(cohorts, 3)]
    assert alive == [pytest.approx([0.25, 0.5]), pytest.approx([0.0625]), []]


def test_a_scale_improves_q_at_a_fixed_age():
    basis = TableBasis(table=TABLE, base_year=2020, improvement=ImprovementScale([0.01]))
    q = basis.central(2026, 5).q("female", 70, 2030)
    assert q[0, 0] == pytest.approx(TABLE.q(70) * 0.99**10)


def test_a_table_takes_a_models_change_in_the_force_path_by_path():
    model = Walk()
    basis = TableBasis(table=TABLE, base_year=2020, improvement=model)
    block = Block(2026, 10, paths=8)
    change = block.scenarios(model).mu("male", 70, 2030) / 0.02
    table_force = -np.log(1 - np.array([[TABLE.q(70)], [TABLE.q(110)]]))
    assert block.scenarios(basis).mu("male", [70, 110], 2030) == pytest.approx(table_force * change)


def test_transforming_reaches_inner_bases_and_keeps_their_paths():
    basis = TableBasis(table=TABLE, base_year=2020, improvement=Walk())
    doubled = basis.transformed(lambda b: b.replace(volatility=0.1) if isinstance(b, Walk) else b)
    block, start = Block(2026, 10, paths=8), -np.log(1 - TABLE.q(70))
    before, after = (block.scenarios(b).mu("male", 70, 2030) / start for b in (basis, doubled))
    assert after == pytest.approx(before**2)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"improvement": Walk()}, "base_year: improvement needs"),
        (
            {"table": {"female": TABLE}, "base_year": 2020, "improvement": Walk()},
            'none for the table of "female"',
        ),
    ],
)
def test_impossible_table_bases_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        TableBasis(**{"table": TABLE} | terms)


def test_a_value_that_is_not_finite_is_an_error():
    with pytest.raises(LongevaError, match='"broken" has no finite value'):
        valuation().run([Leg.certain("broken", [1.0], [np.inf])])


def test_progress_counts_blocks():
    seen = []
    with listening(lambda *event: seen.append(event)):
        valuation(paths=64).run([annuity(Walk())], task="Valuing")
    assert seen == [("Valuing", done, 32) for done in range(1, 33)]


def test_equal_bases_stay_equal_after_use():
    first, second = (TableBasis(table=TABLE) for _ in range(2))
    for basis in (first, second):
        basis.central(2026, 5).q("male", [65, 66], 2027)
    assert first == second
