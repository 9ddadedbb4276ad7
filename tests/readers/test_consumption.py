"""All figures here are made up."""

import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.readers.consumption import read_consumption
from longeva.readers.provenance import recording

QUARTERS = "date,PCNDx,PCESVx\n" + "".join(
    f"{2000 + n // 4}-{3 * (n % 4) + 3:02}-01,{10 + n},100\n" for n in range(9)
)


@pytest.fixture
def write(tmp_path):
    def file(text, name="consumption.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file


@pytest.mark.parametrize(
    "text",
    [
        "Year,Per capita\n2001,55\n2000,50\n",
        "year;rnondc;rserv;pop\n2000;40;60;2\n2001;45;65;2\n",
        "date,per_head\n2000-01-01,50\n2001-01-01,55\n",
    ],
)
def test_yearly_files(write, text):
    with recording() as readings:
        consumption = read_consumption(write(text))
    assert consumption.to_frame()["per_head"].to_dict() == {2000: 50, 2001: 55}
    assert readings[0].details["years"] == "2000-2001"


@pytest.mark.parametrize(
    "population",
    [
        "year,population\n2000,2\n2001,4\n",
        "Title\n,Population\n,Millions\n2000,2\n2001,4\n,A note\n",
    ],
)
def test_quarters_are_averaged_and_divided_by_a_population_file(write, population):
    with pytest.warns(LongevaWarning, match="2002 are not a whole year"):
        consumption = read_consumption(write(QUARTERS), population=write(population, "people.csv"))
    assert consumption.per_head.tolist() == [111.5 / 2, 115.5 / 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUARTERS, "population: .* has totals"),
        ("year,spending\n2000,1\n2001,2\n", "needs a column per_head"),
        ("per_head,other\n1,1\n2,2\n", "no column for year or date"),
        ("year,per_head\n2000,1\n2001,-0.02\n", "row 3.* not growth rates"),
        ("year,per_head\n2000,1\n2001,\n", "row 3"),
        ("year,per_head\n2000,1\n2000,2\n", "row 3.* earlier row"),
        ("year,per_head\n2000,1\n2002,2\n", "from 2000 to 2002"),
        (
            "date,per_head\n2000-01-01,1\n2000-07-01,1\n2001-01-01,1\n2002-01-01,1\n",
            "1 rows for 2001",
        ),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_consumption(write(text))
