"""Run a study: value its books, price its deals, and gather every figure."""

import os
from collections.abc import Mapping
from typing import Any

from longeva.books.profile import life_expectancies, member_summary
from longeva.books.value import value_book, value_requirements
from longeva.instruments.book_cover import Indemnity
from longeva.instruments.index_record import index_record
from longeva.models.fitting.on_data import FittedToData
from longeva.pricing.comparison import compare_principles, comparison_requirements
from longeva.pricing.measurement import measure, measure_requirements
from longeva.pricing.pricer import price, price_requirements, ready
from longeva.pricing.principle import Principle
from longeva.pricing.result import Price
from longeva.readers.versioned import document
from longeva.risk.hedging.quote_judgement import judge_quote, quote_requirements
from longeva.risk.tail_scope import tail_scope
from longeva.simulation.position import legs_of
from longeva.simulation.runner import Request, plan
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import as_json
from longeva.study import exhibits
from longeva.study.analyses.interface import Holdings, Valued
from longeva.study.bases import experience_findings
from longeva.study.capital_fee import capital_fee, cost_of_capital, fee_requirements
from longeva.study.check_figures import central_rates, workings
from longeva.study.cover_curves import cover_curves
from longeva.study.drawn_paths import path_exhibits
from longeva.study.format.error_labels import at_key, within_study
from longeva.study.inputs.positions import KINDS
from longeva.study.loading import Study, load_study
from longeva.study.member_figures import member_figures
from longeva.study.precision import paths_for
from longeva.study.result import StudyResult
from longeva.study.sensitivities import sensitivities


def run_study(
    study: Study | str | os.PathLike[str], *, member_values: bool = False, member: str | None = None
) -> StudyResult:
    """Run a study, given as a file or as `load_study` returns it.

    Parameters:
        study: A study file, or a study that is already loaded.
        member_values: Whether the results are to hold the value of each member.
        member: The id of a member whose calculation they are to hold. In a file with no ids, it
            is the number of the member's row.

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
        >>> lv.run_study(file)["valuation_year"]
        2026
        >>> folder.cleanup()
    """
    if not isinstance(study, Study):
        study = load_study(study)
    with within_study(study.path, study.warnings) as notes:
        members = member_figures(study.books, study.valuation, member_values, member)
        valuation = _valuation(study)
        with sharing():
            figures = _figures(study, valuation)
    for name, found in members.items():
        figures["books"][name] |= found
    simulation = valuation.simulation
    head = {
        "title": study.title,
        "valuation_year": int(valuation.year),
        "valuation_date": valuation.timeline.date.isoformat(),
        "currency": study.currency,
        "curve": valuation.curve.describe(),
        "economy": valuation.economy and valuation.economy.describe(),
        "simulation": {key: getattr(simulation, key) for key in ("paths", "seed", "sampling")},
    }
    return StudyResult(document("result", head | figures | {"warnings": notes}, study.inputs))


def _valuation(study: Study) -> Valuation:
    """The study's own, or with as many paths as its standard error needs."""
    if study.standard_error is None:
        return study.valuation

    def with_paths(paths: int) -> Valuation:
        return study.valuation.replace(simulation=study.valuation.simulation.replace(paths=paths))

    @sharing()
    def largest_error(paths: int) -> float:
        valuation = with_paths(paths)
        principles = _principles(study, valuation, _calibrated("pricing", study.pricing, valuation))
        errors = [value_book(book, valuation).standard_error for book in study.books.values()]
        for key, principle in principles.items():
            with at_key(key):
                errors.append(price(study.positions[key], valuation, principle).standard_error)
        return max(errors, default=0)

    with at_key("simulation"):
        return with_paths(paths_for(study.standard_error, largest_error))


