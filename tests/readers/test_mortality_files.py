"""Mortality files as people save them. Every figure here is made up."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from table_forms import workbook

from longeva.errors import InputError, LongevaWarning
from longeva.readers.intake import ReadOptions
from longeva.readers.mortality import read_mortality
from longeva.readers.provenance import recording
from longeva.readers.series import read_series
from longeva.readers.tables import read_scale, read_table

M = np.array([[0.0125, 0.0115], [0.0135, 0.0245]])
COUNTS = (
    "year,age,deaths,exposure\n"
    "2000,60,125,10000\n2000,61,27,2000\n2001,60,230,20000\n2001,61,24.5,1000\n"
)
RATES = "year,age,mx\n2000,60,0.0125\n2000,61,0.0135\n2001,60,0.0115\n2001,61,0.0245\n"
WIDE = "age,2000,2001\n60,0.0125,0.0115\n61,0.0135,0.0245\n"
PER_MILLE = "year,age,mx\n2000,60,12.5\n2000,61,13.5\n2001,60,11.5\n2001,61,24.5\n"


@pytest.fixture
def save(tmp_path):
    def write(text, name="data.csv", encoding="utf-8"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


def hmd(what, rows, country="Atlantis", release="08 May 2025", basis="period"):
    title = f"{country}, {what} ({basis} 1x1), \tLast modified: {release};  Methods Protocol: v6"
    lines = "".join(f"  {row}\r\n" for row in rows)
    return f"{title}\r\n\r\n  Year   Age   Female   Male   Total\r\n{lines}"


DEATHS = ["2000 109 1.50 0.00 1.50", "2000 110+ 1.00 . 1.00"]
EXPOSURES = ["2000 109 3.00 2.00 5.00", "2000 110+ 2.50 0.00 2.50"]


def assert_is_the_example(data):
    assert (data.ages.tolist(), data.years.tolist()) == ([60, 61], [2000, 2001])
    np.testing.assert_allclose(data.m, M, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        (COUNTS, {}),
        (RATES, {}),
        (COUNTS.replace("\n", "\r\n"), {}),
        (COUNTS.replace("\n", "\r"), {}),
        (COUNTS.replace(",", "\t"), {}),
        (COUNTS.replace(",", "   "), {}),
        (COUNTS.replace(",", ";").replace(".", ",").replace("10000", "10.000"), {}),
        (COUNTS.replace("10000", '"10,000"'), {}),
        (COUNTS.upper().replace("EXPOSURE", "Exposure to risk").replace("AGE", "x"), {}),
        (f"Deaths by age and year\n\n{COUNTS}\nTotal,,406.5,33000\nSource: made up\n", {}),
        (f"Deaths by age and year\n{COUNTS.replace(',', ' ')}", {}),
        (COUNTS.replace("2001,60", "2000,All ages,152,12000\n2001,60"), {}),
        ("\n".join(COUNTS.splitlines()[:1] + COUNTS.splitlines()[:0:-1]), {}),
        (COUNTS.replace("year", "Jahr"), {"options": ReadOptions(columns={"year": "Jahr"})}),
        (RATES.replace("mx", "Ziffer"), {"options": ReadOptions(columns={"m": "Ziffer"})}),
        (RATES.replace("mx", "rate"), {"holds": "m"}),
        (PER_MILLE, {"per": 1000}),
        (PER_MILLE.replace("mx", "mx (per 1000)"), {}),
        (PER_MILLE.replace("mx", "1000mx"), {}),
        (PER_MILLE.replace(".5", ".5‰"), {}),
        (WIDE, {"holds": "m"}),
        (f"Central death rates\n{WIDE}", {}),
        ('"","X2000","X2001"' + WIDE[13:], {"holds": "m"}),
        ("year,60,61\n2000,0.0125,0.0135\n2001,0.0115,0.0245\n", {"holds": "m"}),
        (
            "land," + RATES.replace("\n2", "\nMu,2") + "Lemuria,2000,60,0.02\n",
            {"where": {"Land": "mu"}},
        ),
    ],
)
def test_every_way_of_writing_the_same_figures(save, text, terms):
    assert_is_the_example(read_mortality(save(text), sex="male", **terms)["male"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(save, encoding):
    path = save(f"Mortalité\n{COUNTS}", encoding=encoding)
    assert_is_the_example(read_mortality(path, sex="male")["male"])


@pytest.mark.parametrize(("text", "terms"), [(COUNTS, {}), (WIDE, {"holds": "m"})])
def test_workbooks_parquet_and_frames(tmp_path, text, terms):
    frame = pd.read_csv(io.StringIO(text))
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"Notes": ["Made up"]}).to_excel(book, sheet_name="Cover", index=False)
        frame.to_excel(book, sheet_name="Men", index=False, startrow=2)
    frame.to_parquet(tmp_path / "data.parquet")
    assert_is_the_example(read_mortality(tmp_path / "book.xlsx", **terms)["male"])
    for source in tmp_path / "data.parquet", frame, frame.set_index("age"):
        assert_is_the_example(read_mortality(source, sex="male", **terms)["male"])


def test_deaths_and_exposures_on_two_sheets(tmp_path):
    deaths = [["age", 2000, 2001], [60, 125, 230], [61, 27, 24.5]]
    exposures = [["age", 2000, 2001], [60, 10_000, 20_000], [61, 2_000, 1_000]]
    (book := tmp_path / "book.xlsx").write_bytes(workbook(E=exposures, D=deaths))
    pair = [(book, ReadOptions(sheet="D")), (book, ReadOptions(sheet="E"))]
    assert_is_the_example(read_mortality(pair, sex="male")["male"])
    sheets = {"Female exposures": deaths, "Male exposures": exposures, "Male deaths": deaths}
    book.write_bytes(workbook(**sheets))
    for sheet in "Male deaths", "Male exposures":
        assert_is_the_example(read_mortality(book, options=ReadOptions(sheet=sheet))["male"])


def test_the_frame_of_observed_mortality_reads_back(save):
    data = read_mortality(save(COUNTS), sex="male")["male"]
    assert read_mortality(data.to_frame(), sex="male")["male"].deaths.tolist() == [
        [125, 230],
        [27, 24.5],
    ]


def test_q_is_never_taken_for_m(save):
    named, unnamed = save(RATES.replace("mx", "qx")), save(WIDE, "wide.csv")
    np.testing.assert_allclose(read_mortality(named, sex="male")["male"].q, M)
    np.testing.assert_allclose(read_mortality(unnamed, sex="male", holds="q")["male"].q, M)


def test_social_securitys_commutation_function_is_not_a_death_rate(save):
    text = "Year,x,q(x),l(x),L(x),M(x),N(x)\n2000,0,0.01,100000,99100,19165,3595407\n"
    data = read_mortality(save(text, "PerLifeTables_F_Hist_TR2023.csv"))
    assert data["female"].q[0, 0] == pytest.approx(0.01)


def test_initial_exposures_give_q_exactly(save):
    headed = save(COUNTS.replace("exposure", "Initial exposure"), "headed.csv")
    for data in (
        read_mortality(save(COUNTS), sex="male", exposure="initial"),
        read_mortality(headed, sex="male"),
    ):
        np.testing.assert_allclose(data["male"].q, M)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("year,age,gender,m\n2000,60,F,0.01\n2000,60,M,0.02\n", {}),
        ("year,age,female mx,mx_male\n2000,60,0.01,0.02\n", {}),
        ("year,age,F,M\n2000,60,0.01,0.02\n", {"holds": "m"}),
        ("sex,age,2000\nfemale,60,0.01\nmale,60,0.02\n", {"holds": "m"}),
        (
            "year,age,sex,m\n2000,60,2,0.01\n2000,60,1,0.02\n",
            {"options": ReadOptions(sex_codes={"male": 1, "female": 2})},
        ),
    ],
)
def test_sexes_by_row_or_by_column(save, text, terms):
    data = read_mortality(save(text), **terms)
    assert {sex: one.m.item() for sex, one in data.items()} == {"male": 0.02, "female": 0.01}
    assert list(read_mortality(save(text), sex="female", **terms)) == ["female"]


def test_a_source_for_each_sex(save):
    data = read_mortality({"male": "soa:1501", "female": save(COUNTS)})
    assert data["male"].q[65, -1] == pytest.approx(read_table("soa:1501").period(2007).q(65))
    assert_is_the_example(data["female"])
    assert list(read_mortality("soa:1502")) == ["female"]
    with pytest.raises(InputError, match="holds female figures, not male"):
        read_mortality({"male": "soa:1502"})
    with pytest.raises(InputError, match='Did you mean "male"'):
        read_mortality({"males": "soa:1501"})


def test_an_hmd_folder_either_file_or_the_pair_in_any_order(save, tmp_path):
    deaths = save(hmd("Deaths", DEATHS), "STATS/ATL.Deaths_1x1.txt")
    exposures = save(hmd("Exposure to risk", EXPOSURES), "STATS/ATL.Exposures_1x1.txt")
    for decoy in "Deaths_5x1", "Exposures_5x1", "cExposures_1x1", "Mx_1x1", "Deaths_lexis":
        save("unread", f"STATS/ATL.{decoy}.txt")
    for source in tmp_path, deaths, str(exposures), [exposures, deaths]:
        with recording() as readings:
            data = read_mortality(source)
        assert {reading.content for reading in readings} == {"deaths", "exposures"}
        assert data["female"].m.tolist() == [[0.5], [0.4]]
        np.testing.assert_equal(data["male"].m, [[0], [np.nan]])
        assert data["total"].open_ended and data["total"].name == "Atlantis, total"


def test_a_pair_of_bare_matrices_is_deaths_then_exposures(save):
    deaths = save("age,2000,2001\n60,125,230\n61,27,24.5\n", "a.csv")
    exposures = save("age,2000,2001\n60,10000,20000\n61,2000,1000\n", "b.csv")
    assert_is_the_example(read_mortality([deaths, exposures], sex="male")["male"])
    with pytest.raises(InputError, match="not swapped"):
        read_mortality([exposures, deaths], sex="male")


def test_mismatched_hmd_files(save):
    deaths = save(hmd("Deaths", DEATHS), "d.txt")
    later = [*EXPOSURES, *(row.replace("2000", "2001") for row in EXPOSURES)]
    with pytest.warns(LongevaWarning, match=r"\(01 Jan 2020\) come from different releases"):
        read_mortality([deaths, save(hmd("Exposure to risk", EXPOSURES, release="01 Jan 2020"))])
    with pytest.warns(LongevaWarning, match="has 2001, so they may come from different releases"):
        data = read_mortality([deaths, save(hmd("Exposure to risk", later))])
    assert data["male"].years.tolist() == [2000]
    with pytest.raises(InputError, match=r"is for Atlantis and .* is for Mu"):
        read_mortality([deaths, save(hmd("Exposure to risk", EXPOSURES, country="Mu"))])


def test_a_year_listed_for_two_territories_takes_the_new_one(save):
    rows = ["1913 60 0.01 0.01 0.01", "1914- 60 0.02 0.02 0.02", "1914+ 60 0.03 0.03 0.03"]
    with pytest.warns(LongevaWarning, match="territory changed in 1914"):
        data = read_mortality(save(hmd("Death rates", rows)))["male"]
    assert (data.years.tolist(), data.m.tolist()) == ([1913, 1914], [[0.01, 0.03]])


@pytest.mark.parametrize(
    "ages",
    [["0", "1-4", "5-9", "10+"], ["<1", "1 to 4", "5–9 years", "10 and over"]],
)
def test_bands_of_ages(save, ages):
    text = "year,age group,m\n" + "".join(f"2000,{age},0.01\n" for age in ages)
    data = read_mortality(save(text), sex="total")["total"]
    assert (data.ages.tolist(), data.age_widths.tolist()) == ([0, 1, 5, 10], [1, 4, 5, 1])
    assert data.open_ended


def test_plain_ages_in_fives_are_bands_with_a_warning(save):
    text = "year,age,m\n" + "".join(f"2000,{age},0.01\n" for age in (0, 1, 5, 10, 15))
    with pytest.warns(LongevaWarning, match="first age of a band"):
        assert read_mortality(save(text), sex="male")["male"].age_widths.tolist() == [1, 4, 5, 5, 5]


def test_a_missing_age_is_a_gap_and_not_a_band(save):
    with pytest.warns(LongevaWarning, match="no row for 2 .* age 61 in 2000"):
        data = read_mortality(save(RATES.replace(",61,", ",62,")), sex="male")["male"]
    assert data.age_widths.tolist() == [1, 1, 1] and np.isnan(data.m[1]).all()


def test_a_column_that_is_not_quite_a_year_is_not_dropped_in_silence(save):
    with pytest.warns(LongevaWarning, match="2001p"):
        read_mortality(save(WIDE.replace("2001", "2001p")), sex="male", holds="m")


TRIANGLE = "year,age,mx\n" + "".join(
    f"{born},{age},{0.01 if born + age < 2000 else '.'}\n"
    for born in range(1930, 1950)
    for age in range(40, 70)
)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (hmd("Death rates", ["1900 60 0.01 0.01 0.01"], basis="cohort"), "data.txt"),
        (RATES, "cMx_1x1.txt"),
        (RATES.replace("year", "cohort"), "data.csv"),
        (TRIANGLE, "data.csv"),
    ],
    ids=["title", "name", "heading", "shape"],
)
def test_cohort_data_is_never_taken_for_period_data(save, text, name):
    for read in read_mortality, read_table:
        with pytest.raises(InputError, match="is cohort data"):
            read(save(text, name), sex="male")


@pytest.mark.parametrize(
    ("text", "terms", "message"),
    [
        (COUNTS, {"sex": None}, "does not say whose"),
        (f"Females\n{COUNTS}", {}, "holds female figures, not male"),
        (WIDE, {}, "set `holds`"),
        (RATES.replace("mx", "death rate"), {}, "set `holds`"),
        (RATES, {"holds": "q"}, "holds central death rates m"),
        (PER_MILLE, {}, "Set `per`"),
        (PER_MILLE.replace("mx", "qx"), {"per": 1}, "Set `per`"),
        (RATES.replace("0.0", "0.6"), {}, "Set `per`"),
        (f"Rates per 1,000\n{RATES}", {}, "per: .* says .per 1"),
        (f"{RATES}\nNote: rates per thousand\n", {}, "per: .* says .per thousand"),
        (f"Initial exposed to risk\n{COUNTS}", {}, "exposure: .* says .Initial exposed"),
        (f"{RATES}\nNote: by year of birth\n", {}, "cohort data.*a footnote"),
        (f"Cohort life tables for the period 2000-2001\n{RATES}", {}, "cohort data"),
        (
            RATES.replace("year", "Year of birth"),
            {"options": ReadOptions(columns={"year": "Year of birth"})},
            "cohort data.*its headings",
        ),
        ("year,age,M,W\n2000,60,0.02,0.01\n", {"sex": "female"}, "could be men"),
        (f"Probability of death\n{RATES.replace('mx', 'M')}", {}, "could be men"),
        (PER_MILLE.replace("mx", "mx (per 1000)"), {"per": 1000}, "states its own unit"),
        (COUNTS.replace("deaths", "deaths per 1000"), {}, "a rate, not a count"),
        (COUNTS, {"per": 1000}, "no effect"),
        (RATES, {"exposure": "initial"}, "no effect"),
        (COUNTS.replace("125", "12500"), {"exposure": "initial"}, "exceed the initial"),
        (COUNTS + "2000,60,1,100\n", {}, "row 2 and row 6 both give age 60 in 2000"),
        (COUNTS + "2000,60-64,1,100\n", {}, "overlaps"),
        (COUNTS.replace(",27,", ",-27,"), {}, 'row 3, column "deaths"'),
        (COUNTS.replace("2000,61", "2000,04-Jan"), {}, "row 3.*is not an age"),
        (COUNTS.replace("2001,", "2001-2005,"), {}, "not a single calendar year"),
        (RATES.replace("mx", "qx").replace(",61,", ",61-64,"), {}, "q for bands"),
        (RATES.replace("mx", "deaths"), {}, "deaths alone"),
        (RATES.replace("mx", "Ziffer"), {}, "no column of figures"),
        (RATES.replace("age", "Lebensjahr"), {}, "no column for age"),
        ("age,qx\n60,0.01\n", {}, "no calendar years"),
        ("year,age,sex,m\n2000,60,1,0.01\n", {}, "sex_codes"),
        (RATES, {"where": {"year": 1999}}, "no row of"),
        (hmd("Population size (1-year)", EXPOSURES), {}, "not exposure to risk"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_doubtful_files_are_refused_with_the_fix(save, text, terms, message):
    with pytest.raises(InputError, match=message):
        read_mortality(save(text), **{"sex": "male"} | terms)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("age,q\n60,0.01\n61,0.02\n", {}),
        ("Age;Mortality rate\n60;1,0%\n61;2,0%\n", {}),
        ("x,1000qx\n60,10\n61,20\n", {}),
        ("age,lx\n60,10000\n61,9900\n62,9702\n", {}),
        (f"age,mx\n60,{-np.log(0.99)}\n61,{-np.log(0.98)}\n", {}),
        ("age,male,female\n60,0.03,0.01\n61,0.03,0.02\n", {"sex": "female"}),
        ("year,age,q\n2000,60,0.03\n2001,60,0.01\n2001,61,0.02\n", {"where": {"year": 2001}}),
        ("The cohort born in 1960\nage,q\n60,0.01\n61,0.02\n", {}),
    ],
)
def test_a_life_table_of_ones_own(save, text, terms):
    q = read_table(save(text), **terms).to_frame()["q"]
    assert q.to_dict() == pytest.approx({60: 0.01, 61: 0.02})


def test_a_table_may_cover_fewer_ages_than_its_neighbour(save):
    path = save("age,male,female\n59,0.03,\n60,0.03,0.01\n61,0.03,\n")
    with pytest.warns(LongevaWarning, match="blank outside ages 60-60"), recording() as readings:
        assert read_table(path, sex="female").to_frame()["q"].to_dict() == {60: 0.01}
    assert readings[0].details["missing figures"] == "2"


def test_files_of_successive_years_join_into_period_tables(save):
    past, future = save(WIDE, "a.csv"), save("age,2002\n60,0.01\n61,0.02\n", "b.csv")
    cohort = read_table([past, future], holds="q").cohort(60, 2001)
    assert (cohort.q(60), cohort.q(61)) == (0.0115, 0.02)


def test_scales_of_ones_own(save):
    ages = np.array([60, 61])
    by_age = read_scale(save("age,improvement\n60,1.5%\n61,-0.5%\n"))
    by_year = read_scale(save("age,2001,2002+\n60,1,2\n61,3,4\n"), per=100)
    assert by_age.factors(ages, 2000, 2001) == pytest.approx([0.985, 1.005])
    assert by_year.factors(ages, 2000, 2003) == pytest.approx([0.99 * 0.98**2, 0.97 * 0.96**2])


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_table, "age,q\n60,0.01\n62,0.02\n", "no figure for age 61"),
        (read_table, "age,q\n60-64,0.01\n65-69,0.02\n", "every single age"),
        (read_table, "age,q\n60,0.7\n61,0.8\n", "Set `per`"),
        (read_table, "age,male,female\n60,0.02,0.01\n", 'Choose from: "male", "female"'),
        (read_table, "age,lx\n60,100\n61,101\n", "survivors at age 61"),
        (read_table, "year,age,q\n2000,60,0.01\n2002,60,0.01\n", "no figures for 2001"),
        (read_table, "age,improvement\n60,0.01\n", "holds improvement rates"),
        (read_table, WIDE, "set `holds`"),
        (read_scale, "age,qx\n60,0.01\n", "holds death probabilities"),
        (read_scale, "age,rate\n60,0.3\n", "Set `per`"),
    ],
)
def test_doubtful_tables_and_scales_are_refused(save, read, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


def test_a_series_with_a_row_filter(save):
    path = save("Year,Group,Level\n2001,All,850.5\n2000,All,869\n2000,Men,1053.8\n2001,Men,\n")
    assert list(read_series(path, where={"group": "all"}).items()) == [(2000, 869), (2001, 850.5)]
    with pytest.raises(InputError, match="rows 3 and 4 both give 2000"):
        read_series(path, options=ReadOptions(columns={"value": "Level"}))
    with pytest.raises(InputError, match=r"row 5.*is missing"):
        read_series(path, where={"Group": "Men"})
    with pytest.raises(InputError, match='Did you mean "All"'):
        read_series(path, where={"Group": "Al"})


WORDS = ["", ".", "0", "1", "-1", "1e308", "1e-320", "110+", "1-4", "2000", "1914-", "0.5", "x"]
WORDS += ["Total", "male", "age", "year", "q", "lx", "deaths", "sex", "5%", '"', "é", "\n", ","]


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@pytest.mark.parametrize("read", [read_mortality, read_table, read_scale, read_series])
@given(
    st.sampled_from([COUNTS, RATES, WIDE, "age,rate\n60,0.01\n61,0.02", "year,index\n2000,1"]),
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3), st.sampled_from(WORDS)), max_size=4),
)
def test_damaged_files_are_read_or_clearly_refused(tmp_path_factory, read, text, edits):
    rows = [line.split(",") for line in text.splitlines()]
    for row, column, word in edits:
        rows[row % len(rows)][column % len(rows[0])] = word
    path = tmp_path_factory.getbasetemp() / "damaged male.csv"
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    try:
        assert read(path)
    except InputError as error:
        assert "damaged male" in str(error)
