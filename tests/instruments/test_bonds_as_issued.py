"""Triggers on several countries and on a book's claims, and a bond's model beside history."""

import numpy as np
import pytest
from convolution import below, layer_mean, passing_chance, step_density
from scipy import stats

import longeva as lv
from longeva.instruments import LossRatioBond
from longeva.instruments.index_record import index_record
from longeva.models import JumpDiffusion, Jumps, Pandemics, calibrate_pandemics
from longeva.mortality import ObservedMortality
from longeva.simulation import Block

TABLE = lv.LifeTable([0.01] * 100 + [1])
LAYER = {"face": 1, "attachment": 1.3, "exhaustion": 1.5, "spread": 0.02}
PUBLISHED = {"drift": -0.01, "volatility": 0.0302, "jump_rate": 0.0536}
PUBLISHED |= {"jump_mean": -0.0233, "jump_deviation": 0.1028}


def today(paths=8192, year=2026):
    simulation = lv.Simulation(paths=paths, workers=1)
    return lv.Valuation(year=year, curve=lv.FlatCurve(rate=0), simulation=simulation)


def observed(rates, first=2000):
    """Made-up data, with each year's rate at all of ten ages."""
    deaths = 1e6 * np.broadcast_to(rates, (10, np.shape(rates)[-1]))
    years = first + np.arange(deaths.shape[1])
    return ObservedMortality(
        ages=np.arange(40, 50), years=years, deaths=deaths, exposures=np.full(deaths.shape, 1e6)
    )


@pytest.mark.parametrize("needed", [1, 2, 3])
def test_k_of_n_independent_countries_attach_with_the_binomial_chance(needed):
    flu = {"rate": 0.2, "size": 1.0}
    bond = lv.CatastropheBond(
        mortality={name: Jumps(base=TABLE, pandemics=flu, name=name) for name in "abc"},
        index={"ages": ["40-49"], "countries": list("abc")},
        trigger="any-country",
        countries_needed=needed,
        term=1,
        **LAYER,
    )
    with pytest.warns(lv.LongevaWarning, match="together"):
        loss, error = lv.measure(bond, today()).expected_loss
    assert loss == pytest.approx(stats.binom.sf(needed - 1, 3, -np.expm1(-0.2)), abs=4 * error)


def test_more_countries_than_triggers_are_refused():
    with pytest.raises(lv.InputError, match="countries_needed: the bond has 1 trigger"):
        lv.CatastropheBond(mortality=TABLE, countries_needed=2, term=1, **LAYER)


def life_book(**columns):
    members = lv.Members(age=45, sex="male", sum_assured=1000, count=2000, term=5, **columns)
    return lv.LifeBook(members=members, mortality=TABLE, individual_risk="each-life")


def test_a_loss_ratio_follows_the_binomial_count_of_deaths():
    measures = lv.measure(LossRatioBond(book=life_book(), term=1, **LAYER), today())
    deaths = np.arange(200)
    truth = stats.binom.pmf(deaths, 2000, 0.01) @ np.clip((deaths / 20 - 1.3) / 0.2, 0, 1)
    loss, error = measures.expected_loss
    assert loss == pytest.approx(truth, abs=4 * error)
    assert measures.losses.spread_multiple.value == pytest.approx(0.02 / loss)
    assert measures.losses.par_spread_multiple.value == pytest.approx(1)


def test_a_ratio_to_premiums_is_claims_over_premiums():
    layer = LAYER | {"attachment": 0.6, "exhaustion": 1.0}
    book = life_book(annual_premium=12.5).replace(individual_risk="none")
    bond = LossRatioBond(book=book, ratio_to="premiums", term=2, **layer)
    assert lv.price(bond, today()).legs["principal lost"].value == pytest.approx(0.5)
    with pytest.raises(lv.InputError, match="ratio_to: the book has no premiums in year 1"):
        lv.price(bond.replace(book=life_book()), today())


def test_years_before_the_valuation_are_steered_under_a_stated_base():
    index = JumpDiffusion(**PUBLISHED, level=0.0087, base_year=2017)
    bond = lv.CatastropheBond(mortality=index, base_level=0.0087, term=3, **LAYER)
    step = step_density(*PUBLISHED.values())

    def chance(level):
        return passing_chance(step, [below(np.inf)] * 8 + [below(level)] * 3)

    leg = bond.cover(2026)[0]
    steered, plain = (today().run([one])[0].present_values.mean() for one in (leg.alone(), leg))
    assert steered.value == pytest.approx(layer_mean(chance, 1.3, 1.5), abs=4 * steered[1])
    assert steered.standard_error < plain.standard_error / 5


def test_several_episodes_give_their_profile_sizes_and_rate():
    profile, rates = np.linspace(1, 0.1, 10)[:, None], np.full((10, 41), 0.01)
    sizes = {5: 0.1, 20: 0.4, 30: 0.05}
    for year, size in sizes.items():
        rates[:, [year]] *= np.exp(size * profile)
    with pytest.warns(lv.LongevaWarning, match="3 episodes in 40 years"):
        found = calibrate_pandemics(observed(rates), [2005, 2020, 2030])
    logs = np.log(list(sizes.values()))
    law = stats.lognorm(logs.std(ddof=1), scale=np.exp(logs.mean()))
    assert (found.rate, found.size, found.size_deviation) == pytest.approx(
        (3 / 40, law.mean(), law.std())
    )
    assert list(found.profile.values()) == pytest.approx(profile[:, 0])
    with pytest.raises(lv.InputError, match="did not rise in 2010"):
        calibrate_pandemics(observed(rates), [2005, 2010])


def test_a_pareto_size_has_its_tail():
    flu = Pandemics(rate=0.01, size=0.2, size_tail=2)
    rises = flu.factor(Block(2026, 100, paths=4096), "flu", False, None)
    first = rises[(rises > 0).argmax(axis=0), np.arange(4096)]
    assert stats.kstest(first[first > 0], stats.pareto(2, scale=0.1).cdf).pvalue > 0.01


def test_the_record_sets_each_past_term_beside_the_models_chance():
    rates = np.full(24, 0.01)
    rates[21] = 0.0128
    index = JumpDiffusion(drift=0.0002, volatility=0.02, level=0.01)
    data = {"male": observed(rates), "female": observed(rates)}
    bond = lv.CatastropheBond(
        mortality=index, index={"ages": ["40-49"]}, history=data, term=1, **LAYER
    )
    with pytest.warns(lv.LongevaWarning, match="struck in 2021 .* reach 1.28 times"):
        record = index_record(bond, today())["index_record"]
    past = dict(zip(record["past_starts"], record["past_levels"], strict=True))
    assert (past[2001], past[2021], past[2022]) == pytest.approx((1, 1.28, 1 / 1.28))
    truth = stats.norm.sf(np.log(record["levels"][:5]) / 0.02)
    errors = np.array(record["probabilities_standard_error"][:5])
    assert (np.abs(record["probabilities"][:5] - truth) < 4 * errors).all()
