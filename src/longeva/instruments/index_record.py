"""How often a catastrophe bond's index reaches each level: in the model, and in its own past."""

from typing import Any

import numpy as np

from longeva.errors import InputError, under_key, warn
from longeva.instruments.catastrophe_bond import CatastropheBond
from longeva.models.fitting.on_data import FittedToData
from longeva.models.forecast.continuation import Continuation
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.simulation.position import Position
from longeva.simulation.runner import outcomes
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import as_json

_POINTS = 41
# A model is doubted if it gives the worst of the past less than this chance in so long a record.
_DOUBTFUL = 0.05


def index_record(bond: Position, valuation: Valuation) -> dict[str, Any]:
    """The chance that the worst period of a term reaches each multiple of its base, and the worst
    period of every term in the past. Nothing for any other deal, or one with several triggers.
    """
    if not isinstance(bond, CatastropheBond) or bond.trigger != "combined":
        return {}
    past = _worst_of_each_term(bond, levels := _past_levels(bond))
    if not past:
        return {}
    # History can only be read against the years before each start, so the model is too.
    like_history = bond.replace(base_level=None, base_year=None)
    leg = like_history._trigger_leg(valuation.year)[1]
    worst = outcomes(valuation.request([leg.alone()], "distribution"), "Drawing the index")[
        0
    ].present_values
    start, highest = max(past.items(), key=lambda item: item[1])
    points = np.linspace(1, max(highest, bond._rule().points.max()), _POINTS)
    *chances, at_highest = (
        worst.with_values((worst.values >= level).astype(float)).mean()
        for level in (*points, highest)
    )
    if leg.is_random and 1 - (1 - min(at_highest.value, 1)) ** (len(past) / bond.term) < _DOUBTFUL:
        warn(
            f"a bond struck in {start} would have seen the index reach {highest:.3g} times its "
            f"base, and the model gives that a chance of {at_highest.value:.2g} in a term. It may "
            "understate the expected loss; compare it with a view that has heavier pandemics."
        )
    return {
        "index_record": {
            "years": [min(levels), max(levels)],
            "attachment": float(bond._rule().points.min()),
            "levels": points.tolist(),
            "probabilities": [chance.value for chance in chances],
            "probabilities_standard_error": [chance.standard_error for chance in chances],
            "past_starts": list(past),
            "past_levels": list(past.values()),
            **as_json({"chance_of_highest": at_highest}),
        }
    }


def _past_levels(bond: CatastropheBond) -> dict[int, float]:
    """The index by year, from the bond's `history` or else from the data behind its model."""
    parts = [part for basis in bond._bases for part in basis.parts()]
    if bond.index is not None and bond.history is not None:
        with under_key("history"):
            found = bond.index.history(bond.history)
        return dict(zip(found.years.tolist(), found.levels.tolist(), strict=True))
    for part in parts if len(bond._bases) == 1 else ():
        if isinstance(part, JumpDiffusion) and part.history:
            return part.history
        if bond.index and isinstance(part, Continuation) and isinstance(part.source, FittedToData):
            try:
                found = bond.index.history(part.source.data)
            except InputError:  # the fitted ages need not cover the index's
                continue
            return dict(zip(found.years.tolist(), found.levels.tolist(), strict=True))
    return {}


def _worst_of_each_term(bond: CatastropheBond, levels: dict[int, float]) -> dict[int, float]:
    """By the year in which a bond could have been struck, its worst period over its base."""
    new, worst = bond.replace(base_level=None, base_year=None), {}
    for start in sorted(levels):
        measured = new._measurement(start)
        spans = measured.base_years, *measured.periods
        if all(year in levels for span in spans for year in span):
            base, *periods = (np.mean([levels[year] for year in span]) for span in spans)
            worst[start] = float(max(periods) / base)
    return worst
