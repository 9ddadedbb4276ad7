"""The manual's validation page. `python -m longeva.replication.page DATA` prints it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import typer

from longeva.replication.figure import Replication, in_words, notes
from longeva.replication.forecast_record import HEADINGS, forecast_record
from longeva.replication.peers import PARAMETER_GAP, RELATIVE_GAP, Agreement, compare_with_r
from longeva.replication.running import replicate
from longeva.replication.tolerances import RULES, STANDARD_ERRORS

# A longer table is folded away.
_OPEN_ROWS = 30

_OPENING = """\
# Validation

Longeva recomputes the figures of four papers through its public API, and is compared with R.

    longeva replicate --data DATA            # add --json for every figure in full
    python -m longeva.replication.page DATA > docs/validation.md

The second command writes this page, and a test fails when the page is out of date. In Python,
`longeva.replication.replicate(data)` gives the same figures. `DATA` is a folder of public data that
Longeva does not ship: see [the files](#the-files). Without it, the figures that need a file say so.

The papers are Lin and Cox (2004), *Securitization of Mortality Risks in Life Annuities*; Lin's
dissertation (2006), whose chapter 3 repeats that paper's tables; Cox, Lin and Pedersen (2009),
*Mortality Risk Modeling: Applications to Insurance Securitization*; and Friedberg and Webb (2005),
*Life is Cheap: Using Mortality Bonds to Hedge Aggregate Mortality Risk*."""

_READING = """\
A simulated figure's standard error is Longeva's own. Where a paper reports a statistic of a stated
number of trials, the tolerance also counts the error of that many independent paths, so it can be
much wider than the error shown. No input is tuned to a result. Where a table follows from
another reading than the one in its paper's text, the note says so.

Where a paper leaves an input open, a figure has a row for each stand-in, and each row is counted.
"Close" is weak evidence for a figure that is mostly certain, such as a bond's price near par: read
the premium or the change beside it."""

_NOT_RECOMPUTED = (
    (
        "Lin 2006, tables 2.1 and 2.2",
        "They need insurers' annuity quotes and statutory accounts for 1995-1998, which are "
        "private. `price_regression` fits the model to your own.",
    ),
    (
        "Lin 2006, tables 5.1 to 5.8",
        "They need the author's sample of 6,755 couples from four waves of the Survey of Consumer "
        "Finances. The survey is public but her extract is not, and Longeva does not rebuild it. "
        "The estimators are compared with R below.",
    ),
    (
        "Lin 2006, table 3.6",
        "The tsunami's excess death rates rest on normal death counts that are not printed.",
    ),
    ("Lin 2006, table 4.1; Lin and Cox 2004, appendix", "These are data, not results."),
)

_FILES = {
    "yields/FRB_H15.csv": "the Federal Reserve's H.15 constant-maturity yields, daily",
    "yields/GLC Nominal month end data_1970 to 2015.xlsx": "the Bank of England's gilt curves",
    "hmd/USA": "Human Mortality Database deaths and exposures, United States",
    "hmd/GBRTENW": "the same for England and Wales",
    "published/nchs-age-adjusted-death-rates.csv": "the National Center for Health Statistics' "
    "age-adjusted death rates from 1900",
    "published/lee-carter-1992-table-1.txt": "Lee and Carter (1992), table 1, as `age`, `ax`, `bx`",
    "consumption/fred_qd_real_pce.csv": "FRED-QD's real consumption, quarterly",
    "consumption/chapt26.xlsx": "Shiller's annual workbook, for its population",
    "consumption/wooldridge_consump.csv": "Wooldridge's `consump` data set",
    "peer-results": "R's results and their inputs; only this page reads them",
}

_PEERS = f"""\
The results are those of StMoMo 0.4.1, AER 1.2-10 and sampleSelection 1.2-12. StMoMo's fits are of
men in England and Wales in 1961-2011, at ages 55-89 with no weight on the three cohorts at each
end; `LC_log_0_100` has ages 0-100 and every cell. `log` is Poisson and `logit` binomial. The
statistics are the numbers of parameters and cells, the log-likelihood, AIC, BIC and deviance.
Forecasts run 20 years on a random walk with drift, and R's simulation has 10,000 paths.

A value agrees when it is within {RELATIVE_GAP:f} of R's, relatively. A model's parameters pass
through zero, so they must be within {PARAMETER_GAP:.5f} absolutely. A simulated quantile must be
within {STANDARD_ERRORS} standard errors of both sides together."""


def validation_page(replication: Replication, peers: dict[str, list[Agreement]]) -> str:
    """The page, as Markdown."""
    counts = [*replication.by_source().items(), ("**All**", replication.counts)]
    blocks = [
        _OPENING,
        "## Tolerances",
        _table(("Status", "The computed figure is"), RULES.items()),
        _READING,
        "## Summary",
        _table(("Source", *RULES), ((name, *row.values()) for name, row in counts), range(1, 5)),
        "## Tables that are not recomputed",
        _table(("Table", "Why"), _NOT_RECOMPUTED),
        "## The papers' figures",
        *_figures(replication),
        "## Forecasts against what happened",
        *(
            part
            for text, rows in forecast_record()
            for part in (text, _table(HEADINGS, rows, range(1, 7)))
        ),
        "## Against R",
        _PEERS,
        *_agreements(peers),
        "## The files",
        _table(("In `DATA`", "Holds"), ((f"`{name}`", what) for name, what in _FILES.items())),
    ]
    return "\n\n".join(blocks) + "\n"


def _figures(replication: Replication) -> Iterator[str]:
    source = None
    for group in replication.groups():
        if group[0].source != source:
            source = group[0].source
            yield f"### {source}"
        yield notes(group)
        headings = ("Figure", "Published", "Computed", "Standard error", "Status")
        table = _table(headings, (figure.cells() for figure in group), range(1, 4))
        if len(group) <= _OPEN_ROWS:
            yield table
        else:
            summary = in_words(Replication(tuple(group)).counts)
            yield from (f"<details><summary>{summary}</summary>", table, "</details>")


def _agreements(peers: dict[str, list[Agreement]]) -> Iterator[str]:
    headings = ("Model", "Values", "Compared", "Agree", "For example", "R", "Longeva")
    for topic, rows in peers.items():
        yield f"### {topic}"
        cells = (
            (*row[:2], f"{row.compared:,}", f"{row.agreeing:,}", row.example, *map(_short, row[5:]))
            for row in rows
        )
        yield _table(headings, cells, (2, 3, 5, 6))


def _short(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:#.4g}"


def _table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], numeric: Sequence[int] = ()
) -> str:
    rule = ["---:" if column in numeric else "---" for column in range(len(headings))]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, rule, *rows))


def main(data: Path) -> None:
    """Print the validation page. DATA is the folder of public data, with R's results."""

    if not (peers := data / "peer-results").is_dir():
        raise typer.BadParameter(f"{peers} does not exist, and the page needs R's results.")
    page = validation_page(replicate(data), compare_with_r(peers))
    typer.echo(page.encode(), nl=False)


if __name__ == "__main__":
    typer.run(main)
