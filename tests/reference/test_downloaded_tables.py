"""Tables as their publishers offer them, against the figures that they print."""

import numpy as np
import pandas as pd
import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_mortality, read_scale, read_table


def expectancies(table):
    return [table.life_expectancy(age) for age in range(101)]


@pytest.mark.parametrize("sheet", ["2018-2020", "2005-2007", "1992-1994", "1980-1982"])
def test_the_ons_tables_give_their_printed_life_expectancies(data_dir, sheet):
    path = data_dir / "downloads/nationallifetables3yruk.xlsx"
    printed = pd.read_excel(path, sheet, header=5, engine="calamine")
    for sex, column in ("male", "ex"), ("female", "ex.1"):
        table = read_table(path, sex=sex, options=ReadOptions(sheet=sheet))
        np.testing.assert_allclose(expectancies(table), printed[column], atol=0.05)


def test_the_stray_columns_of_one_ons_sheet_are_named(data_dir):
    path = data_dir / "downloads/nationallifetables3yruk.xlsx"
    with pytest.warns(LongevaWarning, match="topage"):
        table = read_table(path, sex="female", options=ReadOptions(sheet="2012-2014"))
    assert table.life_expectancy(0) == pytest.approx(82.8, abs=0.05)


@pytest.mark.parametrize(("sex", "column"), [("male", 13), ("female", 27)])
def test_the_destatis_table_gives_its_printed_life_expectancies(data_dir, sex, column):
    path = data_dir / "downloads/Sterbetafel2022-2024.csv"
    printed = pd.read_csv(path, sep=";", decimal=",", header=None, skiprows=10, nrows=101)
    np.testing.assert_allclose(expectancies(read_table(path, sex=sex)), printed[column], atol=0.05)


@pytest.mark.parametrize("number", [17, 428, 1152])
def test_the_societys_csv_is_the_same_table_as_its_xtbml(data_dir, number):
    exported = read_table(data_dir / f"downloads/t{number}.csv")
    standard, ages = read_table(f"soa:{number}"), np.arange(25, 101)
    pd.testing.assert_frame_equal(exported.to_frame(), standard.to_frame())
    np.testing.assert_equal(exported.rates(ages), standard.rates(ages))


def test_the_2012_iam_tables_and_scale_g2(data_dir):
    path, ages = data_dir / "downloads/USA_Annuities_2012IAM.csv", np.arange(101)
    with pytest.raises(InputError, match="could each be female q"):
        read_table(path, sex="female")
    options = ReadOptions(columns={"male": "B", "female": "C"})
    for sex, table, scale in ("male", 2581, 2583), ("female", 2582, 2584):
        own = read_table(path, sex=sex, options=options)
        np.testing.assert_equal(own.rates(ages), read_table(f"soa:{table}").rates(ages))
        factors = read_scale(path, sex=sex).factors(ages, 0, 1)
        np.testing.assert_equal(factors, read_scale(f"soa:{scale}").factors(ages, 0, 1))


def test_rp_2014_and_scale_mp_2016(data_dir):
    path, ages = data_dir / "downloads/USA_RP2014_MP2014_PensionPlan.xlsx", np.arange(50, 121)
    options = ReadOptions(sheet="RP2014", columns={"q": "Total Males Healthy Annuitant"})
    with pytest.warns(LongevaWarning, match="blank outside ages 50-120"):
        table = read_table(path, sex="male", options=options)
    np.testing.assert_equal(table.rates(ages), read_table("soa:3123/2").rates(ages))
    scale = read_scale(path, options=ReadOptions(sheet="Improvement Male"))
    pd.testing.assert_frame_equal(scale.to_frame(), read_scale("soa:3386").to_frame())


def test_cdc_wonder_gives_its_own_crude_rates(data_dir):
    path = data_dir / "downloads/cdc_wonder_2018_2022.txt"
    with pytest.warns(LongevaWarning):
        data = read_mortality(path, sex="total")["total"]
    printed = pd.read_csv(path, sep="\t", nrows=18)["Crude Rate"]
    assert data.years.tolist() == [2018, 2019, 2020, 2021]
    np.testing.assert_allclose(1e5 * data.m[:, 0], printed, atol=0.05)


def test_the_who_tables_give_their_own_rates_and_survivors(data_dir):
    path = data_dir / "downloads/xmart.csv"
    printed = pd.read_csv(path, header=None, skiprows=2)[4].to_numpy().reshape(7, -1)
    data = read_mortality(path)["female"]
    np.testing.assert_allclose(data.m[:, -1], printed[0])
    with pytest.warns(LongevaWarning):
        table = read_table(path, sex="female").period(2019)
    alive = [1e5 * table.survival(0, age) for age in data.ages]
    np.testing.assert_allclose(alive, printed[2], rtol=1e-6)
    assert table.life_expectancy(85) == pytest.approx(printed[6][-1])
