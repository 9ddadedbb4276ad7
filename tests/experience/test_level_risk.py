"""Level risk in a valuation, in the variance split, in hedges and in the one-year value at risk."""

import pickle

import numpy as np
import pytest
from made_up_schemes import FORCE, PERIOD, TABLE, history, scheme

import longeva as lv
from longeva.errors import InputError, LongevaWarning
from longeva.models import UncertainLevel
from longeva.mortality import ImprovementScale
from longeva.simulation import Block, Cells
from longeva.simulation.factors import factored

YEAR = 2026
VALUATION = lv.Valuation(
    year=YEAR, curve=lv.FlatCurve(rate=0.03), simulation=lv.Simulation(paths=4096, workers=1)
)


def studied(frame, **terms):
    return lv.Experience(history=history(frame), **{"expected": TABLE, "period": PERIOD} | terms)


def pensions(mortality, count=1000):
    members = lv.Members(age=70, sex="male", annual_amount=1, count=count)
    return lv.AnnuityBook(members=members, mortality=mortality, individual_risk="none", frequency=1)


def annuity(multiplier):
    """At 70, in arrears at 3%."""
    alive = np.exp(-multiplier * np.cumsum(FORCE[70:120]))
    return alive @ 1.03 ** -np.arange(1, 51)


def multipliers(basis, population="male", age=70):
    paths = Block(YEAR, 1, 4096, sampling="sobol").scenarios(basis)
    return paths.mu(population, age, YEAR)[0] / FORCE[age]


def test_one_lognormal_multiplier_serves_all_ages_and_sexes():
    basis = UncertainLevel(base=TABLE, level_uncertainty=0.2)
    drawn = multipliers(basis)
    assert drawn == pytest.approx(multipliers(basis, "female", 95))
    assert (drawn.mean(), np.log(drawn).std()) == pytest.approx((1, 0.2), 1e-3)
    assert basis.central(YEAR, 1).mu("male", 70, YEAR).item() == pytest.approx(FORCE[70])
    assert basis.without("level") is basis.base


