"""`longeva init --members`, on made-up files in the shapes that administrators send."""

import datetime
import json
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from longeva import load_study
from longeva.cli.app import app
from longeva.study.starting.first_study import write_first_study

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

TODAY = datetime.date(2026, 8, 15)
SCHEME = """\
Member no,Surname,Date of birth,Gender,Status,Pre-97 (£ pa),Post 97 (£ pa),Total,Salary,Spouse pct
1,Zyx,14/06/1955,M,Pensioner,4200,6100,10300,30000,50%
2,Zyx,02/11/1949,F,Widow,3100,,3100,20000,
3,Zyx,23/09/1980,M,Deferred,,5400,5400,44000,50%
4,Zyx,23/09/1940,M,Deceased,100,5400,5500,44000,0%
"""
# Keys that only describe the file or the method, or that go with one that is marked.
NEEDS_NO_MARK = {"format", "title", "currency", "kind", "file", "mortality", "model", "ages"}
NEEDS_NO_MARK |= {"base_year", "improvement", "month", "tranches", "columns"}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def longeva(*words):
    return CliRunner().invoke(app, list(words))


def started(text):
    """The book's table, the book, and the keys of the book that are marked."""
    Path("m.csv").write_text(text, encoding="utf-8")
    first = write_first_study(Path("m.csv"), Path("s"), TODAY)
    assert first.problem == ""
    study = tomllib.loads(first.file.read_text(encoding="utf-8"))
    marked = {key.replace('"', "") for key, _ in first.doubts}
    assert {key.rpartition(".")[2] for key in set(keys_of(study)) - marked} <= NEEDS_NO_MARK
    ((name, table),) = study["books"].items()
    own = {key.rpartition(".")[2] for key in marked if key.startswith("books.")}
    return table, load_study(first.file).books[name], own


def keys_of(study):
    for key, value in study.items():
        if key in ("mortality", "books", "increases"):
            yield from (f"{key}.{name}.{own}" for name, one in value.items() for own in one)
        else:
            yield from [f"{key}.{own}" for own in value] if key == "curve" else [key]


def test_a_scheme_becomes_a_study_that_runs_and_says_what_it_assumes():
    Path("extract.csv").write_text(SCHEME, encoding="utf-8")
    made = longeva("init", "--members", "extract.csv")
    assert made.exit_code == 0, made.output
    text = Path("extract-study/study.toml").read_text(encoding="utf-8")
    shown, comments = " ".join(made.stdout.split()), " ".join(text.replace("#", "").split())
    for words in (
        "valuation date is a placeholder",
        "curve is a placeholder",
        "table is a placeholder",
        "tranche pre_97 is taken not to rise",
        "tranche post_97 is taken not to rise",
        'would not be valued: "Salary"',
        "are left out",
    ):
        assert words in shown and words in comments
    assert "Zyx" not in shown + text and "1955" not in shown + text
    assert tomllib.loads(text)["mortality"]["national"]["model"] == "ensemble"
    result = json.loads(
        longeva("run", "extract-study/study.toml", "--paths", "64", "--json").stdout
    )
    assert (result["currency"], result["books"]["pensions"]["member_count"]) == ("GBP", 3)


def test_the_columns_that_add_up_to_the_total_are_the_tranches():
    _, book, marked = started(SCHEME)
    assert book.members.filled("pre_97", 0).tolist() == [4200, 3100, 0]
    assert book.members.filled("post_97", 0).tolist() == [6100, 0, 5400]
    assert {"retirement_age", "spouse_age_gap", "in_force_only", "ignore_columns"} <= marked


@pytest.mark.parametrize(
    ("text", "amounts", "marks"),
    [
        (
            "age,sex,GMP,Excess,Lump sum\n70,M,300,900,5000\n",
            [1200],
            {"tranches", "ignore_columns"},
        ),
        ("age,sex,pension,GMP,Bridge\n70,M,1000,300,200\n", [1000], {"ignore_columns"}),
        ("age;sex;old;new;Both\n70;M;1.300;900;2.200\n", [2200], {"decimal", "columns"}),
        ("age,sex,old,new,escalation\n70,M,300,900,2%\n", [1200], {"escalation_month"}),
        ("Monthly payroll\nage,sex,pension\n70,M,900\n", [10_800], {"columns"}),
        ("Amounts in £'000\nage,sex,pension\n70,M,9.5\n", [9500], {"amounts_in"}),
        ("age;sex;annual pension\n70;M;1.200\n", [1200], {"decimal"}),
        (
            "age,sex,status,pension\n70,1,P,900\n50,2,D,400\n",
            [900, 400],
            {"sex_codes", "status_codes"},
        ),
        ("dob,sex,pension\n01/02/55,M,900\n", [900], {"date_order", "latest_year"}),
        ("age,sex,status,pension,term\n9,F,child,900,9\n", [900], {"spouse_share"}),
        ("age,sex,pension,married\n70,M,900,Y\n71,F,400,N\n", [900, 400], {"spouse_age_gap"}),
        (
            "id,age,sex,tranche,pension\n1,70,M,GMP,300\n1,70,M,Post 97,900\n2,80,F,gmp,50\n",
            [1200, 50],
            {"frequency", "timing"},
        ),
    ],
)
def test_pensions_are_read_as_meant_and_each_guess_is_marked(text, amounts, marks):
    _, book, marked = started(text)
    assert book.members["annual_amount"].tolist() == amounts
    assert marks <= marked


def test_policies_become_a_life_book_on_a_date_when_all_are_in_force():
    table, book, marked = started(
        "dob,sex,issue date,term,face,annual premium\n"
        "1980-01-05,M,2020-08-15,20,100000,300\n1990-01-05,F,2026-08-15,20,100000,\n"
    )
    assert (table["kind"], book.members["term"].tolist()) == ("life", [14, 20])
    assert {"columns", "net_premium_rate", "frequency", "product"} <= marked


def test_a_heading_cannot_write_a_key():
    table, book, _ = started('age,sex,"a\nformat = 2","b"" = 1 # c"\n70,M,300,900\n')
    assert len(table["tranches"]) == 2 and book.members["annual_amount"].tolist() == [1200]


def test_a_fault_that_no_guess_settles_is_told_and_written_in_the_study():
    Path("m.csv").write_text("age,sex,status,pension\n70,M,Q7,900\n", encoding="utf-8")
    made = longeva("init", "--members", "m.csv", "here")
    assert made.exit_code == 2 and "does not run yet" in made.stderr
    assert "status_codes" in Path("here/study.toml").read_text(encoding="utf-8")


def test_a_total_that_does_not_add_up_is_not_counted_twice():
    Path("m.csv").write_text("age,sex,old,new,Total\n70,M,,900,1200\n71,F,50,50,100\n", "utf-8")
    assert "not the sum" in write_first_study(Path("m.csv"), Path("s"), TODAY).problem


def test_nothing_is_replaced_and_nothing_is_written_for_bad_arguments():
    Path("m.csv").write_text(SCHEME, encoding="utf-8")
    Path("study.toml").write_text("mine", encoding="utf-8")
    for words, said in (
        (["m.csv", "."], "exists already"),
        (["absent.csv"], "does not exist"),
        (["m.csv", "natural-hedge", "here"], "not both"),
    ):
        made = longeva("init", "--members", *words)
        assert made.exit_code == 2 and said in made.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["m.csv", "study.toml"]
    assert Path("study.toml").read_text(encoding="utf-8") == "mine"
