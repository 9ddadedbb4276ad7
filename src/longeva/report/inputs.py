"""What `longeva check` prints: how each input was understood, and what the study holds."""

from dataclasses import asdict

from rich.console import Console

from longeva.report.content import Cell, Table
from longeva.report.numbers import counted
from longeva.report.sections.provenance import input_tables
from longeva.report.terminal_tables import TerminalTables, plain
from longeva.study.inputs.positions import KINDS
from longeva.study.loading import Study


def print_check(study: Study, console: Console) -> None:
    console.print(plain(study.title, "bold"))
    inputs = input_tables([asdict(reading) for reading in study.inputs])
    console.print(TerminalTables([*inputs, Table.of_facts("The study holds", _holdings(study))]))
    warned = f", with {counted(len(study.warnings), 'warning')}" if study.warnings else ""
    console.print()
    console.print(plain(f"{study.path} is valid{warned}.", "bold"), soft_wrap=True)


def _holdings(study: Study) -> dict[str, Cell]:
    valuation = study.valuation
    facts: dict[str, Cell] = {
        "valuation_year": f"time 0 is {valuation.timeline.describe()}",
        "curve": valuation.curve.describe(),
    }
    facts |= {f"inflation.{name}": one.describe() for name, one in study.inflation.items()}
    facts |= {f"increases.{name}": one.describe() for name, one in study.increases.items()}
    if valuation.economy is not None:
        facts["economy"] = valuation.economy.describe()
    for name, experience in study.experience.items():
        whole = experience.ratios().iloc[0]
        deaths, years = counted(whole["deaths"], "death"), counted(round(whole["exposure"]), "year")
        facts[f"experience.{name}"] = f"{deaths} in {years} of exposure"
    for name, basis in study.mortality.items():
        stated = next(iter(basis.assumptions().values()))
        facts[f"mortality.{name}"] = f"{stated}; {'random' if basis.is_stochastic else 'certain'}"
    for name, book in study.books.items():
        members = counted(book.members.lives, "member")
        facts[f"books.{name}"] = f"{KINDS[type(book)]}, with {members}"
    for name, deal in study.instruments.items():
        principle = study.priced[f"instruments.{name}"].pricing or study.pricing
        facts[f"instruments.{name}"] = f"{KINDS[type(deal)]}, priced by {principle.name}"
    for name, principle in study.principles.items():
        facts[f"principles.{name}"] = principle.name
    for name, settlement in study.settlements.items():
        facts[f"settlements.{name}"] = f"a deal struck in {settlement.start_year}"
    if study.analyses:
        facts["analyses"] = ", ".join(study.analyses)
    paths = counted(valuation.simulation.paths, "path")
    if study.standard_error is not None:
        paths = f"enough paths for a standard error of {study.standard_error:,g}"
    return facts | {"simulation": f"{paths}, seed {valuation.simulation.seed}"}
