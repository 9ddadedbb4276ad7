"""A study's `[curve]`, `[inflation]`, `[increases]` and `[economy]`. Every rate is made up."""

import pytest

from longeva import Economy, Increases, Inflation, InputError, NelsonSiegel, load_study
from longeva.errors import LongevaWarning

PRICES = """
[inflation.cpi]
below = "rpi"
wedge = 0.01
[inflation.rpi]
flat = 0.032
volatility = 0.015
"""


@pytest.fixture
def load(tmp_path):
    def load(tables="", curve="flat = 0.04", when="valuation_date = 2026-03-31", **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        text = f'format = 1\n{when}\n[curve]\n{curve}\n[mortality.m]\ntable = "soa:885"\n{tables}'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return load_study(tmp_path / "study.toml")

    return load


def test_increases_name_their_index_and_an_index_the_one_it_is_below(load):
    study = load(
        PRICES + '[increases.lpi]\nindex = "cpi"\nfloor = 0.0\ncap = 0.025\nmonth = 4\n'
        "[economy]\ninterest_volatility = 0.01\nmean_reversion = 0.05\n"
    )
    cpi = Inflation(below=Inflation(flat=0.032, volatility=0.015), wedge=0.01)
    assert study.increases == {"lpi": Increases(index=cpi, floor=0, cap=0.025, month=4)}
    assert study.valuation.economy == Economy(interest_volatility=0.01, mean_reversion=0.05)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ('[increases.a]\nindex = "rpix"', r'increases.a.index: .*Did you mean "rpi"'),
        (
            '[increases.a]\nindex = "rpi"\nfloor = 0.05\ncap = 0.03',
            "increases.a.cap: 0.03 is below",
        ),
        ('[inflation.a]\nbelow = "a"\nwedge = 0.01', "in a circle"),
        ("[inflation.a]\nflat = 3.2", r"inflation.a.flat: .*write 3.2% as 0.032"),
        ("[inflation.a]\nrate = 0.03", "inflation.a.rate: this key is not known.*flat"),
        ("[economy]", "economy.interest_volatility: this key is required"),
    ],
)
def test_impossible_terms_are_named(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(PRICES + tables)


QUOTES = 'kind = "zero"\nmaturities = [1, 5, 10, 20]\nrates = [0.03, 0.034, 0.037, 0.038]\n'


def dated(day):
    return f"date,term,zero rate\n{day},1,0.03\n{day},10,0.04\n"


@pytest.mark.parametrize(
    ("curve", "rate"),
    [
        ("flat = 0.04\nspread = 0.005", 0.045),
        ('kind = "segments"\nrates = [0.04, 0.05, 0.06]', 0.05),
        ('kind = "forward"\nrates = [0.03]\nspread = -0.01', 0.02),
        (QUOTES + 'fit = "smith-wilson"\nultimate_forward_rate = 0.033\nspread = 0.01', 0.047),
        ('file = "r.csv"\nfit = "smith-wilson"\nultimate_forward_rate = 0.033\nalpha = 0.1', 0.04),
    ],
)
def test_each_kind_of_curve(load, curve, rate):
    built = load(curve=curve, r=dated("2026-03-31")).valuation.curve
    assert built.discount(10) ** -0.1 - 1 == pytest.approx(rate, abs=1e-10)


def test_a_study_fits_nelson_siegel_to_its_quotes(load):
    quotes, fitted = (load(curve=QUOTES + fit) for fit in ("", 'fit = "nelson-siegel"'))
    assert fitted.valuation.curve == NelsonSiegel.fit(quotes.valuation.curve)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ('flat = 0.04\nfit = "nelson-siegel"', "curve.fit: only zero rates and par yields"),
        ("flat = 0.04\nspread = 0.5", r"curve.spread: .*write 0.5% as 0.005"),
        ("flat = 0.04\nspred = 0.005", 'curve.spred: .*Did you mean "spread"'),
        (QUOTES + "alpha = 0.1", "curve.alpha: this has no effect"),
        (QUOTES + 'fit = "smith-wilson"', "curve.ultimate_forward_rate: this key is required"),
        (QUOTES + 'fit = "nelson-siegel"\nextrapolation = "flat-zero"', "no effect on a fitted"),
        ('kind = "smith-wilson"', "curve.kind: .*set `fit`"),
        ('kind = "forward"\nrates = [0.03]\nfirst_year = 2018', "first forward rate is for 2018"),
    ],
)
def test_impossible_curves_are_named(load, curve, message):
    with pytest.raises(InputError, match=message):
        load(curve=curve)


@pytest.mark.parametrize("day", ["2025-03-31", "2026-12-31"])
def test_rates_from_far_off_the_valuation_date_are_refused(load, day):
    with pytest.raises(InputError, match=f"curve.date: the rates are dated {day}.*2026-03-31"):
        load(curve='file = "r.csv"\nspread = 0.01', r=dated(day))
    with pytest.raises(InputError, match=f"inflation.rpi.date: the rates are dated {day}"):
        load('[inflation.rpi]\nfile = "r.csv"', r=dated(day))


@pytest.mark.parametrize(
    ("when", "day"),
    [("valuation_date = 2026-03-31", "2025-12-31"), ("valuation_year = 2026", "1996-08-15")],
)
def test_stale_rates_warn(load, when, day):
    with pytest.warns(LongevaWarning, match=f"curve: the rates are dated {day}"):
        load(curve='file = "r.csv"', when=when, r=dated(day))


def test_segment_rates_may_look_back(load):
    study = load(curve='file = "r.csv"', r="month,first,second,third\n2025-02,4,5,6\n")
    assert study.valuation.curve.rates == (0.04, 0.05, 0.06)


def test_inflation_from_a_file(load):
    tables = '[inflation.cpi]\nfile = "r.csv"\nkind = "forward"\nvolatility = 0.01'
    index = load(tables, r="year,CPI\n2026,0.04\n2027,0.02\n").inflation["cpi"]
    assert index.forward_rises([1, 2, 9]) == pytest.approx([0.04, 0.02, 0.02])
    assert index.volatility == 0.01
