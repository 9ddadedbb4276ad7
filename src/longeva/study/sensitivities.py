"""How the books' value moves with each main assumption, on the central scenario."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from longeva.books.annuity import AnnuityBook
from longeva.books.book import Book
from longeva.errors import InputError
from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.models.bases.retrended import Retrended
from longeva.models.bases.shock import Shock
from longeva.models.forecast.continuation import Continuation
from longeva.models.improvement.converging import ConvergingProjection
from longeva.risk.hedging.break_even import IMPROVEMENT, LONG_TERM_RATE
from longeva.simulation.basis import Basis
from longeva.simulation.valuation import Valuation
from longeva.study.analyses.interface import Holdings

_LEVEL, _RATE = 0.1, 0.005
_ROUNDING = 1e-7

Change = Callable[[Basis], Basis]


def sensitivities(holdings: Holdings) -> list[dict[str, Any]]:
    """Each row has an `assumption`, its `change` in words, and the `effect` on all the books."""
    books, valuation = list(holdings.books.values()), holdings.valuation
    legs = [leg for book in books for leg in book.legs(valuation.year)]

    def value(change: Change = lambda basis: basis, on: Valuation = valuation) -> float:
        found = on.run_central([leg.on(change) for leg in legs])
        return sum(float(outcome.present_values.values[0]) for outcome in found)

    base, rows = value(), []
    for assumption, words, change in _changes(holdings):
        try:
            rows.append((assumption, words, value(change) - base))
        except InputError:  # another model need not cover the books' populations
            continue
    for sign, word in ((-1, "lower"), (1, "higher")):
        moved = valuation.replace(curve=valuation.curve.with_spread(sign * _RATE))
        rows.append(("interest", f"Interest rates 0.5 points {word}", value(on=moved) - base))
    for sign, word in ((-1, "lower"), (1, "higher")):
        effect = sum(_inflation_effect(book, sign * _RATE, valuation) for book in books)
        rows.append(("inflation", f"Inflation 0.5 points {word}", effect))
    return [
        {"assumption": assumption, "change": words, "effect": effect}
        for assumption, words, effect in rows
        if abs(effect) > _ROUNDING * abs(base)
    ]


def _changes(holdings: Holdings) -> Iterator[tuple[str, str, Change]]:
    parts = [part for book in holdings.books.values() for one in book.bases for part in one.parts()]
    projections = [part for part in parts if isinstance(part, ConvergingProjection)]
    for sign, word in ((1, "lower"), (-1, "higher")):
        yield "level", f"Death rates 10% {word}", _with(_shocked, sign * _LEVEL)
    view, name = (LONG_TERM_RATE, "Long-term rate") if projections else (IMPROVEMENT, "Improvement")
    for sign, word in ((-1, "lower"), (1, "higher")):
        yield name.lower(), f"{name} 0.5 points {word}", _with(view.moved, sign * _RATE)
    for name, other in _trends(holdings.mortality).items():
        if not any(other is own for own in projections):
            yield "model", f'Improvement from the model "{name}"', _with(_retrended, other)


def _with(change: Callable[[Basis, Any], Basis], by: Any) -> Change:
    return lambda basis: change(basis, by)


def _shocked(basis: Basis, fall: float) -> Basis:
    return Shock(base=basis, improvement=fall)


def _retrended(basis: Basis, other: Basis) -> Basis:
    return Retrended(base=basis, trend_of=(other,))


def _trends(bases: Mapping[str, Basis]) -> dict[str, Basis]:
    return {
        n: one for n, one in bases.items() if isinstance(one, Continuation | ConvergingProjection)
    }


def _inflation_effect(book: Book, shift: float, valuation: Valuation) -> float:
    """With every price index rising faster by `shift` a year; fixed increases stay as they are."""
    if not isinstance(book, AnnuityBook):
        return 0.0
    tranches, is_linked = {}, False
    for name, tranche in book.tranches.items():
        rules = {key: _faster(rule, shift) for key, rule in tranche if rule and rule.index}
        tranches[name], is_linked = tranche.replace(**rules), is_linked or bool(rules)
    if not is_linked:
        return 0.0
    moved = book.replace(tranches=tranches).member_values(valuation)
    return float(moved.sum() - book.member_values(valuation).sum())


def _faster(rule: Increases, shift: float) -> Increases:
    return rule.replace(index=Inflation(below=rule.index, wedge=(-shift,)))