def _figures(study: Study, valuation: Valuation) -> dict[str, Any]:
    default = _calibrated("pricing", study.pricing, valuation)
    compared = {
        label: _calibrated(f"principles.{label}", principle, valuation)
        for label, principle in study.principles.items()
    }
    principles = _principles(study, valuation, default)
    holdings = Holdings(valuation, study.mortality, study.books, study.instruments)
    requests = _requirements(study, holdings, principles, compared)
    for_capital = cost_of_capital(study, [default, *compared.values()])
    for key, principle in principles.items():
        with at_key(key):
            requests += fee_requirements(study.positions[key], valuation, principle, for_capital)
            if quote := _quote(study, key):
                requests += quote_requirements(quote, valuation)
    with at_key("simulation"):
        plan(requests)
    entries = {key: _stated(study, key) for key in study.positions}
    prices: dict[str, Price] = {}
    for key, principle in principles.items():
        with at_key(key):
            position = study.positions[key]
            if study.priced[key].measures:
                measures = measure(position, valuation, principle)
                prices[key], found = measures.price, measures.to_dict()
                found |= cover_curves(position, valuation) | index_record(position, valuation)
            else:
                prices[key] = price(position, valuation, principle)
                found = prices[key].to_dict()
            fee = capital_fee(position, valuation, principle, for_capital)
            found |= fee | {"units": found["units"] | fee.get("units", {})}
            if quote := _quote(study, key):
                found["quote"] = judge_quote(quote, valuation).to_dict()
            found["pricing_assumptions"] = principle.assumptions()
            if compared:
                found["comparison"] = compare_principles(position, valuation, compared).to_dict()
            entries[key] |= {"pricing": found} if key.startswith("books.") else found
    for name, book in study.books.items():
        with at_key(key := f"books.{name}"):
            value = value_book(book, valuation)
            entries[key] |= value.to_dict() | {"histogram": exhibits.histogram(value.distribution)}
            entries[key] |= tail_scope(book, valuation, value.distribution).to_dict()
            entries[key]["workings"] = workings(book, valuation)
            entries[key]["life_expectancy"] = life_expectancies(book, valuation.timeline)
            entries[key]["member_summary"] = member_summary(book)
    deal_prices = {name: prices[f"instruments.{name}"] for name in study.instruments}
    valued = Valued(
        **vars(holdings), prices=deal_prices, pricing=default, cost_of_capital=for_capital
    )
    figures = {
        "books": {name: entries[f"books.{name}"] for name in study.books},
        "instruments": {name: entries[f"instruments.{name}"] for name in study.instruments},
        "sensitivities": sensitivities(holdings) if study.books else [],
        "pricing": _described(default),
        "principles": {label: _described(principle) for label, principle in compared.items()},
        "experience": experience_findings(study.experience),
        "settlements": {name: replay.to_dict() for name, replay in study.settlements.items()},
    }
    for key, analysis in study.analyses.items():
        with at_key(key):
            figures[key] = analysis.run(valued)
    return figures | {
        "mortality": {name: _mortality(study, name, valuation) for name in study.mortality}
    }


def _quote(study: Study, key: str) -> Indemnity | None:
    """The position, if it is a swap or a buy-in whose terms ask a price, and is to be measured."""
    deal = study.positions[key]
    if not isinstance(deal, Indemnity) or not study.priced[key].measures:
        return None
    has_fee = any(leg.name == "fee" for leg in legs_of(deal, study.valuation.year))
    return deal if deal.traits.is_quote or has_fee else None


def _requirements(
    study: Study,
    holdings: Holdings,
    principles: Mapping[str, Principle],
    compared: Mapping[str, Principle],
) -> list[Request]:
    """What every figure needs, so that one pass over the paths can serve them all."""
    valuation, requests = holdings.valuation, []
    for name, book in study.books.items():
        with at_key(f"books.{name}"):
            requests += value_requirements(book, valuation)
    for key, principle in principles.items():
        with at_key(key):
            position = study.positions[key]
            needs = measure_requirements if study.priced[key].measures else price_requirements
            requests += needs(position, valuation, ready(position, valuation, principle))
            requests += comparison_requirements(position, valuation, compared)
    for key, analysis in study.analyses.items():
        with at_key(key):
            requests += analysis.requirements(holdings)
    return requests


def _calibrated(key: str, principle: Principle, valuation: Valuation) -> Principle:
    with at_key(key):
        return principle.calibrated(valuation)


def _principles(study: Study, valuation: Valuation, default: Principle) -> dict[str, Principle]:
    """The principle of each position that is priced, by the position's dotted key."""
    principles = {}
    for key, priced in study.priced.items():
        if priced.pricing is not None:
            principles[key] = _calibrated(f"{key}.pricing", priced.pricing, valuation)
        elif key.startswith("instruments."):
            principles[key] = default
    return principles


def _stated(study: Study, key: str) -> dict[str, Any]:
    position, label = study.positions[key], study.priced[key].label
    return {"kind": KINDS[type(position)], "label": label, "assumptions": position.assumptions()}


def _described(principle: Principle) -> dict[str, Any]:
    return (
        {"principle": principle.name, "units": principle.calibration_units}
        | as_json(principle.calibration)
        | {"assumptions": principle.assumptions()}
    )


def _mortality(study: Study, name: str, valuation: Valuation) -> dict[str, Any]:
    basis, fitted = study.mortality[name], study.fits.get(name)
    with at_key(f"mortality.{name}"):
        entry: dict[str, Any] = {"assumptions": basis.assumptions()}
        if fitted is not None:
            entry["fit"] = fitted.to_dict()
        if isinstance(fitted, FittedToData):
            entry["surfaces"] = exhibits.fit_surfaces(fitted)
        entry |= path_exhibits(study, name, valuation)
        return entry | {
            "is_stochastic": basis.is_stochastic,
            "fans": exhibits.fans(basis, valuation),
            "rates": central_rates(basis, valuation),
        }
