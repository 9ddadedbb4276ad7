"""A made-up bond on the United States and the United Kingdom, which 2020 and 2021 exhausted."""

import pytest

from longeva.errors import LongevaError
from longeva.report.answer import paragraphs
from longeva.study import run_study

STUDY = """
format = 1
valuation_year = {year}
curve.flat = 0.02
simulation.paths = 256
mortality.fitted = {{ data = {data}, model = "lc", ages = [20, 89], {years} }}
mortality.jumpy = {{ model = "jumps", base = "fitted", pandemics = {{ rate = 0.02, size = 0.3 }} }}

[instruments.bond]
kind = "catastrophe-bond"
mortality = "jumpy"
index.countries = ["us", "uk"]
index.sexes = {{ male = 0.65, female = 0.35 }}
index.ages = {{ "20-39" = 0.35, "40-59" = 0.55, "60-79" = 0.1 }}
trigger = "any-country"
measurement_years = 2
attachment = {{ us = 1.05, uk = 1.125 }}
exhaustion = {{ us = 1.10, uk = 1.20 }}
face = 100e6
spread = 0.0525
frequency = 4
"""


def run(folder, data_dir, text, **values):
    us, uk = ((data_dir / "hmd" / name).as_posix() for name in ("USA", "GBR_NP"))
    study = (STUDY + text).format(data=f'{{ us = "{us}", uk = "{uk}" }}', **values)
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return run_study(folder / "study.toml")


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
def test_the_settlement_says_that_all_the_principal_is_lost(tmp_path, data_dir):
    settled = 'term = 5\n[settlements.covid]\ninstrument = "bond"\ndata = {data}\n'
    result = run(tmp_path, data_dir, settled, year=2020, years="years = [1990, 2019]")
    entry = result["settlements"]["covid"]
    assert entry["loss_to_date"] == 100e6
    assert entry["net_after_loss"] == pytest.approx(5 * 5.25e6 - 100e6)
    assert "lost all 100m of the principal" in paragraphs(result)[-1]
    assert "receives" not in paragraphs(result)[-1]


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
def test_the_bond_is_not_priced_as_new_two_years_on(tmp_path, data_dir):
    years = "years = [1990, 2021], exclude_years = [2020, 2021]"
    with pytest.raises(LongevaError, match="base_year: the data hold 2020 to 2021"):
        run(tmp_path, data_dir, "term = 3\nbase_year = 2019\n", year=2022, years=years)
