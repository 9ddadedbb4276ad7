import pytest
from hypothesis import given
from hypothesis import strategies as st

from longeva.report.numbers import Figure, Unit

SUFFIXES = {"bn": 1e9, "m": 1e6, "%": 0.01, " bp": 0.0001}


@pytest.mark.parametrize(
    ("value", "unit", "error", "text"),
    [
        (0, Unit.MONEY, 0, "0"),
        (-3e-9, Unit.MONEY, 1e-10, "0"),
        (765.5, Unit.MONEY, 0, "765.5"),
        (123_456.7, Unit.MONEY, 0, "123,457"),
        (123_456.7, Unit.MONEY, 2_400, "123,000 ± 2,000"),
        (999_999.9, Unit.MONEY, 0, "1.000m"),
        (-15_175_270, Unit.MONEY, 53, "−15.18m"),
        (-15_175_270, Unit.MONEY, 530, "−15.18m ± 500"),
        (2_345_678_000_000, Unit.MONEY, 0, "2,346bn"),
        (40_000, Unit.MONEY, 3e6, "0 ± 3m"),
        (0.52467, Unit.PERCENT, 0.0149, "52.5% ± 1.5%"),
        (0.995, Unit.PERCENT, 0, "99.5%"),
        (1 - 1e-15, Unit.PERCENT, 1e-16, "100%"),
        (0.0135, Unit.BASIS_POINTS, 0, "135 bp"),
        (8.2358, Unit.YEARS, 0, "8.2 years"),
        (100_000, Unit.COUNT, 0, "100,000"),
        (2026, Unit.CALENDAR, 0, "2026"),
        (4.8e-7, Unit.NUMBER, 0, "0.00000048"),
    ],
)
def test_a_figure_reads_as_people_write_it(value, unit, error, text):
    assert str(Figure(value, unit, error)) == text


@given(
    st.floats(1e-3, 1e13),
    st.sampled_from([1, -1]),
    st.sampled_from([Unit.MONEY, Unit.PERCENT, Unit.BASIS_POINTS, Unit.NUMBER]),
    st.sampled_from([0, 1e-7, 1e-3, 0.04, 0.5, 30]),
)
def test_the_text_is_the_value_to_four_digits_or_within_its_error(size, sign, unit, relative):
    text = Figure(sign * size, unit, relative * size).text.replace(",", "").replace("−", "-")
    suffix = next((suffix for suffix in SUFFIXES if text.endswith(suffix)), "")
    read = float(text.removesuffix(suffix)) * SUFFIXES.get(suffix, 1)
    assert abs(read - sign * size) <= max(5.001e-4 * size, relative * size / 2, 5.1e-5)
