"""From fitted parameters to the time series that a forecast continues."""

from collections.abc import Mapping

import numpy as np

from longeva.arrays import Floats
from longeva.models.family.parameters import Parameters
from longeva.models.fitting.window import Window
from longeva.models.forecast.cohort_process import Order, estimate_cohort_process
from longeva.models.forecast.dynamics import estimate_walk
from longeva.models.forecast.source import Estimates, Structure, level_loadings

_PANDEMIC_YEARS = (1918, 2020, 2021)
_SHORT_HISTORY = 15
_WIDE_COHORT_EFFECT = 3.0


def estimates_of(
    window: Window,
    fitted: Mapping[str, Parameters],
    observed: Mapping[str, Floats],
    look_back: int | None,
    cohort_order: Order | None,
) -> Estimates:
    """Gather every population's indexes into one walk, and their cohorts into one process."""
    grid, common = window.grid, window.settings.has_common_trend
    labels = [f"k{label}" for label in window.settings.specification.period_labels()]
    effects, first_known = _known_cohorts(window, fitted)
    indexes: dict[str, Floats] = {}
    structures = {}
    for name, found in fitted.items():
        own = {f"{name} {label}": k for label, k in zip(labels, found.k, strict=True)}
        if common:
            own = {"common k1": found.k[0], f"{name} k2": found.k[1]}
        loadings = found.b
        if found.beta is not None:
            # Time itself is an index, with a drift of one and no noise.
            own[f"{name} time"], loadings = grid.time, np.column_stack([found.b, found.beta])
        indexes |= own
        rows = [list(indexes).index(key) for key in own]
        g = effects.get(name)
        structures[name] = Structure(found.a, loadings, rows, found.b0, g, observed[name])
    values = np.array(list(indexes.values()))
    reverting = (np.arange(len(values)) > 0) & common
    walk = estimate_walk(values, grid.years, reverting, level_loadings(structures, grid), look_back)
    process = None
    if effects:
        series = np.array(list(effects.values()))[:, first_known:]
        process = estimate_cohort_process(series, cohort_order or default_cohort_order(window))
    return Estimates(grid, window.link, tuple(indexes), values, structures, walk, process)


def default_cohort_order(window: Window) -> Order:
    """AR(1) where the constraints leave g no trend or curve; otherwise AR(1) in differences."""
    constraints = next(iter(window.solvers.values())).constraints
    return (1, 0, 0) if constraints.cohort_polynomials > 2 else (1, 1, 0)


def describe_dynamics(window: Window, look_back: int | None, order: Order | None) -> dict[str, str]:
    years = _recent_years(window, look_back)
    joint = ", correlated across all terms and populations"
    stated = {"Period indexes": f"random walk with drift, from {years[0]}-{years[-1]}{joint}"}
    if window.settings.has_common_trend:
        stated["Period indexes"] += "; each population's own index is AR(1) around zero"
    if window.settings.specification.cohort is not None:
        order = order or default_cohort_order(window)
        stated["New cohorts"] = (
            f"ARIMA{order} with {('a mean', 'drift', 'no drift')[order[1]]}, correlated across "
            "populations and independent of the period indexes"
        )
    return stated


def cautions_about(
    window: Window, fitted: Mapping[str, Parameters], look_back: int | None
) -> list[str]:
    years, cautions = _recent_years(window, look_back), []
    if pandemic := [year for year in _PANDEMIC_YEARS if year in years]:
        listed = " and ".join(map(str, pandemic))
        harm = (
            "the forecast starts from pandemic rates and treats them as permanent"
            if years[-1] in pandemic
            else "the pandemic counts as ordinary, lasting volatility"
        )
        cautions.append(
            f"the fit includes {listed}, so {harm}. Consider exclude_years = {pandemic}."
        )
    if len(years) < _SHORT_HISTORY:
        cautions.append(
            f"the drift and volatility come from only {len(years)} years, too few to trust for a "
            "long forecast."
        )
    for name, found in fitted.items():
        span = found.cohort_span()
        if window.settings.specification.has_ridge and span > _WIDE_COHORT_EFFECT:
            cautions.append(
                f"the {name} cohort effect spans a factor of {np.exp(span):.3g}, offset by the "
                "period term. The forecast projects the two apart, which makes it unstable. "
                "Consider hunt_villegas = true."
            )
    return cautions


def _recent_years(window: Window, look_back: int | None) -> list[int]:
    years: list[int] = window.grid.years.tolist()
    return [year for year in years if look_back is None or year > years[-1] - look_back]


def _known_cohorts(
    window: Window, fitted: Mapping[str, Parameters]
) -> tuple[dict[str, Floats], int]:
    """Effects up to the last cohort estimated in every population; where estimates begin.

    A cohort with no weight takes a value between its neighbours', or the oldest estimate.
    """
    effects = {name: found.g for name, found in fitted.items() if found.g is not None}
    if not effects:
        return {}, 0
    known = {n: np.flatnonzero(window.solvers[n].constraints.estimated_cohorts) for n in effects}
    cohorts = np.arange(min(places[-1] for places in known.values()) + 1)
    filled = {name: np.interp(cohorts, known[name], g[known[name]]) for name, g in effects.items()}
    return filled, int(max(places[0] for places in known.values()))
