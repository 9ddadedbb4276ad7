"""The manual's validation page. `python -m longeva.replication.page DATA` prints it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import typer

from longeva.replication.figure import BY_SEARCH, REASON, Replication, verdict
from longeva.replication.forecast_record import HEADINGS, forecast_record, forecast_verdict
from longeva.replication.outside_checks import OUTSIDE_CHECKS
from longeva.replication.peers import PARAMETER_GAP, RELATIVE_GAP, Agreement, compare_with_r
from longeva.replication.running import replicate
from longeva.replication.tolerances import RULES, STANDARD_ERRORS

_OPENING = """\
# Validation

Longeva's figures beside those of four papers, of other software and of public bodies. The verdicts
count the figures as each paper states them; [the statuses](#what-the-statuses-mean) are below.
[The papers](papers.md) gives the call that makes each table and figure, or says why none can."""

_COMMAND = """\
    longeva replicate --data DATA            # the rows; add --json for every one in full
    python -m longeva.replication.page DATA > docs/validation.md

The second command writes this page, and a test fails when the page is out of date. In Python,
`longeva.replication.replicate(data)` gives the same figures. `DATA` is a folder of public data that
Longeva does not ship: see [the files](#the-files). Without it, a figure that needs one says so."""

_READING = """\
Each figure is first computed as its paper's text states it, with a stand-in for any input that the
paper does not print. Where there are several stand-ins, each has a row, and each row is counted. A
figure that differs is off for a known reason, off for an unknown one, or explained by search.

A reading that was found by search has rows of its own, which are never called reproduced. The more
readings were tried, the likelier it is that one fits by chance, and a fitted number is no evidence
for the figure that it was fitted to.

A simulated figure's standard error is Longeva's own. Where a paper reports a statistic of a stated
number of trials, the tolerance also counts the error of that many independent paths, so it can be
much wider than the error shown. "Close" is weak evidence for a figure that is mostly certain, such
as the value of an annuity after a small shock: read the change beside it."""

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
end, both Poisson and binomial, with one more Lee-Carter fit at ages 0-100. They are compared in
their parameters, fitted rates, counts of parameters and cells, log-likelihood, AIC, BIC and
deviance.
Forecasts run 20 years on a random walk with drift, and R's simulation has 10,000 paths.

A value agrees when it is within {RELATIVE_GAP:f} of R's, relatively. A model's parameters pass
through zero, so they must be within {PARAMETER_GAP:.5f} absolutely. A simulated quantile must be
within {STANDARD_ERRORS} standard errors of both sides together."""


def validation_page(replication: Replication, peers: dict[str, list[Agreement]]) -> str:
    """The page, as Markdown."""
    blocks = [
        _OPENING,
        _table(("Against", "Verdict"), _verdicts(replication, peers)),
        "## What the statuses mean",
        _table(("Status", "The computed figure is"), RULES.items()),
        _READING,
        _COMMAND,
        "## Readings found by search",
        _table(("Source", "Reading", "Figures it gives"), _searches(replication), (2,)),
        "## Figures that no reading explains",
        _table(("Source", "Figures", "Reason"), _reasons(replication), (1,)),
        "## Forecasts against what happened",
        *(
            part
            for text, rows in forecast_record()
            for part in (text, _table(HEADINGS, rows, range(1, 7)))
        ),
        "## Against R",
        _PEERS,
        "## The files",
        _table(("In `DATA`", "Holds"), ((f"`{name}`", what) for name, what in _FILES.items())),
    ]
    return "\n\n".join(blocks) + "\n"


def _verdicts(
    replication: Replication, peers: dict[str, list[Agreement]]
) -> Iterator[tuple[str, str]]:
    for source in replication.by_source():
        yield source, verdict(one for one in replication.figures if one.source == source)
    yield "**All of those**", verdict(replication.figures)
    for topic, rows in peers.items():
        agreeing, compared = sum(row.agreeing for row in rows), sum(row.compared for row in rows)
        yield f"[R: {topic}](#against-r)", f"{agreeing:,} of {compared:,} values agree"
    yield forecast_verdict()
    for subject, page, held_to in OUTSIDE_CHECKS:
        yield f"[{subject}]({page})", held_to


def _searches(replication: Replication) -> Iterator[tuple[str, str, str]]:
    readings: dict[tuple[str, str], list[bool]] = {}
    for one in replication.figures:
        if one.readings_tried is not None:
            readings.setdefault((one.source, one.basis), []).append(one.status == "explained")
    for (source, reading), given in readings.items():
        yield source, reading, f"{sum(given)} of {len(given)}"


def _reasons(replication: Replication) -> Iterator[tuple[str, int, str]]:
    reasons = Counter(
        (one.source, one.remark.removeprefix(REASON))
        for one in replication.figures
        if one.status == "differs" and one.readings_tried is None
    )
    for (source, reason), count in reasons.items():
        if reason != BY_SEARCH:
            yield source, count, reason[0].upper() + reason[1:]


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
