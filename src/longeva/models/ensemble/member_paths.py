"""One block of the ensemble's scenarios, in which each path draws a member and its parameters."""

from typing import NamedTuple

import numpy as np

from longeva.arrays import Floats
from longeva.models.ensemble.central_path import CentralPath, Future, time_shapes
from longeva.models.ensemble.members import OUTLOOKS, Members
from longeva.models.ensemble.trend_rules import PACE_PERSISTENCE
from longeva.models.forecast.dynamics import Steering, running_totals
from longeva.models.forecast.paths import known_force
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.force import Force, LogLinearForce
from longeva.simulation.scenarios import Cells, Scenarios

# On any path, the gap between the sexes stays within this share of its central value.
GAP_RANGE = 1 / 3


class _Drawn(NamedTuple):
    """The terms of each path's member, with paths on the last axis."""

    departures: Floats
    errors: Floats
    lasting: Floats
    swing: Floats
    scale: Floats
    freedom: Floats


def draw_factors(
    members: Members,
    central: CentralPath,
    block: Block,
    stream: str,
    steering: Steering,
    model_risk: bool,
) -> Floats:
    """Each path's departure from the central one, as years × indexes × paths."""
    years, count = max(block.last_year - central.last_year, 1), len(members.root)
    if block.central:
        return np.zeros((years, count, 1))
    drawn, shocks = _drawn(members, block, stream, model_risk), block.shocks(stream, years, count)
    scale, start = drawn.scale, np.zeros((3, count, block.paths))
    if steering.uncertain_drift:
        # The size of the surprises is estimated too, which gives the paths Student's tails.
        generator = block.draws(f"{stream}/volatility").generator
        scale = scale * _spread_of_deviation(generator.standard_normal(block.paths), drawn.freedom)
        start = drawn.errors[:, None] * (members.root @ shocks.once * scale)
        for country in members.countries:
            start[2, country.rows][2:] = 0  # the sexes share their long-run pace
    shapes = time_shapes(years)
    stressed = time_shapes(years, steering.trend_multiplier, steering.first_stressed)
    shapes, terms = np.hstack([shapes, stressed]), np.concatenate([start, drawn.departures])
    if known := steering.first_random:
        shapes -= shapes[np.minimum(np.arange(years), known - 1)]
    surprises = members.root @ shocks.yearly
    surprises[:known] = 0
    surprises *= scale
    later = running_totals(surprises[:-1] * (drawn.swing * PACE_PERSISTENCE), PACE_PERSISTENCE)
    later += surprises[:-1] * drawn.lasting
    surprises[1:] += running_totals(later, 1.0)
    factors: Floats = surprises
    factors += (shapes @ terms.reshape(len(terms), -1)).reshape(factors.shape)
    for country in members.countries:
        if len(country.populations) == 2:
            gap, limit = factors[:, country.rows.stop - 1], GAP_RANGE * central.core_gap(country)
            gap[:] = GAP_RANGE * np.tanh(gap / limit)
    return factors


def _drawn(members: Members, block: Block, stream: str, model_risk: bool) -> _Drawn:
    """A member for each path or, without model risk, one whose terms are the weighted means."""
    rules = members.rules
    by_rule = rules.errors.T, rules.lasting, rules.swing, members.scales, rules.freedom
    if not model_risk:
        means = (terms @ members.rule_weights[:, None] for terms in by_rule)
        return _Drawn(np.zeros((3, len(members.root), block.paths)), *means)
    uniforms = block.draws(f"{stream}/member").uniforms(1)[0]
    chosen = np.searchsorted(np.cumsum(members.weights)[:-1], uniforms)
    departures = members.departures.transpose(1, 2, 0).take(chosen, -1)
    return _Drawn(departures, *(terms.take(chosen // len(OUTLOOKS), -1) for terms in by_rule))


def _spread_of_deviation(normals: Floats, freedom: Floats) -> Floats:
    """√(ν / χ²) by Wilson and Hilferty's cube, so that a path keeps its number whatever ν is."""
    variance = 2 / (9 * freedom)
    return np.asarray(np.maximum(1 - variance + normals * np.sqrt(variance), 0.3) ** -1.5)


class EnsembleScenarios(Scenarios):
    def __init__(
        self,
        basis: Basis,
        block: Block,
        central: CentralPath,
        future: dict[str, Future],
        factors: Floats,
        rows: dict[str, slice],
    ) -> None:
        super().__init__(basis, block)
        self._central, self._future, self._factors, self._rows = central, future, factors, rows
        self._last_needed = block.last_year

    def force(self, cells: Cells) -> Force:
        population, ages, year, _ = cells
        step = year - self._central.last_year - 1
        if not 0 <= step < len(self._factors):
            return known_force(self._central, cells, self._last_needed)
        levels, loadings = self._future[population]
        factors = self._factors[step, self._rows[population]]
        return LogLinearForce(levels[step][ages], loadings[step][ages], factors)

    @property
    def factor_arrays(self) -> tuple[Floats, ...] | None:
        return (self._factors,)
