"""Every workbook format and archive gives the same table, and hides nothing that is in it."""

import gzip
import io
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter
from table_forms import workbook
from workbook_writers import ERROR, WRITERS, Percent, cells_of, ods, xlsx, zipped

from longeva.errors import InputError, LongevaWarning
from longeva.readers import ReadOptions, read_curve, read_members, read_table
from longeva.readers.intake import limits
from longeva.readers.provenance import fingerprint, recording

ROWS = [
    ["id", "age", "sex", "pension", "increase"],
    ["Zoë 1", 61, "F", 1200.5, Percent(0.025)],
    ["B2", 72, "M", 640, Percent(0.05)],
    ["C3", 83, "F", 75, Percent(0.0)],
]
CSV = b"age,sex,pension\n61,F,1200.5\n"
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@pytest.fixture
def save(tmp_path):
    def save(content):
        (path := tmp_path / "data").write_bytes(content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_members(save(content), ReadOptions(**options))


@every_format
def test_values_and_percentages(read, write):
    cells = cells_of(ROWS) | {(0, 4): "increase (%)"}
    members = read(write(cells))
    assert members["id"].tolist() == ["Zoë 1", "B2", "C3"]
    assert members["annual_amount"].tolist() == [1200.5, 640, 75]
    assert members["escalation"].tolist() == [0.025, 0.05, 0]


@every_format
def test_an_error_is_not_a_blank(read, write):
    with pytest.raises(InputError, match=r'row 3, column "increase": "#N/A" is a spreadsheet'):
        read(write(cells_of(ROWS) | {(2, 4): ERROR}))


@every_format
def test_a_term_merged_down_holds_for_every_row(read, write):
    cells = {at: value for at, value in cells_of(ROWS).items() if at not in [(2, 4), (3, 1)]}
    members = read(write(cells, [(1, 4, 2, 4), (2, 1, 3, 1)]))
    assert members["escalation"].tolist() == [0.025, 0.025, 0]
    assert members["age"].tolist() == [61, 72, 72]


@every_format
def test_money_merged_down_and_values_merged_across_are_refused(read, write):
    cells = cells_of(ROWS)
    del cells[2, 3]
    with pytest.raises(InputError, match=r'row 3, column "pension".*each row\'s or their total'):
        read(write(cells, [(1, 3, 2, 3)]))
    with pytest.raises(InputError, match=r'row 2, column "revaluation".*merged across'):
        read(write(cells_of(ROWS) | {(0, 5): "revaluation"}, [(1, 4, 1, 5)]))


@every_format
def test_merged_headings(read, write):
    rows = [
        ["Age", "Sex", "Monthly", None, "Spouse", None],
        [None, None, "Pension", "Spouse pension", "Age", "Sex"],
        [70, "M", 100, 50, 66, "F"],
    ]
    members = read(
        write(cells_of(rows), [(0, 0, 1, 0), (0, 1, 1, 1), (0, 2, 0, 3), (0, 4, 0, 5)]),
    )
    names = ("age", "annual_amount", "spouse_share", "spouse_age", "spouse_sex")
    assert [members[name][0] for name in names] == [70, 1200, 0.5, 66, "female"]


@pytest.mark.parametrize("form", WRITERS)
def test_a_far_off_cell_is_named_unless_it_is_blank(read, form):
    far, name = ((65_535, 25), "Z65536") if form == "xls" else ((1_048_575, 16_383), "XFD1048576")
    assert len(read(WRITERS[form](cells_of(ROWS) | {far: " "}))) == 3
    with pytest.warns(LongevaWarning, match=f"not read: {name}"):
        assert len(read(WRITERS[form](cells_of(ROWS) | {far: 7}))) == 3


def test_cells_strewn_over_a_whole_sheet_are_refused(read):
    strewn = {(900 * step, 2 * step): 1 for step in range(1, 200)}
    with pytest.raises(InputError, match="nearly empty"):
        read(xlsx(cells_of(ROWS) | strewn))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_far_off_cells_are_read_in_little_memory(tmp_path):
    cells = cells_of(ROWS) | {(1_048_575, 90): " ", (2, 16_000): " "}
    for form in ("xlsx", "xlsb", "ods"):
        (tmp_path / form).write_bytes(WRITERS[form](cells))
    program = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))\n"
        "from longeva.readers import read_members\n"
        "print([len(read_members(path)) for path in sys.argv[1:]])"
    )
    run = subprocess.run([sys.executable, "-c", program, *tmp_path.iterdir()], capture_output=True)
    assert run.stdout.strip() == b"[3, 3, 3]"


