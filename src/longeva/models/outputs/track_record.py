"""What `backtest_annuities` found on fourteen countries, for the manual and for reports.

The data are the Human Mortality Database's, which Longeva does not ship, so the figures are stored
here. A test in tests/reference recomputes every one.
"""

from typing import NamedTuple

DESIGN_COUNTRIES = ("AUT", "CHE", "DNK", "ESP", "FIN", "FRATNP", "GBR_NP", "HUN", "POL", "USA")
HELD_OUT_COUNTRIES = ("CAN", "CZE", "ITA", "NOR")


class PastScore(NamedTuple):
    """One model's record on the seven standard cases, with counts of cases."""

    cases: int
    inside: int
    above_tail: int
    below_tail: int
    bias: float
    crps: float


ALL_COUNTRIES = {
    "ensemble": PastScore(194, 183, 0, 0, 0.009, 0.0108),
    "apci": PastScore(194, 181, 0, 0, 0.013, 0.0121),
    "plat": PastScore(194, 181, 1, 0, 0.016, 0.0132),
    "lc": PastScore(194, 158, 14, 0, 0.015, 0.0143),
    "m7": PastScore(194, 181, 0, 0, 0.019, 0.0146),
    "cbd": PastScore(194, 159, 11, 0, 0.021, 0.0157),
}
DESIGN = {
    "ensemble": PastScore(138, 129, 0, 0, 0.008, 0.0107),
    "apci": PastScore(138, 132, 0, 0, 0.011, 0.0116),
}
HELD_OUT = {
    "ensemble": PastScore(56, 54, 0, 0, 0.011, 0.0111),
    "apci": PastScore(56, 49, 0, 0, 0.016, 0.0135),
}
SLOWDOWN_CASE = {"origins": (2011,), "age": 70, "term": 8}
SLOWDOWN = {
    "ensemble": PastScore(28, 17, 0, 2, -0.002, 0.0023),
    "apci": PastScore(28, 23, 0, 2, -0.002, 0.0022),
    "lc": PastScore(28, 22, 1, 2, -0.002, 0.0029),
}


def lee_carter_record() -> str:
    """A sentence for anyone whose tail figures rest on Lee-Carter."""
    own, better = ALL_COUNTRIES["lc"], ALL_COUNTRIES["ensemble"]
    return (
        f"In a backtest on {len(DESIGN_COUNTRIES + HELD_OUT_COUNTRIES)} countries, annuities cost "
        f"more than Lee-Carter's 1-in-200 outcome in {own.above_tail} of {own.cases} overlapping "
        f"cases, and more than the ensemble's in {better.above_tail or 'none'}."
    )
