"""The change in every book and deal between two studies, in steps that add up."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from longeva.display import Displayable
from longeva.errors import InputError, LongevaError, warn
from longeva.pricing.pricer import price_requirements, priced_legs, ready
from longeva.pricing.principle import Expected, Principle
from longeva.readers.versioned import document
from longeva.simulation.position import Position, legs_of
from longeva.simulation.runner import means, plan
from longeva.simulation.sharing import identity, sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, total
from longeva.statistics.sample import as_json
from longeva.study.loading import Study, load_study
from longeva.study.movement.blends import Blend, blended, new_basis, new_level, old_basis
from longeva.threads import single_blas_thread

if TYPE_CHECKING:
    import pandas as pd

STEPS = {
    "time and payments": "interest at the old curve's forward rates, less the payments that the "
    "old study expected between the two dates",
    "members": "the new member file and terms on the old assumptions: deaths, entrants, increases "
    "and a deal's observed past, where they differ from what was expected",
    "mortality level": "the new bases' rates in the valuation year, with their rating factors and "
    "their randomness, improving from there as the old bases do",
    "improvement": "the new bases' own improvement after the valuation year",
    "curve": "the new curve, in place of the old one's forward rates",
    "inflation": "the new indices, rules of increase, escalation and revaluation",
    "pricing": "a deal's new pricing principle, shown only if it has changed",
}


class _State(NamedTuple):
    position: Position
    valuation: Valuation
    principle: Principle


@dataclass(frozen=True, eq=False)
class StudyComparison(Displayable):
    """Why each book and deal has changed. A book's value is its outgo; a deal's is its side's."""

    content: Mapping[str, Any]
    """The figures as `longeva compare --json` prints them."""

    def to_dict(self) -> dict[str, Any]:
        return dict(self.content)

    def to_frame(self) -> "pd.DataFrame":
        """A column for each book and deal, and a row for each step."""
        import pandas as pd

        columns = {
            f"{heading}.{name}": {"old value": found["old_value"]}
            | {step["name"]: step["change"] for step in found["steps"]}
            for heading in ("books", "instruments")
            for name, found in self.content[heading].items()
        }
        frame = pd.DataFrame(columns).fillna(0.0)
        frame.loc["new value"] = frame.sum()
        return frame


@sharing()
def compare_studies(
    old: Study | str | os.PathLike[str], new: Study | str | os.PathLike[str]
) -> StudyComparison:
    """Split the change in each book and deal from one study to a later one.

    The steps are taken in this order: time and payments, members, mortality level, improvement,
    curve and inflation. Books and deals are matched by name, and valued on the new study's paths.

    Parameters:
        old: The earlier study, as a file or as `load_study` returns it.
        new: The later study, which may have the same valuation date.
    """
    before, after = (one if isinstance(one, Study) else load_study(one) for one in (old, new))
    _check(before, after)
    keys = dict.fromkeys([*before.positions, *after.positions])
    states = {key: _states(key, before, after) for key in keys}
    plan(
        request
        for own in states.values()
        for state in filter(None, own.values())
        for request in price_requirements(*state)
    )
    content: dict[str, Any] = {
        "old": _described(before),
        "new": _described(after),
        "currency": after.currency or before.currency,
        "order": STEPS,
        "books": {},
        "instruments": {},
        "warnings": list(dict.fromkeys([*before.warnings, *after.warnings])),
    }
    for key, own in states.items():
        heading, name = key.split(".", 1)
        content[heading][name] = _movement(own, after)
    return StudyComparison(document("comparison", content, [*before.inputs, *after.inputs]))