def test_the_value_has_the_distribution_that_quadrature_gives():
    basis = UncertainLevel(base=TABLE, level_uncertainty=0.1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    values = 1000 * np.array([annuity(np.exp(0.1 * z - 0.005)) for z in nodes])
    mean = np.average(values, weights=weights)
    assert lv.value_book(pensions(basis), VALUATION).best_estimate == pytest.approx(mean, 1e-3)
    split = lv.split_variance(pensions(basis), VALUATION)
    variance = np.average((values - mean) ** 2, weights=weights)
    assert split.parts["level"].value == pytest.approx(variance, 0.03)
    assert split.shares["level"].value == pytest.approx(1)


def test_the_experience_replaces_the_level_uncertainty_that_was_its_prior():
    prior = UncertainLevel(base=TABLE, level_uncertainty=0.1)
    experience = studied(scheme(1000, level=0.8), expected=prior, weighting="lives")
    deaths, expected = experience.ratios().iloc[0][["deaths", "expected"]]
    drawn = multipliers(experience.basis())
    assert drawn.mean() == pytest.approx((100 + deaths) / (100 + expected), 1e-4)
    assert np.log(drawn).std() == pytest.approx((100 + deaths) ** -0.5, 1e-2)
    known = experience.basis().without("level")
    assert not known.is_stochastic
    assert multipliers(known).item() == pytest.approx(drawn.mean(), 1e-4)


def test_no_deaths_gives_the_prior():
    frame = scheme(300)
    with pytest.warns(LongevaWarning, match="no deaths"):
        experience = studied(frame[~frame.died], prior_uncertainty=0.1, factors=("region",))
    drawn = multipliers(experience.basis(), "male; region: north")
    assert (drawn.mean(), np.log(drawn).std()) == pytest.approx((1, 0.1), 1e-3)
    assert experience.to_dict()["level"]["estimate"] == 1


def test_a_prior_that_the_data_contradict_is_pointed_out():
    with pytest.warns(LongevaWarning, match="all but rules out"):
        studied(scheme(3000, level=0.5), prior_uncertainty=0.05).basis()


def test_a_difference_between_the_sexes_that_the_basis_omits_is_pointed_out():
    with pytest.warns(LongevaWarning, match="clearly varies with sex"):
        studied(scheme(3000, level=0.8, male=1.5)).basis()


@pytest.fixture(scope="module")
def rated():
    frame = scheme(20_000, male=1.3, north=1.25)
    return studied(frame, factors=("sex", "region"), credibility="full", weighting="lives")


def test_each_path_draws_the_fitted_parameters(rated):
    basis, fit = pickle.loads(pickle.dumps(rated.basis())), rated.fit()
    names = ("female; region: north", "male; region: north", "female; region: south")
    base, male, south = (np.log(multipliers(basis, name)) for name in names)
    drawn = np.array([base, male - base, south - base])
    assert drawn.mean(axis=1) == pytest.approx(list(fit.parameters.values()), abs=1e-3)
    assert np.cov(drawn) == pytest.approx(fit.covariance, rel=0.02, abs=1e-5)
    average = multipliers(basis, "female").mean()
    assert np.exp(south.mean()) < average < np.exp(base.mean())


def test_the_force_stays_in_factor_form(rated):
    paths = Block(YEAR, 1, 64).scenarios(rated.basis("gompertz"))
    form = factored(paths.force(Cells("male; region: south", np.arange(60, 70), YEAR)), 10, 64)
    assert form.factors[0] is paths.factor_arrays[0]


def test_a_rated_basis_expects_the_deaths_that_it_was_fitted_to(rated):
    again = rated.replace(expected=rated.basis(), factors=(), credibility="bayesian")
    for column in ("sex", "region"):
        assert again.ratios(column).ratio.tolist() == pytest.approx([1, 1])


def test_members_find_their_populations_by_column_and_band():
    terms = {"factors": ("region", "annual_amount"), "bands": {"annual_amount": [5000]}}
    basis = studied(scheme(1000), **terms).basis()
    columns = {"region": np.array(["North ", "south"]), "annual_amount": np.array([4999.0, 5000])}
    assert basis.populations_of(np.array(["male", "female"]), columns).tolist() == [
        "male; region: north; annual_amount: under 5,000",
        "female; region: south; annual_amount: 5,000 and over",
    ]
    with pytest.raises(InputError, match="It has: north, south"):
        basis.populations_of(np.array(["male"] * 2), columns | {"region": np.array(["", "east"])})


def test_a_law_improves_from_the_middle_of_the_experience():
    improving = lv.TableBasis(table=TABLE, base_year=2000, improvement=ImprovementScale([0.02]))
    frame = scheme(3000)
    experience = studied(frame, expected=improving)
    alpha, beta = (experience.fit("gompertz").parameters[name] for name in ("alpha", "beta"))
    middle = 1970 + frame.exit_date.mean().timestamp() / 86400 / 365.25
    force = experience.basis("gompertz").central(YEAR, 1).mu("female", 65, YEAR).item()
    assert force == pytest.approx(np.exp(alpha + beta * 65.5) * 0.98 ** (YEAR + 0.5 - middle), 2e-3)


@pytest.mark.parametrize("count", [2000, 10_000_000])
def test_one_year_reveals_as_much_of_the_level_as_its_deaths_can(count):
    book = pensions(UncertainLevel(base=TABLE, level_uncertainty=0.1), count)
    found = lv.one_year_var(book, VALUATION, {"swap": lv.IndemnitySwap(book=book)}, refits=4000)
    deaths = count * -np.expm1(-FORCE[70])
    revision = 0.1 * np.sqrt(deaths / (deaths + 100))
    loss = annuity(np.exp(-2.5758 * revision)) - annuity(1)
    assert found.value_at_risk.value == pytest.approx(count * loss, 0.03)
    assert found.sources["level"].value_at_risk == found.value_at_risk
    (hedged,) = found.hedges.values()
    assert hedged.value_at_risk.value == pytest.approx(0, abs=1e-9 * count)


def test_an_excess_in_the_pandemic_years_is_pointed_out_unless_they_are_left_out():
    frame = scheme(6000)
    struck = ~frame.died & (frame.entry_date < "2020-01-01") & (frame.index % 25 == 0)
    frame.loc[struck, ["exit_date", "died"]] = np.datetime64("2020-04-15"), True
    with pytest.warns(LongevaWarning, match="in the pandemic years 2020 and 2021"):
        studied(frame).basis()
    studied(frame, exclude_years=(2020, 2021)).basis()


def test_segments_that_share_one_error_in_the_level_pool_their_deaths():
    members = lv.Members(age=70, sex="male", annual_amount=1, count=500, extra={"site": ["a", "b"]})
    first, second = (
        UncertainLevel(base=TABLE, level_uncertainty=0.1, name="both sites") for _ in "ab"
    )
    whole = lv.AnnuityBook(members=members, mortality=first, frequency=1)
    split = whole.replace(mortality_by="site", segments={"a": first, "b": second})
    one, two = (lv.one_year_var(book, VALUATION, refits=200) for book in (whole, split))
    assert two.standard_deviation.value == pytest.approx(one.standard_deviation.value)
