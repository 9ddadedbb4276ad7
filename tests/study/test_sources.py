import pytest
from table_forms import workbook

from longeva.errors import InputError
from longeva.study.inputs.sources import read_data


@pytest.fixture
def sheets(tmp_path):
    content = workbook(E=[["age", 2000, 2001], [60, 900, 800]], D=[["age", 2000, 2001], [60, 9, 4]])
    (path := tmp_path / "made-up.xlsx").write_bytes(content)
    return [{"file": str(path), "sheet": sheet} for sheet in "DE"]


def test_each_source_in_a_list_may_name_its_sheet(sheets):
    for data in read_data(sheets, {"sex": "male"}), read_data({"male": sheets}, {}):
        assert data["male"].m.tolist() == [[0.01, 0.005]]


@pytest.mark.parametrize(
    ("entry", "message"),
    [({"per": 1000}, "outside the list"), ({"shet": "D"}, "sheet"), ({"file": 3}, "give a source")],
)
def test_mistakes_in_a_listed_source(sheets, entry, message):
    with pytest.raises(InputError, match=message):
        read_data([sheets[0] | entry, sheets[1]], {"sex": "male"})
