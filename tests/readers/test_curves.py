"""Every rate here is made up."""

from datetime import date

import pandas as pd
import pytest
from table_forms import FORMS, workbook

from longeva.errors import InputError, LongevaWarning
from longeva.market import ParCurve, ZeroCurve
from longeva.readers.curves import read_curve
from longeva.readers.intake import ReadOptions
from longeva.readers.provenance import recording

MATURITIES, RATES = (0.5, 2.0, 10.0), (0.031, 0.0335, 0.04)
TIDY = [["maturity", "zero_rate"], *map(list, zip(MATURITIES, RATES, strict=True))]
TREASURY = [
    ["Date", "6 Mo", "2 Yr", "10 Yr"],
    [date(2025, 3, 17), 3.2, 3.4, 4.1],
    [date(2025, 3, 14), 3.1, 3.35, 4.0],
]
H15 = """"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year"
"Unique Identifier:","H15/H15/RIFLGFCM06_N.B","H15/H15/RIFLGFCY02_N.B","H15/H15/RIFLGFCY10_N.B"
"Time Period","RIFLGFCM06_N.B","RIFLGFCY02_N.B","RIFLGFCY10_N.B"
2025-03-14,3.10,3.35,4.00
2025-03-17,ND,ND,ND
2025-03-18,,3.40,4.10
"""


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **settings):
        path = tmp_path / "rates"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curve(path, *arguments, **settings)

    return read


def points(curve):
    return type(curve), curve.maturities, curve.rates, curve.compounding


def bank_sheet(title):
    years = ["years:", 0.49999998, 2, 10]
    return [["", title], [], ["Maturity"], years, [], [date(2025, 3, 14), 3.1, 3.35, 4.0]]


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form(read, form):
    assert points(read(FORMS[form](TIDY))) == (ZeroCurve, MATURITIES, RATES, "annual")
    par = read(FORMS[form](TREASURY), "2025-03-14")
    assert points(par) == (ParCurve, MATURITIES, RATES, "semi-annual")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("maturity,rate\n10,0.04\n0.5,0.031\n2,0.0335", {}),
        ("Tenor,Spot\n6M,3.1%\n2Y,3.35%\n10 years,4%", {}),
        ("Term (months),Rate (%)\n6,3.1\n24,3.35\n120,4", {}),
        ("term,rate (bp)\n0.5,310\n2,335\n10,400", {}),
        ("term,yield\n0.5,3.1\n2,3.35\n10,4", {"kind": "zero", "units": "percent"}),
        ("date,6M,2Y,10Y\n2025-03-14,0.031,0.0335,0.04", {"kind": "zero"}),
        ("date,6 Mo,2 Yr,10 Yr\n3/14/25,3.1,3.35,4", {"kind": "zero"}),
        (
            "date,term,rate\n2025-03-14,0.5,.031\n2025-03-14,2,.0335\n2025-03-14,10,.04\n"
            "2025-03-17,2,.05",
            {"date": "2025-03-14"},
        ),
        (
            "Laufzeit;Zins\n0,5;0,031\n2;0,0335\n10;0,04",
            {"options": ReadOptions(columns={"maturity": "Laufzeit", "rate": "Zins"})},
        ),
    ],
)
def test_ways_to_write_zero_rates(read, text, settings):
    assert points(read(text, **settings)) == (ZeroCurve, MATURITIES, RATES, "annual")


def test_conventions_reach_the_curve():
    frame = pd.DataFrame({"term": MATURITIES, "par yield": RATES})
    curve = read_curve(frame, compounding="quarterly", extrapolation="flat-forward")
    assert points(curve) == (ParCurve, MATURITIES, RATES, "quarterly")
    assert curve.extrapolation == "flat-forward"


def test_h15_and_its_reading(read):
    with recording() as readings:
        curve = read(H15, date(2025, 3, 14))
    assert points(curve) == (ParCurve, MATURITIES, RATES, "semi-annual")
    (reading,) = readings
    assert (reading.details["date"], reading.details["units"]) == ("2025-03-14", "percent")
    assert "2025-03-14" in curve.describe()


def test_the_latest_date_is_the_default_and_is_announced(read):
    with pytest.warns(LongevaWarning, match="the latest, 2025-03-18, is used"):
        assert read(H15).maturities == (2, 10)


