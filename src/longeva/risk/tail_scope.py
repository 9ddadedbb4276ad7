"""What a book's tail figures leave out, and how much of its variance lies in years already past."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from longeva.arrays import Floats
from longeva.books.book import Book
from longeva.books.value import fixed_trend_caution
from longeva.errors import InputError, warn
from longeva.models.forecast.continuation import Continuation
from longeva.models.jumps.diffusion import JumpDiffusion
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import legs_of
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate, Sample, as_json, jackknife
from longeva.threads import single_blas_thread

_SOURCES = "trend", "parameter", "level", "model", "jumps"
_AGES = 55, 70, 85
_ENOUGH_PATHS, _FEWEST_BLOCKS = 8_192, 8
_PATHS_PER_REGRESSOR = 10


@dataclass(frozen=True)
class TailScope:
    """The limits of one book's distribution of value."""

    risks_left_out: tuple[str, ...] | None
    """The sources of risk that none of its bases declares, "trend_in_part" if only some have a
    random trend, "individual" if deaths are averaged, and "economy" if interest and inflation are
    certain. None if a source is undeclared."""
    past_years: tuple[int, int] | None
    """The first and last of the years after the data and before the valuation year."""
    past_variance_share: Estimate | None
    """The share of the variance that would go if those years' mortality were known."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "risks_left_out": None if self.risks_left_out is None else list(self.risks_left_out),
            "past_years": self.past_years and list(self.past_years),
            **as_json({"past_variance_share": self.past_variance_share}),
        }


def tail_scope(book: Book, valuation: Valuation, values: Sample) -> TailScope:
    """The limits of `values`, the book's value by path. It warns if they hold no trend risk."""
    bases = list({id(b): b for leg in legs_of(book, valuation.year) for b in leg.bases}.values())
    left_out = _left_out(bases, book, valuation)
    if np.ptp(values.values) == 0:
        return TailScope(left_out, None, None)
    if caution := fixed_trend_caution(bases):
        warn(caution)
    ends = [end for basis in bases for part in basis.parts() if (end := _end_of_data(part))]
    years = range(min(ends, default=valuation.year) + 1, valuation.year)
    share = _explained_by(years, bases, valuation, values) if years else None
    return TailScope(left_out, share and (years[0], years[-1]), share)


def _left_out(bases: list[Basis], book: Book, valuation: Valuation) -> tuple[str, ...] | None:
    held = frozenset().union(*(basis.sources for basis in bases))
    if "other" in held:
        return None
    missing: list[str] = [source for source in _SOURCES if source not in held]
    if "trend" in held and not all("trend" in basis.sources for basis in bases):
        missing.insert(0, "trend_in_part")
    missing += ["individual"] * (book.individual_risk == "none")
    return (*missing, *["economy"] * (valuation.economy is None))


def _end_of_data(part: Basis) -> int | None:
    """The year after which `part` is random, even if that is before the valuation year."""
    if isinstance(part, Continuation) and part.gap_years == "simulated":
        return part.last_fitted_year
    return part.base_year if isinstance(part, JumpDiffusion) else None


def _explained_by(
    years: range, bases: list[Basis], valuation: Valuation, values: Sample
) -> Estimate | None:
    """The adjusted R² of the book's value on each year's change in ln μ, on the same paths.

    Only those few years are simulated again, and not the book.
    """
    sizes = values.block_sizes
    used = (np.cumsum(sizes) <= _ENOUGH_PATHS) | (np.arange(len(sizes)) < _FEWEST_BLOCKS)

    def changes(block: Block) -> Floats | None:
        if not used[block.index]:
            return None
        found = []
        for basis in (basis for basis in bases if basis.is_stochastic):
            scenarios = block.scenarios(basis)
            for population in basis.populations:
                first, closing = basis.age_range(population)
                ages = np.unique(np.clip(_AGES, first, closing - 1))
                rates = [scenarios.mu(population, ages, y) for y in (years[0] - 1, *years)]
                logs = np.log(np.clip(np.broadcast_arrays(*rates), 1e-300, 1e300))
                found += list(np.diff(logs, axis=0).reshape(-1, logs.shape[-1]))
        return np.array([np.broadcast_to(row, block.paths) for row in found])

    try:
        blocks = valuation.simulation.map_blocks(changes, valuation.year, 1, "Measuring past years")
    except InputError:  # a table need not reach back to those years
        return None
    steps, sample = np.hstack([one for one in blocks if one is not None]).T, values.of_blocks(used)
    steps, centred = steps - steps.mean(axis=0), sample.values - sample.values.mean()
    with single_blas_thread():
        slopes, _, rank, _ = np.linalg.lstsq(steps, centred, rcond=1e-6)
        residuals = sample.with_values(centred - steps @ slopes)
    paths = len(centred)
    if paths < _PATHS_PER_REGRESSOR * (rank + 1) or np.ptp(centred) == 0:
        return None

    def explained(left: Sample, whole: Sample) -> float:
        unexplained = left.plain_variance() / (whole.plain_variance() or np.inf)
        return max(1 - unexplained * (paths - 1) / (paths - 1 - int(rank)), 0.0)

    return jackknife(explained, residuals, sample)
