"""Which column of a life table is read. Every figure is made up, and any warning is an error."""

import numpy as np
import pytest
from made_up_tables import AGES, MEN, WOMEN, advised, after_advice, saved, survivors, table_text
from table_forms import workbook

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_mortality, read_scale, read_table

LM, LW = survivors(MEN), survivors(WOMEN)
MM, MW = -np.log1p(-MEN), -np.log1p(-WOMEN)
BLANK = [""] * len(AGES)


def assert_rates(table, q):
    np.testing.assert_allclose(table.rates(AGES[:-1]), q[:-1], rtol=1e-8)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("x,qx,qy", (MEN, WOMEN)),
        ("x/y,q_y,q_x", (WOMEN, MEN)),
        ("Age,q(x),q(y)", (MEN, WOMEN)),
        ("AGE,QX,QY", (MEN, WOMEN)),
        ("Alter,1000 qx,1000 qy", (1000 * MEN, 1000 * WOMEN)),
        ("age,qx (‰),qy (‰)", (1000 * MEN, 1000 * WOMEN)),
        ("age,qx 2008,qy 2008", (MEN, WOMEN)),
        ("x,lx,ly", (LM, LW)),
        ("Age,Hommes,Femmes", (LM, LW)),
        ("x,mx,my", (MM, MW)),
        ("x,qx,lx,dx,y,qy,ly,dy", (MEN, LM, MEN * LM, AGES, WOMEN, LW, WOMEN * LW)),
        ("x,y,qx,qy", (AGES, MEN, WOMEN)),
        ("age,M,F", (MEN, WOMEN)),
        ("âge,H,F", (MEN, WOMEN)),
        ("age,qxM,qxF", (MEN, WOMEN)),
        ("age,qm,qf", (MEN, WOMEN)),
        ("age,qx_m,qx_f,qx_t", (MEN, WOMEN, (MEN + WOMEN) / 2)),
        ("age,MaleQx,FemaleQx", (MEN, WOMEN)),
        ("age,M,Frauen", (MEN, WOMEN)),
        ("Alter,Männer,Frauen", (MEN, WOMEN)),
        ("Leeftijd,Sterftekans mannen,Sterftekans vrouwen", (MEN, WOMEN)),
        ("Edad,Mujeres,Hombres", (WOMEN, MEN)),
        ("Wiek,Mężczyźni,Kobiety", (MEN, WOMEN)),
        ("Age,Males,,Females,\nx,mx,qx,mx,qx", (MM, MEN, MW, WOMEN)),
        ("Age,qx,,lx,\n,Women,Men,Women,Men", (WOMEN, MEN, LW, LM)),
        ("Age,qx,\n,M,F", (MEN, WOMEN)),
        (",Males,,Females,\nAge,m,q,m,q", (MM, MEN, MW, WOMEN)),
        ("Age,Males,Females\n(years),%,%", (100 * MEN, 100 * WOMEN)),
        ("Title\n\nMales,,,Females,\nage,qx,,age,qx", (MEN, BLANK, AGES, WOMEN)),
        (",Hommes,,Femmes,\nÂge,Survivants,e(x),Survivants,e(x)", (LM, LM / 5e3, LW, LW / 4e3)),
    ],
)
def test_each_sex_gets_its_own_rates(tmp_path, headings, columns):
    path = saved(tmp_path, table_text(headings, AGES, *columns))
    assert_rates(read_table(path, sex="male"), MEN)
    assert_rates(read_table(path, sex="female"), WOMEN)
    with pytest.raises(InputError, match="holds several"):
        read_table(path)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Age,M,V", (MEN, WOMEN)),
        ("Edad,V,M", (MEN, WOMEN)),
        ("Age,M,H", (WOMEN, MEN)),
        ("age,m,w", (MEN, WOMEN)),
        ("Age,M,N", (MEN, WOMEN)),
        ("Age,F,N", (MEN, WOMEN)),
        ("Age,M,Ž", (MEN, WOMEN)),
        ("Age,E,K", (MEN, WOMEN)),
        ("Age,U,D", (MEN, WOMEN)),
        ("Age,М,Ж", (MEN, WOMEN)),
        ("Age,M,Vr", (MEN, WOMEN)),
        ("Age,M (‰),K (‰)", (1000 * MEN, 1000 * WOMEN)),
        ("age,qx_m,qx_v", (MEN, WOMEN)),
        ("age,M,K", (LM, LW)),
        ("age,lx M,lx K", (LM, LW)),
        ("Age,M,,V,\n,lx,qx,lx,qx", (LM, MEN, LW, WOMEN)),
        ("age,qx,qx", (MEN, WOMEN)),
        ("age,qx,qx.1", (MEN, WOMEN)),
        ("age,qx,qz", (MEN, WOMEN)),
        ("age,q,Damen", (MEN, WOMEN)),
        ("age,qx,", (MEN, WOMEN)),
        ("age,rate,rate2", (MEN, WOMEN)),
        ("age,lx,lw", (LM, LW)),
        ("age,mx,other", (MM, MW)),
        ("age,qx,,age,qx", (MEN, BLANK, AGES, WOMEN)),
        ("age,qx1,qx2", (MEN, WOMEN)),
        ("age,qx,D", (MEN, WOMEN)),
        ("age,q1,q2", (MEN, WOMEN)),
        ("age,PMA,PFA", (MEN, WOMEN)),
    ],
)
@pytest.mark.parametrize("sex", ["male", "female"])
def test_a_table_that_does_not_say_whose_rates_are_which_is_refused(
    tmp_path, headings, columns, sex
):
    path = saved(tmp_path, table_text(headings, AGES, *columns))
    assert_rates(after_advice(read_table, path, sex=sex), MEN if sex == "male" else WOMEN)