def test_the_bank_of_englands_spot_sheet_is_chosen(read):
    content = workbook(
        forward=bank_sheet("UK instantaneous nominal forward curve"),
        short=bank_sheet("UK nominal spot curve, short end"),
        spot=bank_sheet("UK nominal spot curve"),
    )
    assert points(read(content)) == (ZeroCurve, MATURITIES, RATES, "continuous")
    with pytest.raises(InputError, match="holds forward rates"):
        read(content, options=ReadOptions(sheet="forward"))


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (H15, {"date": "2025-03-17"}, "nearest date that has them is 2025-03-18.*2025-03-14"),
        (H15, {"date": "1990-01-01"}, "nearest date that has them is 2025-03-14"),
        (H15, {"date": "03/04/2025"}, "date: .*clear order"),
        (H15, {"date": "2025-03-14", "kind": "zero"}, 'kind: .* are "par"'),
        (H15, {"date": "2025-03-14", "compounding": "annual"}, "compounding: "),
        (H15, {"date": "2025-03-14", "units": "decimal"}, "400% is not possible"),
        (H15 + "2025-03-14,1,2,3", {}, "more than once"),
        ("term,rate\n1,3.1\n2,4", {}, "row 3: the rate 4 is not a decimal. Set `units`"),
        ("term,rate\n1,0.1\n10,0.45", {}, "could be 0.45% or 45%"),
        ("term,rate\n1,-0.07\n10,0.05", {}, "`units`"),
        ("Date,6 Mo,2 Yr\n2025-03-14,0.031,0.034", {}, "`units`"),
        ("term,rate\n1,3%", {"units": "decimal"}, "marks its rates as percent"),
        ("term,rate\n1,0.03", {"date": "2025-03-14"}, "has no dates"),
        ("Continuously compounded\nterm,rate\n1,0.03", {}, "Set `compounding`"),
        ("term,par\n1,0.03\nNote: annual compounding", {}, "Set `compounding`"),
        ("term,yield\n1,0.03", {}, "Set `kind`"),
        ("Forward curve\nterm,rate\n1,0.03", {}, "Set `kind`"),
        ("term,forward rate\n1,0.03", {}, "Set `kind`"),
        ("term,rate\n12M,0.03\n1Y,0.04", {}, "more than once"),
        ("term,rate\n6M,0.03\n2,0.04", {}, 'row 3.*not a maturity such as "6M"'),
        ("term,rate\n12,0.03\n360,0.04", {}, 'head the column "months"'),
        ("date,12M,1Y\n2025-03-14,1,2", {}, "the same maturity"),
        ("date,1Y,2Y\n2025-03-14,1%,2", {}, "some maturities have a percent sign"),
        ("term,par\n1,0.03", {"compounding": "continuous"}, "compounding"),
    ],
)
def test_refusals(read, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(text, **settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,rate (%)\n1,0.03\n10,0.04", "not decimals already"),
        ("term,rate (%)\n1,4.1\n5,0.042\n10,4.3", "jump from 0.042% at 5 years to 4.3%"),
    ],
)
def test_rates_that_look_mistyped_warn(read, text, message):
    with pytest.warns(LongevaWarning, match=message):
        read(text)


@pytest.mark.parametrize(("heading", "in_a_year"), [("Term (mths)", 12), ("Weeks", 52)])
def test_a_mapped_heading_gives_the_unit_of_maturity(read, heading, in_a_year):
    text = f"{heading},rate\n{in_a_year // 2},0.03\n{2 * in_a_year},0.04\n"
    assert read(text, options=ReadOptions(columns={"maturity": heading})).maturities == (0.5, 2)


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("days,rate\n30,0.03\n90,0.04\n", {"maturity": "days"}, "may not be in years"),
        ("term,unit,rate\n6,months,0.03\n10,years,0.04\n", {}, "may not be in years"),
        ("term,type,rate\n1,par,0.03\n10,par,0.04\n", {}, "Set `kind`"),
        ("term,rate\n1,0.03\n10,0.04\nNote: swap rates\n", {}, "Set `kind`"),
        (workbook(Forwards=[["term", "rate"], [1, 0.03], [10, 0.04]]), {}, "Set `kind`"),
    ],
    ids=["days", "unit column", "type column", "footnote", "sheet"],
)
def test_what_the_rest_of_the_file_says_is_not_overruled(read, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(content, options=ReadOptions(columns=columns))


def test_real_rates_warn_in_any_layout(read):
    with pytest.warns(LongevaWarning, match="real rates"):
        read("Real curve\nterm,spot rate\n1,0.01\n10,0.012\n")
