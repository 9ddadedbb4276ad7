"""The three files and the terminal, against the results that they are drawn from."""

import io
import json
import re
import subprocess
import sys
import zipfile

import pytest
import report_cases as cases
from python_calamine import CalamineWorkbook
from rich.console import Console

from longeva.errors import InputError
from longeva.report import write_report
from longeva.report.content import Depth
from longeva.report.inputs import print_check
from longeva.report.outputs import FILES
from longeva.report.study_report import study_report
from longeva.report.terminal import print_summary
from longeva.study import StudyResult, load_study, read_result, run_study

WORKINGS = re.compile("Reconciliation|Cash flows|Discounting|Mortality rates|Select rates")


def printed(show, subject, width=110):
    console = Console(file=io.StringIO(), width=width, markup=True)
    show(subject, console)
    return console.file.getvalue()


def numbers_in(value):
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        return [number for part in inner for number in numbers_in(part)]
    return [value] if isinstance(value, int | float) else []


@pytest.fixture(scope="module")
def sheets(written):
    book = CalamineWorkbook.from_path(written / "results.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_a_saved_result_gives_the_same_report(everything, written, tmp_path):
    assert (
        json.loads((written / "results.json").read_text(encoding="utf-8")) == everything.to_dict()
    )
    saved = read_result(written / "results.json")
    assert [path.name for path in write_report(saved, tmp_path)] == list(FILES)
    assert (tmp_path / "report.html").read_bytes() == (written / "report.html").read_bytes()
    assert printed(print_summary, saved) == printed(print_summary, everything)


def test_an_input_is_never_overwritten(everything, tmp_path):
    (tmp_path / "results.xlsx").write_text("members", encoding="utf-8")
    result = everything.to_dict()
    result["inputs"][-1]["source"] = str(tmp_path / "results.xlsx")
    with pytest.raises(InputError, match="is an input"):
        write_report(StudyResult(result), tmp_path)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["members"]


def test_the_workbook_has_each_figure_under_its_heading_with_its_error_beside_it(
    everything, sheets
):
    def beside(sheet, heading, name):
        rows = sheets[sheet]
        top = next(number for number, row in enumerate(rows) if heading in row)
        row, column = next(row for row in rows[top:] if row[0] == name), rows[top].index(heading)
        assert rows[top][column + 1] == "Standard error"
        return pytest.approx(row[column : column + 2], rel=1e-15)

    def stated(entry, key):
        return [entry[key], entry["standard_error" if key == "price" else f"{key}_standard_error"]]

    book, forward = everything["books"][cases.BOOK], cases.FORWARD
    hedge, capital = everything["hedging"]["deals"][forward], everything["capital"]
    assert beside("Books", "Best estimate", cases.BOOK) == stated(book, "best_estimate")
    assert beside("Prices", "Price", "cat") == stated(everything["instruments"]["cat"], "price")
    assert beside("Hedging", "Variance removed", forward) == stated(hedge, "variance_reduction")
    assert beside("Capital", "Total", "No hedge") == stated(capital, "total")
    released = stated(capital["hedges"][cases.LONG], "released")
    assert beside("Capital", "Released", f"With {cases.LONG}") == released


def test_every_number_in_the_workbook_is_in_the_results(everything, sheets):
    liability = sum(book["best_estimate"] for book in everything["books"].values())
    known = {f"{abs(number):.16g}" for number in (liability, *numbers_in(everything.to_dict()))}
    cells = numbers_in([rows for name, rows in sheets.items() if not WORKINGS.match(name)])
    assert len(cells) > 3_000
    assert [cell for cell in cells if f"{abs(cell):.16g}" not in known] == []


def test_the_workbook_formats_numbers_and_keeps_names_as_text(written, sheets):
    with zipfile.ZipFile(written / "results.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    cells = "".join(text for name, text in parts.items() if "worksheets/" in name)
    assert "hyperlink" not in cells
    for number, name in enumerate(sheets, 1):
        assert WORKINGS.match(name) or "<f>" not in parts[f"xl/worksheets/sheet{number}.xml"]
    assert all(' s="' in cell for cell in re.findall(r"<c [^>]*>", cells))
    assert 'formatCode="#,##0.0%"' in parts["xl/styles.xml"]
    assert sheets["Summary"][0][0] == cases.TITLE.replace("\x1b", " ")
    assert "<r>past</r>" in [str(row[0]).strip() for row in sheets["Settlements"]]


def test_the_terminal_keeps_names_as_text_and_counts_the_warnings(everything):
    text = printed(print_summary, everything, width=400)
    assert text.startswith(cases.TITLE.replace("\x1b", " "))
    assert "\x1b" not in text and cases.FORWARD in text
    assert text.endswith(f"This run has {len(everything['warnings'])} warnings.\n")


@pytest.mark.parametrize("width", [60, 80, 140])
def test_no_figure_is_broken_on_a_narrow_terminal(everything, width):
    text = printed(print_summary, everything, width)
    assert max(map(len, text.splitlines())) <= width
    for section in study_report(everything).sections:
        for table in section.tables(Depth.TERMINAL):
            for figure in (one for column in table.columns for one in table.figures(column)):
                assert figure.text.replace("−", "-") in text and figure.error_text in text


def test_a_new_quotation_appears_without_being_known(everything):
    result = everything.to_dict()
    result["instruments"]["cat"] |= {"novel_spread": 0.0123, "novel_spread_standard_error": 0.0002}
    result["instruments"]["cat"]["units"]["novel_spread"] = "basis-points"
    assert re.search(r"Novel spread +123 bp ± 2\b", printed(print_summary, StudyResult(result)))


def test_every_stated_assumption_is_in_the_report(everything):
    def stated(value, key=""):
        if not isinstance(value, dict):
            return []
        if key.endswith("assumptions") and "holdings" not in value and "cost" not in value:
            return list(value.values())  # the other two are a design that has this name
        return [text for name, inner in value.items() for text in stated(inner, name)]

    expected = {text for text in stated(everything.to_dict()) if isinstance(text, str)}
    tables = study_report(everything).assumptions.tables(Depth.PAGE)
    assert len(expected) > 60
    assert expected <= {text for table in tables for _, text in table.rows}


def test_the_summary_loads_neither_plotly_nor_pandas(written):
    script = (
        "import sys, rich.console, longeva.report.terminal as t, longeva.study as s;"
        "t.print_summary(s.read_result(sys.argv[1]), rich.console.Console(quiet=True));"
        "sys.exit(bool({'plotly', 'pandas', 'jinja2', 'xlsxwriter'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script, written / "results.json"]).returncode == 0


def test_check_says_how_each_file_was_read_and_what_the_study_holds(tmp_path):
    path = cases.write_study(tmp_path, cases.CERTAIN, cases.TITLE)
    members = "Our scheme\n\nAge;Gender;Pension\n80;M;1.200,50\n85;F;800,00\n"
    (tmp_path / "members.csv").write_text(members, encoding="utf-16")
    text = printed(print_check, load_study(path), width=200)
    for line in (
        r"^members.csv, read as members",
        r"^Encoding +UTF-16",
        r"^Delimiter +semicolon",
        r"^Header row +3",
        r"^Rows used +2",
        r"^books.pensions +annuity, with 2 members",
        r"^instruments.forward +q-forward, priced by expected",
    ):
        assert re.search(line, text, re.MULTILINE), line
    assert "\x1b" not in text and text.endswith(f"{path} is valid.\n")


@pytest.mark.parametrize("damage", [{"books": {"a": {}}}, {"books": []}, {"simulation": {}}])
def test_a_damaged_result_is_bad_input(written, damage, tmp_path):
    figures = json.loads((written / "results.json").read_text(encoding="utf-8"))
    (tmp_path / "edited.json").write_text(json.dumps(figures | damage), encoding="utf-8")
    with pytest.raises(InputError, match=r"edited\.json is damaged"):
        write_report(read_result(tmp_path / "edited.json"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_long_sentence_in_the_workbook_has_a_row_tall_enough(everything, tmp_path):
    write_report(StudyResult(everything.to_dict() | {"warnings": ["word " * 200]}), tmp_path)
    with zipfile.ZipFile(tmp_path / "results.xlsx") as book:
        heights = re.findall(r' ht="(\d+)"', book.read("xl/worksheets/sheet1.xml").decode())
    assert max(map(int, heights)) >= 15 * 1000 / 110


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
def test_a_price_with_no_loading_shows_no_implied_price_of_risk(tmp_path):
    result = run_study(cases.write_study(tmp_path, cases.CERTAIN, "Plain"))
    assert result["instruments"]["forward"]["implied_market_price_of_risk"] == 0
    assert "Implied" not in printed(print_summary, result)
