"""Publishers' layouts and codes, and units that stand outside the table. Every rate is made up."""

import re
import tomllib
from datetime import date

import pytest
from table_forms import workbook

from longeva.errors import InputError, LongevaWarning
from longeva.market import ForwardCurve, ParCurve, SegmentRates
from longeva.readers import ReadOptions, read_curve, read_inflation


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "rates"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def advised(message):
    """The last setting that a message spells out."""
    return tomllib.loads(re.findall(r"`(\w+ = [^`]+)`", str(message))[-1])


@pytest.mark.parametrize(
    "headings",
    ["WGS3MO,WGS2YR,WGS30YR", "GS3M,GS2,GS30", "DGS3MO,DGS2,DGS30", "dgs3mo,wgs2yr,GS30"],
)
def test_freds_daily_weekly_and_monthly_series(save, headings):
    curve = read_curve(save(f"observation_date,{headings}\n2019-06-07,2.3,1.85,2.6\n"))
    assert (type(curve), curve.date) == (ParCurve, date(2019, 6, 7))
    assert (curve.maturities, curve.rates) == ((0.25, 2, 30), (0.023, 0.0185, 0.026))


@pytest.mark.parametrize("heading", ["UST10", "30-year bond"])
def test_an_unknown_long_maturity_is_refused_and_the_advice_works(save, heading):
    path = save(f"date,DGS3MO,DGS1,{heading}\n2019-06-07,2.3,2.0,2.6\n")
    with pytest.raises(InputError, match=f"stop at 1 years.*{heading}") as refusal:
        read_curve(path)
    assert read_curve(path, options=ReadOptions(**advised(refusal.value))).maturities == (0.25, 1)


@pytest.mark.parametrize(
    "text",
    [
        "date,DGS1,DGS30,Long bond\n2019-06-07,2.0,2.6,2.7\n",
        "term,spot rate,spread\n1,0.02,0.01\n30,0.026,0.01\n",
    ],
)
def test_other_numbers_are_named_and_the_advice_works(save, text):
    with pytest.warns(LongevaWarning, match="not used: (Long bond|spread)") as caught:
        read_curve(save(text))
    options = ReadOptions(**advised(caught[0].message))
    assert read_curve(save(text), options=options).rates == (0.02, 0.026)


def test_columns_that_follow_from_the_rates_are_no_rivals(save):
    text = "term,spot rate,forward rate,discount factor\n1,0.02,0.02,0.98\n2,0.03,0.04,0.94\n"
    assert read_curve(save(text)).rates == (0.02, 0.03)


LOW = "term,rate\n1,0.02\n10,0.11\n"


@pytest.mark.parametrize(
    "content",
    [
        f"Spot rates (per cent)\n{LOW}",
        f"Zinsstruktur in Prozent\n\n{LOW}",
        f"{LOW}\nNote: rates are in %\n",
        "term,rate\nyears,%\n1,0.02\n10,0.11\n",
        "term,rate,unit\n1,0.02,percent\n10,0.11,percent\n",
        "Bond yields,,(Unit : %)\nDate,1Y,10Y\n2016/2/3,0.02,0.11\n",
        ",%,\nDate,1Y,10Y\n2016-02-03,0.02,0.11\n",
        "Zero rates in basis points\nterm,rate\n1,2\n10,11\n",
        workbook(**{"Rates in %": [["term", "rate"], [1, 0.02], [10, 0.11]]}),
    ],
    ids=range(9),
)
def test_a_unit_outside_the_rates_heading_is_applied(save, content):
    with pytest.warns(LongevaWarning, match="not decimals already"):
        assert read_curve(save(content), kind="zero").rates == pytest.approx((0.0002, 0.0011))


def test_units_overrules_a_title_and_a_figure_in_a_title_is_no_unit(save):
    path = save("Zero rates in %\nterm,rate\n1,0.03\n10,0.04\n")
    with pytest.warns(LongevaWarning) as caught:
        read_curve(path)
    assert read_curve(path, **advised(caught[0].message)).rates == (0.03, 0.04)
    assert read_curve(save("Gilts + 0.5%\nterm,rate\n1,0.03\n")).rates == (0.03,)
    with pytest.raises(InputError, match="both percent and basis points"):
        read_curve(save("Rates in % and spreads in bps\nterm,rate\n1,3\n"))


KEY = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM."


@pytest.mark.parametrize(
    "text",
    [
        "DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nSR_3M,2024-03-01,3.7,0\nIF_3M,2024-03-01,3,0\n"
        "BETA0,2024-03-01,1.1,0\nSR_10Y6M,2024-03-01,2.4,0\nPY_10Y6M,2024-03-01,2.5,0\n",
        f"DATE,Spot 3 months ({KEY}SR_3M),Spot ({KEY}SR_10Y6M)\n2024-03-01,3.7,2.4\n",
        "yld_curv,maturity,TIME_PERIOD,OBS_VALUE\nSPOT_RT,M3,2024-03-01,3.7\n"
        "INS_FWD,M3,2024-03-01,3\nSPOT_RT,Y10_M6,2024-03-01,2.4\n",
    ],
    ids=["ECB", "ECB by date", "Eurostat"],
)
def test_the_ecbs_and_eurostats_codes(save, text):
    curve = read_curve(save(text))
    assert (curve.maturities, curve.rates) == ((0.25, 10.5), (0.037, 0.024))
    assert (curve.compounding, curve.date) == ("continuous", date(2024, 3, 1))


