import cloudpickle
import numpy as np
import pytest
from plain_books import (
    YEAR,
    Drifting,
    pensioners,
    policies,
    select_tables,
    table,
    tables,
    valuation,
)
from scipy import stats

from longeva.books import AnnuityBook, LifeBook, Members, value_book
from longeva.books.lives import normal_lives
from longeva.errors import InputError
from longeva.simulation import Block, TableBasis

CURVE = valuation().curve
YEARLY = {"frequency": 1, "timing": "advance"}


def annuities(amounts=1, count=1, mortality=None, **terms):
    members = Members(age=70, sex="male", annual_amount=amounts, count=count)
    return AnnuityBook(members=members, mortality=mortality or table(), **(YEARLY | terms))


def annuity_variance(own, age=70):
    """Var(ä) = (²A − A²) / d²."""
    return (own.insurance(age, 1.04**2 - 1) - own.insurance(age, 0.04) ** 2) / (0.04 / 1.04) ** 2


def simulated(book, paths=8192, **settings):
    return valuation(paths, **settings).run(book.legs(YEAR))[0].present_values


def agrees(estimate, expected):
    return abs(estimate.value - expected) < 3.5 * estimate.standard_error


def normal_covariance(book):
    """The covariance of the payments by date that the normal method gives, without sampling."""
    (leg,), block = book.legs(YEAR), Block(YEAR, 120, paths=2)
    flows = leg.cash_flows(block)
    return flows.times, flows.schedule[:, 1:] @ flows.schedule[:, 1:].T


def normal_deviation(book):
    times, covariance = normal_covariance(book.replace(individual_risk="normal"))
    return np.sqrt(CURVE.discount(times) @ covariance @ CURVE.discount(times))


@pytest.mark.parametrize("method", ["each-life", "normal"])
def test_variance_respects_unequal_pensions_and_counts(method):
    amounts, counts = np.array([1, 10, 50]), np.array([20, 3, 1])
    values = simulated(annuities(amounts, counts, individual_risk=method))
    assert agrees(
        values.standard_deviation(), np.sqrt(counts @ amounts**2 * annuity_variance(table()))
    )
    mean = counts @ amounts * table().annuity(70, 0.04, timing="advance")
    assert values.mean().value == pytest.approx(mean, abs=3.5 * values.mean().standard_error + 1e-9)


def test_normal_covariance_between_years_is_binomial():
    times, covariance = normal_covariance(annuities(count=1000, individual_risk="normal"))
    alive = np.array([table().survival(70, time) for time in times])
    expected = 1000 * np.minimum.outer(alive, alive) * (1 - np.maximum.outer(alive, alive))
    assert covariance == pytest.approx(expected, abs=1e-3 * expected.max())


@pytest.mark.parametrize("rule", ["linear", "constant-force"])
@pytest.mark.parametrize("kind", ["annuity", "life"])
def test_methods_agree_on_books_with_every_feature(kind, rule):
    if kind == "annuity":
        book = AnnuityBook(members=Members(**pensioners(25)), mortality=tables(rule))
    else:
        book = LifeBook(members=Members(**policies(25)), mortality=select_tables(rule))
    block = Block(YEAR, 120, paths=3000)
    values = book.legs(YEAR)[0].cash_flows(block).present_values(CURVE)
    expected = book.member_values(valuation()).sum()
    assert book.lives_drawn(YEAR) == book.members.lives
    assert values.mean() == pytest.approx(expected, abs=3.5 * values.std() / 3000**0.5)
    assert values.std() == pytest.approx(normal_deviation(book), rel=3.5 / 6000**0.5)


def test_one_life_is_paid_in_full_until_it_dies():
    book = annuities(1200, frequency=12, timing="arrears")
    payments = book.legs(YEAR)[0].cash_flows(Block(YEAR, 50, paths=500)).payments()
    assert set(np.round(payments, 9).ravel().tolist()) == {0, 100}
    assert (np.diff(payments, axis=0) <= 1e-9).all()


def test_few_claims_keep_their_binomial_tail():
    members = Members(age=40, sex="male", sum_assured=1, count=[1] * 500 + [1500], term=1)
    book = LifeBook(members=members, mortality=table())
    claims = np.round(simulated(book, 32768, rate=0).values, 9)
    law = stats.binom(2000, table().q(40))
    observed = np.bincount(np.minimum(claims, 9).astype(int))
    expected = len(claims) * np.r_[law.pmf(np.arange(9)), law.sf(8)]
    assert (claims % 1 == 0).all()
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_claims_and_premiums_share_their_deaths():
    members = Members(age=60, sex="male", sum_assured=1, annual_premium=0.04 / 1.04)
    # A premium of d makes the loss 2vᴷ⁺¹ − 1, which separate draws of death would not.
    values = simulated(LifeBook(members=members, mortality=table()), 256).values
    years = -np.log((values + 1) / 2) / np.log(1.04)
    assert years == pytest.approx(np.round(years), abs=1e-6)


def test_the_rule_draws_only_the_lives_that_need_it():
    assert annuities(count=100).lives_drawn(YEAR) == 100
    assert annuities(count=10_000).lives_drawn(YEAR) == 0
    assert annuities(count=10_000, max_skewness=0.001).lives_drawn(YEAR) == 10_000
    lopsided = annuities([1, 200], [10_000, 2])
    values = simulated(lopsided)
    assert lopsided.lives_drawn(YEAR) == 2
    assert agrees(values.standard_deviation(), np.sqrt(90_000 * annuity_variance(table())))
    assert agrees(values.mean(), lopsided.member_values(valuation()).sum())
    assert stats.skew(values.values) < -0.15