def test_the_sexes_may_be_given_in_different_ways(tmp_path):
    path = saved(tmp_path, table_text("x,qx,ly", AGES, MEN, LW))
    assert_rates(read_table(path, sex="female"), WOMEN)
    with pytest.warns(LongevaWarning, match="not used: ly"):
        read_table(path)


@pytest.mark.parametrize("headings", ["age,qx male,qx", "age,Male,Fem"])
def test_the_mens_column_does_not_make_another_the_womens(tmp_path, headings):
    path = saved(tmp_path, table_text(headings, AGES, MEN, WOMEN))
    assert_rates(after_advice(read_table, path, sex="female"), WOMEN)


def test_counts_by_letter_are_read_one_sex_at_a_time(tmp_path):
    text = "year,age,deaths M,exposure M,deaths V,exposure V\n2000,60,12,1000,7,900\n"
    assert after_advice(read_mortality, saved(tmp_path, text), sex="male")["male"].m.item() == 0.012


def test_letters_by_year_are_settled_in_one_step(tmp_path):
    path = saved(tmp_path, table_text("year,age,M,K", ["2020"] * 6, AGES, MEN, WOMEN))
    data = after_advice(read_mortality, path)
    assert (data["male"].m[0, 0], data["female"].m[0, 0]) == (MEN[0], WOMEN[0])


def test_naming_one_sex_leaves_nothing_to_be_taken_for_the_other(tmp_path):
    path = saved(tmp_path, table_text("age,M,V", AGES, MEN, WOMEN))
    options = ReadOptions(columns={"female": "V"})
    assert_rates(read_table(path, sex="female", options=options), WOMEN)
    with pytest.raises(InputError, match="holds female figures, not male"):
        read_table(path, sex="male", options=options)


def test_the_mens_qx_is_not_given_to_women_by_naming_it_q(tmp_path):
    path = saved(tmp_path, table_text("x,qx,qy", AGES, MEN, WOMEN))
    with pytest.raises(InputError, match="holds male figures, not female"):
        read_table(path, sex="female", options=ReadOptions(columns={"q": "qx"}))


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("age,mx,qx,ax,lx,dx,Lx,Tx", (MM, MEN, MEN * 0 + 0.5, LM, LM * MEN, LM - 400, LM * 20)),
        ("age,q,p,l,d", (MEN, 1 - MEN, LM, LM * MEN)),
        ("age,px,qx,μx", (1 - MEN, MEN, MM)),
        ("age,Lx,lx", (LM - 500, LM)),
        ("age,l(x),L(x),T(x)", (LM, LM - 500, LM * 20)),
        ("AGE,LX", (LM,)),
        ("age,lx,Dx,Nx,Mx", (LM, LM / 9, LM * 2, LM / 20)),
        ("age,m", (MM,)),
        ("Exact age,Death probability a,Number of lives b", (MEN, LM)),
        ("Age,qx,m.e.(qx)", (MEN, MEN / 20)),
        (
            "Age (years),Probability of dying between ages x and x + 1,Number surviving to age x,"
            "Person-years lived between ages x and x + 1",
            (MEN, LM, LM - 500),
        ),
    ],
)
def test_the_other_functions_of_a_life_table_pass_in_silence(tmp_path, headings, columns):
    assert_rates(read_table(saved(tmp_path, table_text(headings, AGES, *columns)), sex="male"), MEN)


