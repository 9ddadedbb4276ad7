"""Made-up figures in the layouts of statistical offices and of the Society of Actuaries."""

import gzip

import numpy as np
import pytest
from made_up_tables import advised, after_advice, saved
from typer.testing import CliRunner

from longeva.cli.app import app
from longeva.errors import InputError, LongevaWarning
from longeva.readers import read_mortality, read_scale, read_table

EUROSTAT = "indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
    f"{what},{sex},Y{age},{geo},2019,{value * (1 + (geo == 'YY') + (sex == 'M'))},\n"
    for geo in ("XX", "YY")
    for sex in "FM"
    for what, values in (("PROBDEATH", (0.01, 0.02)), ("LIFEXP", (21, 20)))
    for age, value in zip((70, 71), values, strict=True)
)
PACKED = (
    "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
    "A,PROBDEATH,F,Y70,XX\t0.01 \t0.011 p\nA,PROBDEATH,F,Y71,XX\t0.02 e\t0.021 \n"
    "A,PROBDEATH,F,TOTAL,XX\t: \t: \n"
)
GERMAN = (
    "Tabelle;;;;\n;männlich;;weiblich;\n;Sterbewahrscheinlichkeit [q(x)];;"
    "Sterbewahrscheinlichkeit [q(x)];\n2018/20;;;;\n70 Jahre;0,02;e;0,01;e\n"
    "71 Jahre;0,04;e;0,02;e\n__________\nStand: 01.02.2021 / 10:00:00\n"
)
BY_INDICATOR = (
    ",,2019,2019\nIndicator,Age Group,Male,Female\n"
    "qx - probability of dying,70 years,0.02,0.01\nqx - probability of dying,71 years,0.04,0.02\n"
    "lx - number left alive,70 years,80000,90000\nlx - number left alive,71 years,78400,89100\n"
)
LABELLED = "Geschlecht;Jahr;Alter;qx\n" + "".join(
    f"{sex};2019;{age};{q}\n" for sex in ("Frauen", "Männer") for age, q in ((70, 0.01), (71, 0.02))
)


@pytest.mark.parametrize(
    ("text", "where"),
    [(EUROSTAT, {"geo": "XX"}), (PACKED, {}), (GERMAN, {}), (BY_INDICATOR, {}), (LABELLED, {})],
    ids=["eurostat", "packed", "german", "indicators", "labelled"],
)
def test_downloads_need_only_the_sex(tmp_path, text, where):
    data = read_mortality(saved(tmp_path, text), where=where)["female"]
    assert (data.ages.tolist(), data.years[0]) == ([70, 71], 2019)
    assert data.q[:, 0] == pytest.approx([0.01, 0.02])


def test_several_countries_are_told_apart_by_the_advice(tmp_path):
    table = after_advice(read_table, saved(tmp_path, EUROSTAT), sex="female")
    assert table.to_frame()["q"].to_dict() == {70: 0.01, 71: 0.02}


def test_a_query_of_deaths_and_population(tmp_path):
    rows = [
        '"Notes"\t"Year"\t"Year Code"\t"Ten-Year Age Groups"\tDeaths\tPopulation\tCrude Rate',
        '\t"2010"\t"2010"\t"65-74 years"\t200\t10000\t2000.0',
        '\t"2010"\t"2010"\t"75-84 years"\t250\t5000\t5000.0',
        '\t"2010"\t"2010"\t"85+ years"\t300\tNot Applicable\tNot Applicable',
        '\t"2010"\t"2010"\t"Not Stated"\t11\tNot Applicable\tNot Applicable',
        '\t"2011 (partial)"\t"2011"\t"65-74 years"\t90\t10000\t900.0',
        '"---"',
        '"Gender: Female"',
        '"Calculate Rates Per: 100,000"',
    ]
    with pytest.warns(LongevaWarning) as caught:
        data = read_mortality(saved(tmp_path, "\n".join(rows), "query.txt"))["female"]
    assert (data.years.tolist(), data.m.tolist()) == ([2010], [[0.02], [0.05]])
    said = " ".join(str(warning.message) for warning in caught)
    assert all(words in said for words in ("not a whole year", "no stated age", "from age 85"))