def test_the_ecbs_forward_rates_are_not_taken_for_spot_rates(save):
    with pytest.raises(InputError, match="only forward rates"):
        read_curve(save("DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nIF_1Y,2024-03-01,3\n"))


def eiopa_sheet(adjustment, shift=0):
    labels = [f"{code}_30_06_2024_SWP_LLP_20_EXT_40_UFR_3.30" for code in ("EUR", "UK")]
    return [
        [],
        ["", "Main menu", "Euro", "United Kingdom"],
        ["", "", *labels],
        ["", "UFR", 3.3, 3.3],
        ["", "VA", adjustment, adjustment],
        *(["", term, (term + shift) / 100, (term + shift + 2) / 100] for term in (1, 2)),
    ]


EIOPA = workbook(
    Main_Menu=[["Risk-free curves"]],
    RFR_spot_no_VA=eiopa_sheet(""),
    RFR_spot_with_VA=eiopa_sheet(100, 1),
    Spot_NO_VA_shock_UP=eiopa_sheet("", 3),
)


def test_eiopas_workbook_by_country(save):
    curve = read_curve(save(EIOPA), country="united kingdom")
    assert (curve.rates, curve.date) == ((0.03, 0.04), date(2024, 6, 30))
    assert read_curve(save(EIOPA), country="EUR", volatility_adjustment=True).rates == (0.02, 0.03)
    shocked = read_curve(
        save(EIOPA), country="GB", options=ReadOptions(sheet="Spot_NO_VA_shock_UP")
    )
    assert shocked.rates == (0.06, 0.07) and "shock_UP" in shocked.describe()


def test_eiopas_sheet_and_the_adjustment_must_agree(save):
    settings = {"country": "Euro", "options": ReadOptions(sheet="RFR_spot_with_VA")}
    with pytest.raises(InputError, match="holds the rates with the adjustment") as refusal:
        read_curve(save(EIOPA), **settings)
    assert read_curve(save(EIOPA), **settings, **advised(refusal.value)).rates == (0.02, 0.03)


@pytest.mark.parametrize(
    "text",
    [
        "month,first,second,third\n2024-10,4,5,6\n2024-11,4.5,5.25,5.5\n",
        "Month/Year,First Segment,Second Segment,Third Segment\nNov-24,4.5,5.25,5.5\n",
        "Date,1st segment,2nd segment,3rd segment\n11/1/2024,4.5%,5.25%,5.5%\n",
    ],
)
def test_segment_rates_by_month(save, text):
    for month in ("2024-11", date(2024, 11, 30)):
        curve = read_curve(save(text), month)
        assert (type(curve), curve.rates) == (SegmentRates, (0.045, 0.0525, 0.055))


def test_forward_rates_by_term_or_by_calendar_year(save):
    curve = read_curve(save("year,one-year forward\n2,0.05\n1,0.01\n"))
    assert (type(curve), curve.rates) == (ForwardCurve, (0.01, 0.05))
    path = save("year,rate\n2026,0.01\n2027,0.05\n")
    with pytest.raises(InputError, match="each calendar year") as refusal:
        read_curve(path)
    curve = read_curve(path, **advised(refusal.value))
    assert (curve.rates, curve.first_year) == ((0.01, 0.05), 2026)


def test_a_title_dates_the_curve_and_rates_may_start_late(save):
    curve = read_curve(save("Spot rates as at 31 March 2026\nterm,rate\n1,\n2,0.03\n3,0.04\n"))
    assert (curve.date, curve.maturities) == (date(2026, 3, 31), (2, 3))


def bank(title):
    return workbook(
        spot=[["", title], ["years:", 2.5, 10], ["#VALUE!", 9, 9], [date(2025, 3, 14), 3.0, 3.0]]
    )


def test_the_bank_of_englands_inflation_is_continuous(save):
    index = read_inflation(save(bank("UK implied inflation spot curve")), volatility=0.01)
    assert index.forward_rises([1, 7]) == pytest.approx(0.030454534)
    assert index.volatility == 0.01


@pytest.mark.parametrize(
    ("read", "content", "settings", "message"),
    [
        (read_curve, EIOPA, {}, "country: .*Choose from: Euro, United Kingdom"),
        (read_curve, EIOPA, {"country": "Untied Kingdom"}, 'Did you mean "United Kingdom"'),
        (read_curve, EIOPA, {"country": "Euro", "date": "2024-12-31"}, "2024-06-30"),
        (read_curve, LOW, {"country": "Euro"}, "country: this has no effect"),
        (read_curve, LOW, {"kind": "forward"}, "for every year"),
        (read_curve, "term,rate\n1,0.03\n2,\n3,0.04", {}, "row 3.*is missing"),
        (read_curve, "month,first,second,third\nsoon,4,5,6", {}, "is not a month"),
        (read_curve, bank("UK implied inflation spot curve"), {}, "holds inflation rates"),
        (read_inflation, bank("UK implied real spot curve"), {}, "holds interest rates"),
        (read_inflation, EIOPA, {"country": "Euro"}, "holds interest rates"),
        (read_inflation, "year,RPI\n1,0.04\n2,0.03", {}, "Set `kind`"),
    ],
    ids=range(11),
)
def test_refusals(save, read, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(save(content), **settings)


def test_a_curve_that_blanks_cut_short_warns(save):
    with pytest.warns(LongevaWarning, match="no rate beyond 2 years on 2019-06-07"):
        read_curve(save("date,DGS1,DGS2,DGS30\n2019-06-07,2.0,1.9,\n"))
