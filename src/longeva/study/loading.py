"""From a study file to its objects, with every mistake found before any long run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from longeva.errors import InputError, warn
from longeva.experience.investigation import Experience
from longeva.helptext import Documented
from longeva.instruments.settlement import Settlement
from longeva.market.economy import Economy
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.models.outputs.sex_order import warn_of_crossing
from longeva.pricing.principle import Principle
from longeva.pricing.registry import build_principle
from longeva.readers.provenance import Reading, recording
from longeva.simulation.position import Position
from longeva.simulation.valuation import Valuation
from longeva.study.analyses.interface import Analysis, Holdings
from longeva.study.analyses.sections import ANALYSES
from longeva.study.analyses.settlements import build_settlement
from longeva.study.bases import BasisSections
from longeva.study.extension.plugins import load_plugins
from longeva.study.format.error_labels import at_key, within_study
from longeva.study.format.outline import Outline, SimulationKeys
from longeva.study.format.references import Section
from longeva.study.format.text import read_tables
from longeva.study.inputs.curve import build_curve
from longeva.study.inputs.deal_history import build_dated
from longeva.study.inputs.estimated_terms import covariance_from_history, strikes_from_polynomial
from longeva.study.inputs.inflation import build_inflation
from longeva.study.inputs.mortality import Estimation
from longeva.study.inputs.positions import (
    Priced,
    build_book,
    columns_asked,
    how_priced,
)
from longeva.study.inputs.sources import read_data
from longeva.study.rehearsal import rehearse
from longeva.terms import Resolvers, resolving


@dataclass(frozen=True, eq=False, repr=False)
class Study(Holdings, Documented):
    """A study file, read and checked, with its models fitted and nothing yet simulated."""

    path: Path
    """The study file."""
    title: str
    """The report's title."""
    fits: Mapping[str, Estimation]
    """The fit behind each basis that was estimated, by name."""
    pricing: Principle
    """The principle for instruments that have none of their own."""
    priced: Mapping[str, Priced]
    """How each position is priced, by its dotted key."""
    principles: Mapping[str, Principle]
    """The further principles that are shown side by side, by name."""
    settlements: Mapping[str, Settlement]
    """The deals that were replayed on realised mortality, by name."""
    analyses: Mapping[str, Analysis]
    """The analyses to run, such as "hedging" and "capital"."""
    standard_error: float | None
    """The standard error that sets the number of paths, if the study gives one."""
    inputs: tuple[Reading, ...]
    """Each input that was read, and how it was understood."""
    warnings: tuple[str, ...]
    """The warnings that loading gave."""
    currency: str | None = None
    """The label of the currency, if the study gives one."""
    inflation: Mapping[str, Inflation] = field(default_factory=dict)
    """The price indices, by name."""
    increases: Mapping[str, Increases] = field(default_factory=dict)
    """The rules for pension increases, by name."""
    experience: Mapping[str, Experience] = field(default_factory=dict)
    """Each scheme's own experience, by name."""

    @property
    def positions(self) -> dict[str, Position]:
        """The books and instruments, by their dotted keys."""
        return {f"books.{name}": book for name, book in self.books.items()} | {
            f"instruments.{name}": deal for name, deal in self.instruments.items()
        }

    def __repr__(self) -> str:
        return f"<Study {self.title}: {', '.join(self.positions) or 'no positions'}>"