def test_a_population_of_unknown_date_is_confirmed_by_the_advice(tmp_path):
    path = saved(tmp_path, "year,age,deaths,population\n2000,70,20,1000\n")
    with pytest.warns(LongevaWarning, match="mid-year") as caught:
        read_mortality(path, sex="male")
    assert read_mortality(path, sex="male", **advised(caught[0].message))["male"].m.item() == 0.02


@pytest.mark.parametrize("packed", [("Deaths", "Exposures"), ("Exposures",)])
def test_a_folder_of_compressed_files(tmp_path, packed):
    for kind, figure in ("Deaths", 5), ("Exposures", 100):
        text = f"Year Age Female Male\n2001 80 {figure} {figure}\n".encode()
        name = f"{kind}_1x1.txt" + ".gz" * (kind in packed)
        (tmp_path / name).write_bytes(gzip.compress(text) if kind in packed else text)
    for source in tmp_path, tmp_path / "Exposures_1x1.txt.gz":
        assert read_mortality(source)["female"].m.item() == 0.05


def export(content, *tables, name="Made up - Female"):
    lines = [f"Table Name:,{name},", f"Content Type:,{content},"]
    for number, (axes, rows) in enumerate(tables, start=1):
        lines += ["", f"Table # ,{number},", f"Table Description:,Part {number},"]
        lines += [f'"Row, Column (if applicable)->AxisName:",{axes}', "", f"Row\\Column,{rows}"]
    return "\n".join(lines)


ULTIMATE = "Age", "1\n61,0.03\n62,0.04\n63,1"


def test_the_societys_export_of_a_select_table(tmp_path):
    select = "Age,Duration", "1,2\n60,0.01,0.02\n61,0.015,0.025"
    path = saved(tmp_path, export("Insured Lives Mortality", select, ULTIMATE))
    assert read_table(path).at_issue(60).rates(np.arange(60, 64)).tolist() == [0.01, 0.02, 0.04, 1]
    with pytest.raises(InputError, match="holds female figures, not male"):
        read_table(path, sex="male")


def test_the_societys_export_of_several_tables_or_of_other_things(tmp_path):
    path = saved(tmp_path, export("CSO / CET", ULTIMATE, ("Age", "1\n61,0.05\n62,1")))
    with pytest.raises(InputError, match=r"table\.csv/2  Part 2"):
        read_table(path)
    assert read_table(f"{path}/2").q(61) == 0.05
    scale = saved(tmp_path, export("Projection Scale", ("Age,Year", "2020,2021\n60,0.01,0.02")))
    assert read_scale(scale).to_frame().loc[60, 2021] == 0.02
    with pytest.raises(InputError, match="not a mortality table"):
        read_table(saved(tmp_path, export("Termination Voluntary", ULTIMATE)))
    with pytest.raises(InputError, match=r'row 10: "O\.04" is not a number'):
        read_table(saved(tmp_path, export("CSO / CET", ULTIMATE).replace("0.04", "O.04")))


@pytest.mark.parametrize(
    ("text", "flags", "shown"),
    [
        ("age,M,V\n99,0.4,0.3\n", ["--columns", "female=V"], "0.300000"),
        ("age,improvement\n60,0.0125\n", [], "1.25%"),
        ("year,age,deaths,exposure\n2000,60,1,99\n", ["--sex", "male"], "longeva fit"),
        ("age,M,V\n99,0.4,0.3\n", [], '`--columns male="M" --columns female="V"`'),
    ],
)
def test_the_command_shows_a_file_of_ones_own(tmp_path, text, flags, shown):
    assert shown in CliRunner().invoke(app, ["tables", str(saved(tmp_path, text)), *flags]).output