def test_a_model_point_too_large_for_one_batch():
    book = annuities(count=600, individual_risk="each-life", term=20)
    flows = book.legs(YEAR)[0].cash_flows(Block(YEAR, 50, paths=400)).payments()
    alive = table().survival(70, 10)
    assert (flows[0] == 600).all()
    assert flows[10].mean() == pytest.approx(600 * alive, abs=3.5 * flows[10].std() / 20)
    assert flows[10].var() == pytest.approx(600 * alive * (1 - alive), rel=3.5 / 200**0.5)
    with pytest.raises(InputError, match="would take too long"):
        annuities(count=1e7, individual_risk="each-life").legs(YEAR)


def test_a_sample_of_rows_gives_the_covariance_within_one_percent(monkeypatch):
    kept = ("age", "sex", "count", "annual_amount", "escalation", "spouse_age", "spouse_share")
    columns = {name: values for name, values in pensioners(2500).items() if name in kept}
    book = AnnuityBook(members=Members(**columns), mortality=tables(), retirement_age=65)
    sampled = normal_deviation(book)
    monkeypatch.setattr(normal_lives, "SAMPLE_ROWS", 2500)
    assert sampled == pytest.approx(normal_deviation(book), rel=0.01)


@pytest.mark.parametrize("method", ["each-life", "normal"])
def test_risk_follows_a_swapped_basis(method):
    heavy = table(3.0)
    (leg,) = annuities(count=10, individual_risk=method).legs(YEAR)
    (outcome,) = valuation(16384).run([leg.on(lambda _: TableBasis(table=heavy))])
    deviation = outcome.present_values.standard_deviation()
    assert agrees(deviation, np.sqrt(10 * annuity_variance(heavy)))
    assert not agrees(deviation, np.sqrt(10 * annuity_variance(table())))


@pytest.mark.parametrize("count", [20, 5000])
def test_the_same_book_always_sees_the_same_deaths(count):
    basis = Drifting(base=TableBasis(table=table()))
    book = annuities(count=count, mortality=basis)
    values = simulated(book, 64, workers=1).values
    other = AnnuityBook(members=Members(age=30, sex="male", annual_amount=1), mortality=basis)
    shipped = cloudpickle.loads(
        cloudpickle.dumps(annuities(count=count, mortality=basis).legs(YEAR))
    )
    shared = valuation(64, workers=2).run([*other.legs(YEAR), *shipped])[1]
    assert np.array_equal(shared.present_values.values, values)
    assert not np.allclose(simulated(book.replace(name="another"), 64).values, values)


@pytest.mark.parametrize("frequency", [1, 12])
def test_individual_variance_adds_to_the_trends(frequency):
    basis = Drifting(base=TableBasis(table=table()), volatility=0.01)
    book = annuities(count=500, mortality=basis, frequency=frequency)
    alive = basis.central(YEAR, 41).survivor_index("male", 70, 41)[:, 0]
    times = np.arange(41 * frequency + 1) / frequency
    dying = -np.diff(np.interp(times, np.arange(42), alive))
    values = np.cumsum(1.04 ** -times[:-1]) / frequency
    variance = 500 * dying @ (values - dying @ values) ** 2
    (leg,) = book.legs(YEAR)
    total, trend = valuation(8192).run([leg, leg.averaged()])
    noise = total.present_values - trend.present_values
    assert agrees(noise.standard_deviation(), np.sqrt(variance))
    assert total.present_values.mean().value == pytest.approx(trend.present_values.mean().value)


def test_it_can_be_turned_off():
    result = value_book(annuities(individual_risk="none"), valuation())
    assert result.standard_deviation == (0, 0)


@pytest.mark.parametrize("rule", ["linear", "constant-force"])
@pytest.mark.parametrize("alpha", [1e-12, 0.01, -0.2, 80])
def test_log_mgf_sums_over_the_month_of_death(rule, alpha):
    from scipy.special import logsumexp

    own = table(within_year=rule)
    book = annuities(count=10_000, mortality=own, frequency=12, timing="arrears")
    times = np.arange(12 * 41 + 1) / 12
    dying = -np.diff([own.survival(70, time) for time in times])
    values = np.r_[0, np.cumsum(1.04 ** -times[1:-1]) / 12]
    if abs(alpha) < 1e-9:
        expected = alpha * dying @ values
    else:
        expected = logsumexp(alpha * values[dying > 0], b=dying[dying > 0])
    (leg,), block = book.legs(YEAR), Block(YEAR, 50)
    result = leg.log_mgf(block, [block.scenarios(book.mortality)], CURVE, alpha)
    assert result == pytest.approx(10_000 * expected, rel=1e-9, abs=0)


def test_log_mgf_has_the_books_mean_and_variance():
    book = AnnuityBook(members=Members(**pensioners(8)), mortality=tables())
    (leg,), block, alpha = book.legs(YEAR), Block(YEAR, 120), 1e-8
    up, down = (
        leg.log_mgf(block, [block.scenarios(book.mortality)], CURVE, sign * alpha)[0]
        for sign in (1, -1)
    )
    assert (up - down) / 2 / alpha == pytest.approx(book.member_values(valuation()).sum(), rel=1e-6)
    assert np.sqrt(up + down) / alpha == pytest.approx(normal_deviation(book), rel=5e-3)