def _check(old: Study, new: Study) -> None:
    earlier, later = old.valuation.timeline, new.valuation.timeline
    if later.date < earlier.date:
        raise InputError(
            f"{old.path} is valued at {earlier.describe()}, after {new.path}. Give the earlier "
            "study first."
        )
    if None not in (old.currency, new.currency) and old.currency != new.currency:
        raise InputError(f"the studies are in {old.currency} and {new.currency}; use one currency.")
    if not old.positions.keys() & new.positions.keys():
        raise InputError(
            "the studies have no book or deal of the same name. Give each the name that it has in "
            "the other."
        )
    for key in old.positions.keys() & new.positions.keys():
        if type(old.positions[key]) is not type(new.positions[key]):
            raise InputError("this is of another kind in each study; rename it in one.", key)
    if old.standard_error or new.standard_error:
        paths = new.valuation.simulation.paths
        warn(f"A comparison runs {paths:,} paths, whatever `standard_error` asks.")


def _states(key: str, old: Study, new: Study) -> dict[str, _State | None]:
    """The position at the start and after each step that revalues it; None where it is absent."""
    start = old.valuation.replace(simulation=new.valuation.simulation)
    first, last = _stated(key, old, start), _stated(key, new, new.valuation)
    if first is None or last is None:
        return {"": first, "removed" if last is None else "added": last}
    since, today = start.timeline, new.valuation.timeline
    years = since.time_of(today.date)
    rolled = new.valuation.replace(curve=start.curve.forward(years) if years else start.curve)
    states: dict[str, _State | None] = {"": first}
    for step, blend, valuation in (
        ("members", Blend(old_basis, since), rolled),
        ("mortality level", Blend(new_level, since), rolled),
        ("improvement", Blend(new_basis, since), rolled),
        ("curve", Blend(new_basis, since), new.valuation),
        ("inflation", Blend(new_basis, None), new.valuation),
    ):
        try:
            position = blended(last.position, first.position, blend, today)
            legs_of(position, valuation.year)
        except LongevaError as error:
            raise InputError(
                f'the step "{step}" needs the new terms on some of the old assumptions, and '
                f"they do not fit: {error} Make that change in a copy of the old study, and "
                "compare from the copy.",
                key,
            ) from None
        states[step] = _State(position, valuation, first.principle)
    if identity(first.principle) != identity(last.principle):
        states["pricing"] = last
    return states


def _stated(key: str, study: Study, valuation: Valuation) -> _State | None:
    if key not in study.positions:
        return None
    position, own = study.positions[key], study.priced[key].pricing
    principle = Expected() if key.startswith("books.") else own or study.pricing
    return _State(position, valuation, ready(position, valuation, principle))


def _movement(states: Mapping[str, _State | None], new: Study) -> dict[str, Any]:
    values = dict(_values(states, new))
    start, *_, end = values.values()
    steps = [
        {"name": name, **as_json({"change": estimate(later - earlier)})}
        for (_, earlier), (name, later) in pairwise(values.items())
    ]
    figures = {"old_value": start, "new_value": end, "change": end - start}
    return as_json({name: estimate(one) for name, one in figures.items()}) | {"steps": steps}


def _values(states: Mapping[str, _State | None], new: Study) -> Iterator[tuple[str, Replicates]]:
    for step, state in states.items():
        if state is None:
            yield step, np.zeros(1)
            continue
        priced = priced_legs(*state)
        yield step, (value := priced.net(priced.values))
        if not step and None not in states.values():
            yield "time and payments", _rolled_forward(state, value, new)


@single_blas_thread()
def _rolled_forward(start: _State, value: Replicates, new: Study) -> Replicates:
    """The old value, less what was expected to be paid since, with interest to the new date."""
    valuation, legs = start.valuation, legs_of(start.position, start.valuation.year)
    years = valuation.timeline.time_of(new.valuation.timeline.date)
    if not years:
        return value
    found = zip(legs, means(valuation.request(legs, "mean")), strict=True)
    paid = total(leg.sign * one.value_until(years, valuation.curve) for leg, one in found)
    return np.asarray((value - paid) / valuation.curve.discount(years))


def _described(study: Study) -> dict[str, str]:
    return {"title": study.title, "valuation_date": study.valuation.timeline.date.isoformat()}
