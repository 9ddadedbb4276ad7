"""The 48 factors of the Society of Actuaries' MP-2021 report, tables 1.1 and E.1."""

import pandas as pd
import pytest

import longeva as lv

PRI_2012 = {"male": (3532, 3534, 3610), "female": (3531, 3533, 3609)}


@pytest.mark.parametrize("sex", PRI_2012)
def test_each_factor_comes_out_to_four_decimals(sex, data_dir):
    folder, (employee, retiree, earlier) = data_dir / "improvement", PRI_2012[sex]
    table = lv.read_table(f"soa:{employee}").joined(lv.read_table(f"soa:{retiree}"), 62)
    scales = {
        "MP-2020": lv.read_scale(f"soa:{earlier}"),
        "MP-2021": lv.read_scale(folder / f"scale_mp2021_{sex}.csv"),
    }
    rows = pd.read_csv(folder / "soa_published_annuity_factors.csv").query("sex == @sex")
    assert len(rows) == 24
    for row in rows.itertuples():
        own = scales[row.scale].cohort(table, base_year=2012, age=row.age, year=2021)
        terms = {"timing": "advance", "frequency": 12, "deferral": max(62 - row.age, 0)}
        factor = own.annuity(row.age, row.interest, method="woolhouse", **terms)
        assert round(factor, 4) == row.published
