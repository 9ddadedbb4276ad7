"""The series behind a report's charts, kept in the results so that a saved result can draw them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.errors import InputError
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument
from longeva.models.bases.shock import Shock
from longeva.models.fitting.fitted import Fit
from longeva.models.fitting.fitted_cells import rate_cells, residual_cells
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.pricing.principle import distributions
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg, Position
from longeva.simulation.runner import outcomes
from longeva.simulation.scenarios import Scenarios
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Sample

FAN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_PATHS = 10_000
_FAN_AGE, _FAN_YEARS, _FAN_POPULATIONS = 65, 40, 4
_BINS = 60
_CURVE_POINTS = 41
_FEWEST_BEYOND = 10  # paths past the largest loss drawn, so that the curve does not end in noise
_CHANGES, _CATASTROPHES = (-0.3, 0.3), (-0.2, 1.0)


def fans(basis: Basis, valuation: Valuation) -> list[dict[str, Any]]:
    """Quantiles by year of one cohort's survival, and of q at its starting age, by population."""
    named = [name for name in basis.populations if name != "total"] or list(basis.populations)
    is_index = isinstance(basis, JumpDiffusion) and basis.base is None
    found = []
    for population in named[: 1 if is_index else _FAN_POPULATIONS]:
        try:
            found.append(_fans(basis, population, valuation, is_index))
        except InputError:
            continue  # a short table or history has no forty years to draw
    return found


def _fans(basis: Basis, population: str, valuation: Valuation, is_index: bool) -> dict[str, Any]:
    first, closing = basis.age_range(population)
    age = min(max(_FAN_AGE, first), closing - 1)
    count = min(_FAN_YEARS, closing + 1 - age)
    years = list(range(valuation.year, valuation.year + count))

    def rates(scenarios: Scenarios) -> Floats:
        rate = scenarios.mu if is_index else scenarios.q
        return np.concatenate([rate(population, age, year) for year in years])

    def survival(scenarios: Scenarios) -> Floats:
        return scenarios.survivor_index(population, age, count)[1:]

    series = {"index": rates} if is_index else {"q": rates, "survival": survival}
    fan = {"population": population, "age": age, "years": years, "levels": list(FAN_LEVELS)}
    return fan | _quantiles(basis, valuation, count, series)


def _quantiles(
    basis: Basis,
    valuation: Valuation,
    years: int,
    series: Mapping[str, Callable[[Scenarios], Floats]],
) -> dict[str, Any]:
    """Each series' quantiles as levels × years; errors come from the spread between blocks."""

    def work(block: Block) -> Floats:
        return np.stack([values(block.scenarios(basis)) for values in series.values()])

    if basis.is_stochastic:
        simulation = _cheaply(valuation).simulation
        blocks = simulation.map_blocks(work, valuation.year, years, "Drawing fans")
    else:
        blocks = [work(Block(valuation.year, years, central=True))]
    values = _at_fan_levels(np.concatenate(blocks, axis=-1))
    by_block = np.array([_at_fan_levels(block) for block in blocks])
    errors = by_block.std(axis=0) / np.sqrt(max(len(blocks) - 1, 1))
    found = {}
    for number, name in enumerate(series):
        found[name] = _rounded(values[:, number])
        found[f"{name}_standard_error"] = _rounded(errors[:, number])
    return found


