"""One run of the replication, against separate recomputations and the committed page."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from longeva.readers import read_curve, read_mortality, read_scale, read_table
from longeva.replication import replicate
from longeva.replication.page import validation_page
from longeva.replication.peers import compare_with_r
from longeva.replication.running import CHECKS
from longeva.replication.tolerances import Printed

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
CLP = "Cox, Lin and Pedersen 2009"


def each(name, keys, figures):
    return dict(zip((name.format(key) for key in keys), figures.split(), strict=True))


SEXES = ("male", "female")
# Each from a short calculation that shares no code with Longeva, to the digits that it kept.
# A figure ending in "k" is in thousands, and in "m" millions.
RECOMPUTED = {
    **each("λ, {}, at 7%", SEXES, "0.1836 0.2264"),
    **each("λ, {}, on Treasuries", SEXES, "0.1456 0.1835"),
    **each("Market value, {}", SEXES, "125.67 135.45"),
    **each("Reinsurance premium, {}, at 7%", SEXES, "11,409 44,007"),
    **each("Reinsurance premium, {}, on Treasuries", SEXES, "11,483 44,429"),
    **each("Binomial reinsurance premium, {}, at 7%", SEXES, "11,413 44,003"),
    **each("Total premium, {}, at 7%", SEXES, "99,464,268 107,215,704"),
    "Straight bond, male, on Treasuries": "10,078,090",
    **each("Reinsurance premium, male, {}% expenses", (4, 6, 8), "738,065 14,309 0"),
    **each("Reinsurance premium, female, {}% expenses", (4, 6, 8), "768,292 50,636 0"),
    "Survivors, mean, shock of 1%": "5,675",
    "Survivors, minimum, shock of 50%, with υ = 1": "5,850",
    "Annuities, minimum, shock of 50%, with υ = 1": "100,747,834",
    "Bond, maximum, shock of 50%, with υ = 1": "9,728,066",
    **each("λ, {}, at 7%, with 11/24", SEXES, "0.17906 0.23110"),
    "Term insurance λ, single premium, at 6.5%, on first-year rates": "0.1930",
    "Swap's life leg, normal, at 6.5%, on first-year rates": "53,333",
    "Balancing sum insured, normal, at 6.5%, on first-year rates": "3,217",
    "EIB bond's λ, on October's curve": "0.2524",
    "Survivors at the men's λ, mean, shock of 1%": "5,675",
    **each("Life benefits at ε = {}", (0.1, -0.1, 0.5), "-5.28% 4.99% -30.51%"),
    **each("Annuities at ε = {}", (0.1, -0.1, 0.5), "2.34% -2.16% 14.39%"),
    "Swap's annuity leg, normal, on Treasuries": "1,732",
    "Swap's life leg, normal, at 6.5%": "33k",
    "Annuity λ, on Treasuries": "0.1289",
    "Term insurance λ, single premium, at 6.5%": "0.41",
    **each("Two-factor λ, {}, at 7%", SEXES, "0.2533 0.3245"),
    **each("Two-factor λ, {}, on Treasuries", SEXES, "0.2141 0.2799"),
    "Drift α": "-0.0101",
    "Volatility σ, with jumps": "0.0302",
    **each("Jump {}", ("rate Λ", "mean m", "deviation s"), "0.0535 -0.0232 0.1030"),
    **each("{} without jumps", ("Drift", "Volatility"), "-0.0101 0.0388"),
    "Swiss Re bond's λ": "1.527",
    "Pandemic's size": "0.9637",
    "Age that the pandemic hits hardest": "28",
    **each("Trend reduction's {}", ("size ζ", "profile F(75)"), "0.0207 0.344"),
    "Age with the largest trend reduction": "0",
    **each("Call at 0.{}", (775, 780, 785, 790, 795), "180k 77k 27k 7.4k 1.6k"),
    "Call at 0.775, index from 2005": "108k",
    "Call at 0.775, Human Mortality Database": "433k",
    **each("Markup at 3%, men, aged 65, {} ruin", ("5%", "1%"), "4.2% 6.1%"),
    **each("Markup at 3%, women, aged 65, {} ruin", ("5%", "1%"), "3.7% 5.3%"),
    "Underpricing, men, aged 65": "1.7%",
    **each("Rise in the bond at {}, aged 65 in 1990", ("3%", "5%"), "0.72% 0.64%"),
    "Covariance with consumption, 1960-95": "-0.0015%",
}


@pytest.fixture(scope="module")
def replication(request):
    """With the real data where there is any, so that the other figures are always tested."""
    try:
        return replicate(request.getfixturevalue("data_dir"))
    except pytest.skip.Exception:
        return replicate()


@pytest.fixture
def figure(replication):
    def named(name):
        (found,) = (one for one in replication.figures if one.name == name)
        if found.computed is None:
            pytest.skip(found.remark)
        return found

    return named


@pytest.fixture(scope="module")
def peers(data_dir):
    return compare_with_r(data_dir / "peer-results")


@pytest.mark.parametrize(("name", "text"), RECOMPUTED.items())
def test_a_figure_is_that_of_a_separate_recomputation(figure, name, text):
    found, unit = figure(name), {"k": 1e3, "m": 1e6}.get(text[-1], 1)
    expected = Printed(text.rstrip("km"))
    tolerance = unit * expected.rounding + 3 * (found.standard_error or 0)
    assert found.computed == pytest.approx(unit * expected.value, abs=tolerance)


@pytest.mark.parametrize(
    "source", ["Lin and Cox 2004, table 5", f"{CLP}, table 2", "Standard Ultimate Life Table"]
)
def test_tables_that_need_no_stand_in_are_reproduced(replication, source):
    assert {one.status for one in replication.figures if one.source == source} == {"reproduced"}


@pytest.mark.parametrize(("term", "gap"), [("a", 0.026), ("b", 0.0071)])
def test_cox_lin_and_pedersens_table_1_below_age_90(figure, term, gap):
    rows = [figure(f"{term}({age})") for age in range(90)]
    assert max(abs(row.computed - row.published) for row in rows) <= gap


def test_the_swiss_re_price_of_risk_without_jumps(figure):
    def spread(price_of_risk):
        # So far out, paths that pass a level in two years are too rare to count.
        def distorted(level):
            years = np.arange(1, 4)
            law = stats.norm(years * (-0.01 - 0.0388**2 / 2), 0.0388 * np.sqrt(years))
            return stats.t.cdf(stats.norm.ppf(law.sf(math.log(level)).sum()) + price_of_risk, 6)

        discount = 1.025 ** -np.arange(1.0, 4)
        return integrate.quad(distorted, 1.3, 1.5)[0] / 0.2 * discount[-1] / discount.sum()

    expected = optimize.brentq(lambda value: spread(value) - 0.0135, 1, 5, xtol=1e-5)
    assert figure("Swiss Re bond's λ without jumps").computed == pytest.approx(expected, abs=0.002)


def test_the_eib_price_of_risk_returns_the_issue_price(figure, data_dir):
    men = read_mortality(data_dir / "hmd/GBRTENW")["male"].select(ages=(65, 89), years=(2003, 2003))
    shifted = stats.norm.ppf(np.exp(-men.m[:, 0].cumsum())) + figure("EIB bond's λ").computed
    gilts = read_curve(next(data_dir.glob("yields/GLC*")), "2004-11-30")
    assert 50 * stats.t.cdf(shifted, 6) @ gilts.discount(np.arange(1, 26)) == pytest.approx(540)


def test_the_largest_underpricing_by_scale_aa(figure):
    ages, years = np.arange(85, 116), np.arange(31)

    def last_survivor_annuity(scales):
        dead = 1
        for table, falls in zip(("soa:885", "soa:884"), scales, strict=True):
            q = read_table(table).rates(ages, 2000)
            dead = dead * (1 - np.cumprod(1 - np.where(q < 1, q * (1 - falls) ** years, 1)))
        return (1 - dead) @ 1.03 ** -(years + 1.0)

    scale_aa = [1 - read_scale(name).factors(ages, 0, 1) for name in ("soa:924", "soa:923")]
    expected = last_survivor_annuity([0.0113, 0.0113]) / last_survivor_annuity(scale_aa) - 1
    assert figure("Underpricing, couples, 100%, aged 85").computed == pytest.approx(expected)


def test_every_figure_is_plain_json_and_none_is_reproduced_by_longevas_own_noise(replication):
    json.dumps(replication.to_dict(), allow_nan=False)
    assert len({one.name for one in replication.figures}) == len(replication.figures)
    for one in replication.figures:
        if one.status in ("reproduced", "explained") and one.standard_error:
            assert one.standard_error < 0.05 * abs(one.published)


def test_no_reading_found_by_search_counts_as_reproduced(replication):
    found = [one for one in replication.figures if one.readings_tried]
    assert {one.status for one in found} == {"explained", "differs"}
    assert all("Readings tried" in one.note and "fitted" in one.note for one in found)


def test_a_noise_of_one_explains_all_of_lin_and_coxs_table_3(replication):
    found = [one.status for one in replication.figures if one.name.endswith("υ = 1")]
    assert found == ["explained"] * 140


def test_a_certain_part_earns_no_status(figure):
    assert figure("Straight bond, male, at 7%").status == "trivial"
    assert figure("Reinsurance premium, male, 8% expenses").status == "trivial"
    assert figure("Mortality bond, male, on Treasuries").status == "differs"


def test_a_close_log_rate_is_a_close_rate(figure):
    for row in (figure(f"a({age})") for age in range(104)):
        assert (row.status == "differs") == (abs(row.computed - row.published) > 0.05005)


def test_every_value_agrees_with_r(peers):
    rows = [row for topic in peers.values() for row in topic]
    assert [row for row in rows if not 0 < row.agreeing == row.compared] == []
    assert len({row.subject for row in peers["StMoMo's fits"]}) == 13


def test_the_validation_page_is_current(replication, peers):
    page = validation_page(replication, peers)
    fix = "run: python -m longeva.replication.page DATA > docs/validation.md"
    assert PAGE.read_text(encoding="utf-8").splitlines() == page.splitlines(), fix
    assert all(f"`{name}`" in page for check in CHECKS for name in check.files)