def load_study(
    path: str | os.PathLike[str],
    *,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Study:
    """Read and check a study file. The keywords replace its `[simulation]` settings.

    Parameters:
        path: The study file.
        paths: The number of paths.
        seed: The random seed.
        workers: The number of threads.
        scheduler: A Dask scheduler to run on.

    Example:
        >>> import longeva as lv
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> file = pathlib.Path(folder.name, "study.toml")
        >>> text = '''format = 1
        ... valuation_year = 2026
        ... curve.flat = 0.04
        ... mortality.men.table = "soa:885"
        ... '''
        >>> _ = file.write_text(text, encoding="utf-8")
        >>> list(lv.load_study(file, paths=500).mortality)
        ['men']
        >>> folder.cleanup()
    """
    file = Path(path)
    changes = {"paths": paths, "seed": seed, "workers": workers, "scheduler": scheduler}
    SimulationKeys().overridden(changes)  # a mistake here is not the file's
    with recording() as inputs:
        tables = read_tables(file)
        with within_study(file) as notes:
            outline = Outline(**tables)
            load_plugins(tables)
            with at_key("simulation"):
                simulation = SimulationKeys(**outline.simulation).overridden(changes)
            study = _assemble(file, outline, simulation, inputs, notes)
    return study


def _assemble(
    file: Path,
    outline: Outline,
    keys: SimulationKeys,
    inputs: list[Reading],
    notes: list[str],
) -> Study:
    year, simulation = outline.timeline, keys.settings()
    day = year.date, outline.valuation_date is not None
    if not outline.mortality:
        raise InputError("a study needs at least one [mortality.NAME] table.", "mortality")
    bases = BasisSections(file, outline.mortality, outline.experience, simulation)
    inflation = Section("inflation", outline.inflation, lambda _, t: build_inflation(t, *day))
    increases = Section("increases", outline.increases, lambda _, t: Increases(**t))
    books = Section(
        "books",
        outline.books,
        lambda name, table: build_book(name, table, year, columns_asked(name, outline.instruments)),
    )
    instruments = Section(
        "instruments",
        outline.instruments,
        lambda name, table: build_dated(name, table, outline, resolvers),
    )

    resolvers: Resolvers = bases.resolvers | {
        "inflation": inflation.get,
        "increases": increases.get,
        "observed": lambda source: read_data(source, {}),
        "consumption history": covariance_from_history,
        "polynomial strikes": lambda table: strikes_from_polynomial(table, year),
        "book": books.get,
        "instrument": instruments.get,
    }
    with resolving(resolvers):
        with at_key("economy"):
            economy = None if outline.economy is None else Economy(**outline.economy)
        with at_key("curve"):
            curve = build_curve(outline.curve, *day)
            valuation = Valuation(year=year, curve=curve, simulation=simulation, economy=economy)
        indices, rules = inflation.all(), increases.all()
        built = bases.mortality.all()
        holdings = Holdings(
            valuation,
            {name: one.basis for name, one in built.items()},
            books.all(),
            instruments.all(),
        )
        with at_key("pricing"):
            pricing = build_principle(outline.pricing)
        priced = {}
        for heading, positions in (("books", books), ("instruments", instruments)):
            for name, position in positions.all().items():
                with at_key(key := f"{heading}.{name}"):
                    priced[key] = how_priced(getattr(outline, heading)[name])
                    default = pricing if heading == "instruments" else None
                    rehearse(position, priced[key].pricing or default, valuation)
        _warn_of_idle_principles(outline, priced)
        for name, basis in holdings.mortality.items():
            if any(basis is own for book in holdings.books.values() for own in book.bases):
                with at_key(f"mortality.{name}"):
                    warn_of_crossing(basis, valuation.year)
        principles = Section(
            "principles", outline.principles, lambda _, t: build_principle(t)
        ).all()
        replays = Section(
            "settlements", outline.settlements, lambda _, t: build_settlement(t, outline)
        )
        return Study(
            **vars(holdings),
            inflation=indices,
            increases=rules,
            experience=bases.experience.all(),
            path=file,
            title=outline.title,
            fits={name: one.fit for name, one in built.items() if one.fit is not None},
            pricing=pricing,
            priced=priced,
            principles=principles,
            settlements=replays.all(),
            analyses=_analyses(outline, holdings),
            standard_error=keys.standard_error,
            inputs=tuple(inputs),
            warnings=tuple(notes),
            currency=outline.currency,
        )


def _warn_of_idle_principles(outline: Outline, priced: Mapping[str, Priced]) -> None:
    own = {key for key, how in priced.items() if how.pricing is not None}
    deals = {f"instruments.{name}" for name in outline.instruments}
    books = "A book is priced only by a `pricing` key in its own table."
    if outline.pricing and deals <= own:
        why = "every instrument has its own" if deals else "there are no instruments"
        warn(f"[pricing] prices nothing, because {why}. {books}")
    if outline.principles and not deals | own:
        warn(f"[principles] prices nothing, because there are no instruments. {books}")


def _analyses(outline: Outline, holdings: Holdings) -> dict[str, Analysis]:
    analyses = {}
    for key, kind in ANALYSES.items():
        table = getattr(outline, key, None)
        if table is None and not kind.runs_unasked(holdings):
            continue
        with at_key(key):
            analyses[key] = kind.from_table(table or {})
            analyses[key].check(holdings)
    return analyses
