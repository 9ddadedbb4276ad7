"""A study's `[curve]`, `[inflation]`, `[increases]` and `[economy]`. Every rate is made up."""

import pytest

from longeva import Economy, Increases, Inflation, InputError, load_study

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
    assert study.economy == Economy(interest_volatility=0.01, mean_reversion=0.05)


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
