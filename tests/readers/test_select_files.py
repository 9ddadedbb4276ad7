"""One made-up select table in each layout that actuaries print."""

import numpy as np
import pytest
from made_up_tables import advised, saved, table_text

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_mortality, read_scale, read_table

X = np.arange(50, 58)


def q(attained, duration):
    return 0.003 * 1.1 ** (attained - 50) * (0.6, 0.8, 1)[min(duration, 2)]


def alive(issue, duration):
    """l[x]+t, worked back from ultimate survivors."""
    ultimate = np.array([1e5 * np.prod(1 - q(np.arange(50, age + 2), 2)) for age in issue])
    return ultimate / np.prod([1 - q(issue + t, t) for t in range(duration, 2)], axis=0)


BY_ISSUE = [q(X + t, t) for t in range(3)]
BY_ATTAINED = [q(X, t) for t in range(3)]
STAIRS = [["" if age - t < 50 else q(age, t) for age in X] for t in range(3)]
LONG = np.repeat(X, 3), ["1", "2", "ultimate"] * len(X), np.transpose(BY_ISSUE).ravel()


def assert_is_the_table(table):
    assert table.select_period == 2
    expected = [q(52 + t, t) for t in range(5)]
    np.testing.assert_allclose(table.at_issue(52).rates(np.arange(52, 57)), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("x,q[x],q[x]+1,qx+2", (X, *BY_ISSUE)),
        ("[x],q_[x],q_{[x]+1},q_{x+2},x+2", (X, *BY_ISSUE, X + 2)),
        ("Age,1000q[x],1000q[x]+1,1000q(x+2)", (X, *(1000 * one for one in BY_ISSUE))),
        ("Age,q[x],q[x-1]+1,qx", (X, *BY_ATTAINED)),
        ("Age,q[x],q[x]+1,qx", (X, *BY_ISSUE[:2], BY_ATTAINED[2])),
        ("x,l[x],l[x]+1,lx+2", (X, *(alive(X, t) for t in range(3)))),
        ("Age,q[x],q[x+1],q[x+2]", (X, *BY_ISSUE)),
        ("Age,q(x),q([x]+1),q(x+2)", (X, *BY_ISSUE)),
        ("X,Q[X],Q[X]+1,QX+2", (X, *BY_ISSUE)),
        ("Issue age,0,1,2", (X, *BY_ISSUE)),
        ("Issue age,1,2,Ult.", (X, *BY_ISSUE)),
        ("Issue Age,Duration,,,\n,1,2,Ultimate,Attained Age", (X, *BY_ISSUE, X + 2)),
        ("Age at entry,Year 1,Year 2,Year 3+", (X, *BY_ISSUE)),
        ("Attained age,Duration 0,Duration 1,Durations 2+", (X, *BY_ATTAINED)),
        ("Age x,Duration 0,Duration 1,Durations 2+", (X, *STAIRS)),
        ("issue_age,duration,q", LONG),
    ],
)
def test_every_layout_gives_the_same_select_table(tmp_path, headings, columns):
    assert_is_the_table(read_table(saved(tmp_path, table_text(headings, *columns))))


def test_each_sex_has_its_own_select_table(tmp_path):
    headings = "x,q[x],q[x]+1,qx+2,q[y],q[y]+1,qy+2"
    path = saved(tmp_path, table_text(headings, X, *(2 * one for one in BY_ISSUE), *BY_ISSUE))
    assert_is_the_table(read_table(path, sex="female"))


def test_a_hole_among_select_rates_is_not_filled_with_an_ultimate_one(tmp_path):
    holed = ["" if age == 53 else rate for age, rate in zip(X, BY_ISSUE[1], strict=True)]
    path = saved(tmp_path, table_text("Age,0,1,2", X, BY_ISSUE[0], holed, BY_ISSUE[2]))
    with pytest.raises(InputError, match="no figure for duration 1 at age 53"):
        read_table(path)


def test_a_one_year_select_period(tmp_path):
    path = saved(tmp_path, table_text("Age,Select,Ultimate", X, q(X, 0), q(X, 2)))
    life = read_table(path).at_issue(52)
    assert (life.q(52), life.q(53)) == pytest.approx((q(52, 0), q(53, 2)))


def test_ages_that_could_be_either_are_settled_by_the_advice(tmp_path):
    headings = "Age,Duration 0,Duration 1,Duration 2+"
    path = saved(tmp_path, table_text(headings, X, *BY_ISSUE))
    with pytest.warns(LongevaWarning, match="at selection or attained") as caught:
        assert_is_the_table(read_table(path))
    issue, attained = str(caught[0].message).split("confirms")
    assert_is_the_table(read_table(path, **advised(issue)))
    path = saved(tmp_path, table_text(headings, X, *BY_ATTAINED))
    assert_is_the_table(read_table(path, **advised(attained)))


def test_one_column_can_be_named_as_the_whole_table(tmp_path):
    path = saved(tmp_path, table_text("x,q[x],q[x]+1,qx+2", X, *BY_ISSUE))
    table = read_table(path, options=ReadOptions(columns={"q": "qx+2"}))
    assert table.q(54) == pytest.approx(q(54, 2))


@pytest.mark.parametrize(
    ("read", "headings", "message"),
    [
        (read_table, "x,q[x],q[x]+2,qx+3", "each duration in turn"),
        (read_table, "Age,5,10,15", "each duration in turn"),
        (read_scale, "Age,0,1,2", "by duration"),
        (read_mortality, "Age,q[x],q[x]+1,qx+2", "by duration"),
    ],
)
def test_durations_that_make_no_select_table_are_refused(tmp_path, read, headings, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, table_text(headings, X, *BY_ISSUE)), sex="male")
