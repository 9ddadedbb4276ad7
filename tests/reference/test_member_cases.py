"""Member files that were once misread, from the folder `cases` beside the real data."""

import pytest

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_members


@pytest.fixture
def read(data_dir):
    if not (cases := data_dir.parent / "cases").is_dir():
        pytest.skip("there is no folder of cases beside the real data")
    return lambda name, **options: read_members(
        cases / name, ReadOptions(**options), valuation_year=2026
    )


@pytest.mark.parametrize(
    ("name", "options", "amounts"),
    [
        ("monthly-above-heading/merged.xlsx", {"ignore_columns": ["Tax"]}, [10_800]),
        ("units-row-skipped/k.csv", {}, [9_500]),
        ("units-row-skipped/k.csv", {"skip_rows": [2], "amounts_in": "thousands"}, [9_500]),
        ("units-row-skipped/pm.csv", {"columns": {"monthly_amount": "Pension"}}, [10_800]),
        ("subtotal-as-member/m.csv", {}, [900, 100, 250, 250]),
        ("stray-cell-abort/m.xlsx", {}, [9_000]),
        ("stray-cell-abort/z.xlsx", {}, [9_000]),
        ("pension-pm-advice/m.csv", {}, [10_800]),
    ],
)
def test_amounts(read, name, options, amounts):
    assert read(name, **options)["annual_amount"].tolist() == amounts


def test_a_merged_rise(read):
    assert read("merged-data-cells/m.xlsx")["escalation"].tolist() == [0.03] * 3


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("monthly-above-heading/two_row.csv", {}, "monthly_amount"),
        ("monthly-above-heading/payroll.csv", {}, "monthly_amount"),
        ("monthly-above-heading/title.csv", {}, "monthly_amount"),
        ("units-row-skipped/k.csv", {"skip_rows": [2]}, 'amounts_in = "thousands"'),
        ("units-row-skipped/pm.csv", {"skip_rows": [2]}, "monthly_amount"),
        ("formula-placeholder-zero/m.xlsx", {}, "formula with no saved value"),
        ("centenarian-as-infant/m.csv", {"latest_year": 2025}, "latest_year = 2009"),
        ("centenarian-as-infant/m.xlsx", {"latest_year": 2025}, "under 16"),
        ("sex-code-advice/m.csv", {"sex_codes": {"male": "H"}}, 'male = "H", female = "M"'),
        ("headerless-leak/m.csv", {}, "^(?!.*(QQ0|Member A|1954|6821)).*row of headings"),
    ],
)
def test_refusals(read, name, options, message):
    with pytest.raises(InputError, match=message):
        read(name, **options)


@pytest.mark.parametrize(
    ("name", "message"), [("second-sheet-dropped/m.xlsx", "Deferred"), ("ages-as-at/m.csv", "2023")]
)
def test_warnings(read, name, message):
    with pytest.warns(LongevaWarning, match=message):
        read(name)