def _at_fan_levels(values: Floats) -> Floats:
    """`np.quantile` along the last axis. For several levels a full sort is much quicker."""
    ordered = np.moveaxis(np.sort(values), -1, 0)
    places = np.array(FAN_LEVELS) * (len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.asarray(below + (places % 1)[:, None, None] * (above - below))


def fit_surfaces(fitted: Fit) -> dict[str, Any]:
    """Each population's residuals by age and year, and observed and fitted q at a few ages."""
    surfaces, window = {}, fitted.window
    for population, data in fitted.data.items():
        solution = fitted.solutions[population]
        rates = rate_cells(window, population, solution)
        fitted_q = rates if fitted.settings.link == "logit" else -np.expm1(-rates)
        observed_q = data.q[:, np.isin(data.years, window.grid.years)]
        rows = np.unique([np.abs(data.ages - age).argmin() for age in (_FAN_AGE, 75, 85)])
        surfaces[population] = {
            "ages": window.grid.ages.tolist(),
            "years": window.grid.years.tolist(),
            "residuals": _rounded(residual_cells(window, population, solution), 2),
            "shown_ages": data.ages[rows].tolist(),
            "observed_q": _rounded(observed_q[rows]),
            "fitted_q": _rounded(fitted_q[rows]),
        }
    return surfaces


def histogram(sample: Sample) -> dict[str, Any] | None:
    """The chance of each of some equal ranges of value; None when every path has the same."""
    if sample.values.min() == sample.values.max():
        return None
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    chances, edges = np.histogram(sample.values, _BINS, weights=weights / len(weights))
    return {"edges": edges.tolist(), "probabilities": chances.tolist()}


def cover_curves(position: Position, valuation: Valuation) -> dict[str, Any]:
    """A deal's `payoff` and `exceedance` curves, each None where it would be flat.

    Both are of the cover: the present value of the legs that depend on mortality, as the hedger
    receives them. A deal with principal at risk counts only that principal. Any other is taken
    net of its value on the central scenario, which for a swap stands in for the fixed leg.
    """
    if not isinstance(position, Instrument):
        return {}
    legs, baseline = position.cover(valuation.year), 0.0
    if position.principal_at_risk is None:
        baseline = _central_value(legs, valuation)
    else:
        legs = legs[:1]
    return {
        "payoff": _against_mortality(position, legs, baseline, valuation)
        or _against_index(legs, baseline, valuation),
        "exceedance": _exceedance(legs, baseline, valuation),
    }


def _against_mortality(
    deal: Instrument, legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    """The cover when the central force of mortality changes in proportion, for good."""

    def value(change: float) -> float:
        shocked = [leg.on(lambda base: Shock(base=base, improvement=-change)) for leg in legs]
        return _central_value(shocked, valuation)

    is_remote = deal.principal_at_risk is not None and legs[0].risk == "mortality"
    changes = np.linspace(*(_CATASTROPHES if is_remote else _CHANGES), 61).round(4)
    return _payoff("mortality", changes, np.array(list(map(value, changes.tolist()))), baseline)


def _against_index(
    legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    """For a single payment on an index that a change in all mortality leaves alone."""
    leg, payoff = legs[0], legs[0].payoff
    if len(legs) > 1 or not isinstance(payoff, IndexedPayoff) or len(payoff.times) > 1:
        return None
    low, high = payoff.bounds
    if not np.isfinite([low, high]).all():
        return None
    scan = np.linspace(low, high, 200_001)
    moving = scan[1:][np.diff(payoff.pay(scan[None])[0]) != 0]
    if not moving.size:
        return None
    width = moving[-1] - moving[0]
    points = np.linspace(max(low, moving[0] - width), min(high, moving[-1] + width), 61)
    values = leg.sign * valuation.curve.discount(payoff.times) @ payoff.pay(points[None])
    return _payoff("index", points, values, baseline)


def _payoff(against: str, points: Floats, values: Floats, baseline: float) -> dict[str, Any] | None:
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return None
    return {"against": against, "points": points.tolist(), "values": (values - baseline).tolist()}


def _exceedance(
    legs: Sequence[Leg], baseline: float, valuation: Valuation
) -> dict[str, Any] | None:
    # Legs can be added path by path only if they share their paths, which tail sampling does not.
    asked = (
        distributions(legs, valuation)
        if len(legs) == 1
        else valuation.request(legs, "distribution")
    )
    samples = [outcome.present_values for outcome in outcomes(asked, "Drawing covers")]
    paths = max(samples, key=lambda sample: len(sample.values))
    losses = np.asarray(sum(leg.sign * one.values for leg, one in zip(legs, samples, strict=True)))
    losses = losses - baseline
    if len(losses) <= _FEWEST_BEYOND or np.ptp(losses) == 0:
        return None
    largest = float(np.sort(losses)[-_FEWEST_BEYOND])
    if largest <= 1e-9 * abs(baseline):
        return None
    # Just inside both ends, which are then the chances of any loss and, at a cap, of all of it.
    levels = np.linspace(1e-9, 1 - 1e-9, _CURVE_POINTS) * largest
    chances = [paths.with_values((losses >= level).astype(float)).mean() for level in levels]
    return {
        "losses": np.linspace(0, largest, _CURVE_POINTS).tolist(),
        "probabilities": [chance.value for chance in chances],
        "probabilities_standard_error": [chance.standard_error for chance in chances],
    }


def _central_value(legs: Sequence[Leg], valuation: Valuation) -> float:
    outcomes = zip(legs, valuation.run_central(legs), strict=True)
    return sum(leg.sign * one.present_values.mean().value for leg, one in outcomes)


def _cheaply(valuation: Valuation) -> Valuation:
    """A picture needs fewer paths than a price."""
    simulation = valuation.simulation
    return valuation.replace(
        simulation=simulation.replace(paths=min(simulation.paths, _MOST_PATHS))
    )


def _rounded(values: Floats, decimals: int = 8) -> Any:
    """Nested lists, with null where there is no figure."""
    return np.where(np.isfinite(values), values.round(decimals), np.array(None)).tolist()
