"""The validation page's section on forecasts against what happened."""

from collections.abc import Mapping

from longeva.models.outputs import track_record as record

HEADINGS = ("Model", "Cases", "Inside 90%", "Above 99.5%", "Below 0.5%", "Bias", "CRPS")
Rows = list[tuple[str, ...]]

_OPENING = """\
The [annuity backtest](ensemble.md#backtesting-annuities) ran its seven standard cases, with its
defaults, for both sexes of fourteen countries of the Human Mortality Database. The target for
`ensemble` is 85-95% of cases inside the 90% interval, at most 2% beyond either 0.5% tail, and a
CRPS no worse than `apci`'s. The cases hold only two periods with no year in common, and countries
share their decades, so this is little evidence about a 1-in-200."""

_DESIGN = f"""\
The ensemble was designed on ten of them: {", ".join(record.DESIGN_COUNTRIES)}.
Thirty-eight designs were tried there, so its score on these flatters it."""

_HELD_OUT = f"""\
The other four, {", ".join(record.HELD_OUT_COUNTRIES)}, were set aside first and scored once. They
share their decades with the ten. The ensemble's coverage on them is one case above the target."""

_SLOWDOWN = """\
Most of those cases lie in decades when improvement gathered pace. It slowed after 2011, and on an
annuity at 70 for 8 years from then, in all fourteen countries, the ensemble's interval was too
narrow. Over so short a term, chance deaths move the realised value too. No model draws them."""


def forecast_record() -> list[tuple[str, Rows]]:
    """Each paragraph, with the rows of the table that follows it."""
    return [
        (_OPENING, _rows(record.ALL_COUNTRIES)),
        (_DESIGN, _rows(record.DESIGN)),
        (_HELD_OUT, _rows(record.HELD_OUT)),
        (_SLOWDOWN, _rows(record.SLOWDOWN)),
    ]


def forecast_verdict() -> tuple[str, str]:
    """The ensemble's row in the page's first table."""
    score = record.ALL_COUNTRIES["ensemble"]
    return (
        "[What happened: the ensemble's backtest](#forecasts-against-what-happened)",
        f"{score.inside} of {score.cases} annuities inside the 90% interval; too narrow after 2011",
    )


def _rows(scores: Mapping[str, record.PastScore]) -> Rows:
    return [
        (
            f"`{model}`",
            str(one.cases),
            *(f"{count / one.cases:.1%}" for count in (one.inside, one.above_tail, one.below_tail)),
            f"{one.bias:+.1%}",
            f"{one.crps:.4f}",
        )
        for model, one in scores.items()
    ]
