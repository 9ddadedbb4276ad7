"""A new study's book or deal, with some of the old study's assumptions put back."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from longeva.market.increases import Increases
from longeva.market.inflation import Inflation
from longeva.models.bases.retrended import Retrended
from longeva.simulation.basis import Basis
from longeva.simulation.sharing import shared
from longeva.simulation.timeline import Timeline
from longeva.terms import Terms

Stated = TypeVar("Stated")
_FIXED_RISES = "escalation", "revaluation"


class Blend(NamedTuple):
    """Which of the old study's assumptions a position still has."""

    basis: Callable[[Basis, Basis], Basis]
    """From the new basis and the old one, the one to use."""
    since: Timeline | None
    """The old valuation date, if the old increases are kept; None takes the new ones."""


def old_basis(new: Basis, old: Basis) -> Basis:
    return old


def new_basis(new: Basis, old: Basis) -> Basis:
    return new


def new_level(new: Basis, old: Basis) -> Basis:
    return Retrended(base=new, trend_of=(old,))


@shared
def blended(new: Stated, old: Any, blend: Blend, today: Timeline) -> Stated:
    """`new`, with each basis and rule of increases mixed with the one in its place in `old`.

    What `old` has no counterpart for stays as it is.
    """
    found: Any = new
    if isinstance(new, Basis):
        found = blend.basis(new, old) if isinstance(old, Basis) else new
    elif isinstance(new, Increases):
        if blend.since is not None and isinstance(old, Increases):
            found = _rolled(old, blend.since, today)
    elif isinstance(new, dict) and isinstance(old, dict):
        mixed = {key: blended(one, old.get(key), blend, today) for key, one in new.items()}
        found = new if all(mixed[key] is new[key] for key in new) else mixed
    elif isinstance(new, Terms) and type(old) is type(new):
        found = _blended_terms(new, old, blend, today)
    result: Stated = found
    return result


def _blended_terms(new: Terms, old: Terms, blend: Blend, today: Timeline) -> Terms:
    changes = {}
    for key in type(new).model_fields:
        own, earlier = vars(new)[key], vars(old)[key]
        if (
            isinstance(own, Terms | dict)
            and (one := blended(own, earlier, blend, today)) is not own
        ):
            changes[key] = one
        elif key in _FIXED_RISES and blend.since and isinstance(own, float) and own != earlier:
            changes[key] = earlier
    return new.replace(**changes) if changes else new


def _rolled(rule: Increases, since: Timeline, today: Timeline) -> Increases:
    """The rule as it was expected to stand today."""
    years = since.time_of(today.date)
    is_paid = since.increase_times(rule.month, 1)[0] <= years
    index = rule.index and _rolled_index(rule.index, years)
    return rule.replace(index=index, next_increase=None if is_paid else rule.next_increase)


def _rolled_index(index: Inflation, years: float) -> Inflation:
    changes: dict[str, Any] = {}
    if index.curve is not None and years:
        changes["curve"] = index.curve.forward(years)
    if index.below is not None:
        changes["below"] = _rolled_index(index.below, years)
    if index.wedge is not None:
        changes["wedge"] = index.wedge[round(years) :] or index.wedge[-1:]
    return index.replace(**changes)