@pytest.mark.parametrize("heading", ["Lx", "L(x)", "nLx", "L_x", "LX"])
def test_years_lived_are_not_survivors(tmp_path, heading):
    path = saved(tmp_path, table_text(f"age,{heading}", AGES, 0.995 * LM))
    with pytest.raises(InputError, match="capital L"):
        read_table(path)
    assert_rates(after_advice(read_table, path), MEN)


@pytest.mark.parametrize("other", ["qx smokers", "loading", "Damen", "2030", ""])
def test_any_other_column_of_numbers_is_named_until_it_is_ignored(tmp_path, other):
    path = saved(tmp_path, table_text(f"age,qx,{other}", AGES, MEN, 2 * MEN))
    with pytest.warns(LongevaWarning, match=other or "column C") as caught:
        assert_rates(read_table(path), MEN)
    assert_rates(read_table(path, **advised(caught[0].message)), MEN)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Lebensjahr,qx", (AGES, MEN)),
        ("qx,Ikä", (MEN, AGES)),
        (",Jahre alt,qx", (range(6), AGES, MEN)),
        ("age,Tafel", (AGES, MEN)),
        ("age,qx light,qx heavy", (AGES, MEN, 2 * MEN)),
        ("Age,Age band,qx", (AGES, ["60-69"] * 6, MEN)),
    ],
)
def test_advice_names_a_column_whose_cells_suit(tmp_path, headings, columns):
    assert_rates(after_advice(read_table, saved(tmp_path, table_text(headings, *columns))), MEN)


def test_advice_keeps_the_columns_already_named(tmp_path):
    path = saved(tmp_path, table_text("Ikä,M,N", AGES, MEN, WOMEN))
    options = ReadOptions(columns={"age": "Ikä"})
    assert_rates(after_advice(read_table, path, sex="female", options=options), WOMEN)


def test_tables_side_by_side_keep_their_own_ages(tmp_path):
    rows = [["Men", "", "", "Women", ""], ["age", "qx", "", "age", "qx"]]
    rows += [[60, 0.01, "", 62, 0.007], [61, 0.011, "", 63, 0.008], [62, 0.012]]
    (path := tmp_path / "book.xlsx").write_bytes(workbook(Rates=rows))
    assert read_table(path, sex="female").to_frame()["q"].to_dict() == {62: 0.007, 63: 0.008}
    assert read_table(path, options=ReadOptions(columns={"q": "B"})).last_age == 62


def test_workings_beside_a_table_are_named_and_not_read(tmp_path):
    headings = ",Table for women,,,,\nage,qx,lx,check,age,rate"
    path = saved(tmp_path, table_text(headings, AGES, WOMEN, LW, MEN, 5 * np.arange(6), MEN))
    with pytest.warns(LongevaWarning, match="check"):
        assert read_table(path, sex="female").q(65) == WOMEN[-1]


def test_tables_one_above_the_other_go_by_their_subheadings(tmp_path):
    men, women = table_text("age,qx", AGES, MEN), table_text("age,qx", AGES, WOMEN)
    path = saved(tmp_path, f"Males\n{men}\nTable for women\n{women}")
    assert_rates(read_table(path, sex="male"), MEN)
    assert_rates(read_table(path, sex="female"), WOMEN)
    with pytest.raises(InputError, match="not above rows 2-7"):
        read_table(saved(tmp_path, f"{men}\nFemales\n{women}"), sex="female")


def test_a_scale_beside_a_table(tmp_path):
    headings = ",Rates,,Projection Scale,\nANB,qx,qy,AAx,AAy"
    path = saved(tmp_path, table_text(headings, AGES, MEN, WOMEN, MEN * 0 + 0.015, MEN * 0 + 0.01))
    assert_rates(read_table(path, sex="female"), WOMEN)
    assert read_scale(path, sex="female").to_frame()["rate"].tolist() == [0.01] * 6


def test_a_scale_for_women_is_refused_beside_an_unnamed_one(tmp_path):
    path = saved(tmp_path, table_text("age,improvement,B", AGES, MEN, WOMEN))
    with pytest.raises(InputError, match="does not say which"):
        read_scale(path, sex="female")


def test_a_mistyped_rate_in_ones_own_table_is_named(tmp_path):
    q = 0.005 * 1.1 ** np.arange(25)
    q[12] /= 10
    with pytest.warns(LongevaWarning, match="at age 72, where its neighbours"):
        read_table(saved(tmp_path, table_text("age,qx", range(60, 85), q)))