def test_a_value_repeated_over_a_whole_sheet_is_refused(read):
    xml = zipfile.ZipFile(io.BytesIO(ods(cells_of(ROWS)))).read("content.xml")
    xml = xml.replace(b"<t:table-row>", b'<t:table-row t:number-rows-repeated="9999999">')
    with pytest.raises(InputError, match="repeats values"):
        read(zipped({"content.xml": xml}))


@pytest.mark.parametrize("write", [xlsx, ods])
@pytest.mark.parametrize("column", [3, 4])
def test_a_formula_that_was_never_calculated_is_not_a_zero(read, write, column):
    with pytest.raises(InputError, match=r"row 4.*formula with no saved value"):
        read(write(cells_of(ROWS) | {(3, column): "=3/100"}))


def test_a_zero_that_excel_calculated_is_a_zero(read):
    archive = zipfile.ZipFile(io.BytesIO(xlsx(cells_of(ROWS) | {(3, 4): "=1-1"})))
    parts = {n: archive.read(n).replace(b' fullCalcOnLoad="1"', b"") for n in archive.namelist()}
    with pytest.raises(InputError, match="formula with no saved value"):
        read(zipped(parts))
    assert read(zipped(parts | {"xl/calcChain.xml": "<calcChain/>"}))["escalation"][2] == 0


@pytest.mark.parametrize(
    "other",
    [
        [["Nr", "Alter", "Geschlecht", "Rente"], [7, 51, "W", 300]],
        [["A1", "1971-02-03", "F", "300"]],
        [["id", "extra"], ["B2", 10], ["C3", 20]],
    ],
)
def test_another_sheet_of_data_is_named_until_one_is_chosen(read, other):
    content = workbook(Retired=ROWS, Others=other)
    with pytest.warns(LongevaWarning, match='not the data in "Others".*`sheet = "Retired"`'):
        assert len(read(content)) == 3
    assert len(read(content, sheet="Retired")) == 3


def test_a_hidden_sheet_is_named_only_if_it_has_members(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in {"Shown": ROWS, "Old": ROWS, "Factors": [[1, 2, 3]]}.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if name != "Shown":
                sheet.hide()
    with pytest.warns(LongevaWarning, match=r'not the data in "Old"\.'):
        read(content.getvalue())


def test_a_sheet_of_notes_is_not_data_but_its_units_count(read):
    notes = [["Members", 3], ["Contact", "Pensions office"]]
    assert len(read(workbook(Notes=notes, Data=ROWS))) == 3
    for sheet in (None, "Data"):
        with pytest.raises(InputError, match='the sheet "Notes" says "per month"'):
            read(workbook(Notes=[*notes, ["Amounts are per month"]], Data=ROWS), sheet=sheet)


PACKERS = {
    "gzip": gzip.compress,
    "zip": lambda content: zipped({"in/a.csv": content, "README.txt": "?", "__MACOSX/._a": "?"}),
    "gzip in zip": lambda content: zipped({"a.gz": gzip.compress(content)}),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_every_reader_unpacks(read, save, pack):
    with recording() as readings:
        assert read(content := pack(CSV))["annual_amount"] == 1200.5
    assert readings[0].sha256 == fingerprint(content)
    assert len(read(pack(xlsx(cells_of(ROWS))), sheet="Data")) == 3
    assert read_curve(save(pack(b"maturity,zero rate\n1,2%\n5,3%\n"))).rates == (0.02, 0.03)
    assert read_table(save(pack(b"age,qx\n98,0.4\n99,0.6\n100,1\n"))).q(99) == 0.6


def test_one_of_several_files_is_chosen_by_name(read):
    content = zipped({"a.csv": CSV, "b.csv": CSV.replace(b"61", b"62")})
    with pytest.raises(InputError, match=r'"a.csv", "b.csv".*`sheet = "a.csv"`'):
        read(content)
    assert read(content, sheet="b.csv")["age"] == 62


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_archives_that_are_too_large_or_damaged(read, pack, monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        read(pack(CSV)[:-12])
    monkeypatch.setattr(limits, "FILE_BYTES", 5_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(pack(CSV * 1_000))


@every_format
def test_a_cut_off_workbook_is_refused(read, write):
    with pytest.raises(InputError, match=r"damaged|is not a workbook"):
        read(write(cells_of(ROWS))[:300])
