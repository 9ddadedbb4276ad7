"""From the evidence to the level that a valuation uses, and the uncertainty that is left."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from longeva.arrays import Floats
from longeva.errors import ConvergenceError, InputError, one_of, warn
from longeva.experience.categories import Category
from longeva.experience.climbing import Summit
from longeva.experience.credibility import limited_fluctuation
from longeva.experience.evidence import Evidence
from longeva.experience.proportional import TableModel, blend, fit_table
from longeva.experience.rated_basis import FittedLevel, LawShape, RatedBasis, Shape, TableShape
from longeva.experience.rating import Rating
from longeva.experience.ratios import Totals
from longeva.experience.record_checks import counted
from longeva.experience.survival_fit import SurvivalLaw
from longeva.models.bases.level import UncertainLevel
from longeva.mortality.table import OLDEST_AGE
from longeva.threads import single_blas_thread

DEFAULT_PRIOR = 0.15
_MOST_POPULATIONS = 2_000
# Beyond this many standard deviations, the prior and the data do not describe the same lives.
_CONFLICT = 3.0
_UNEVEN = 0.001
_PANDEMIC_YEARS = 2020, 2021
# An excess in those years is expected, so one that chance gives once in a hundred times will do.
_PANDEMIC_EXCESS = 2.33


@dataclass(frozen=True, eq=False)
class BlendedLevel:
    """The model on the expected basis, as the chosen credibility weighs it."""

    model: TableModel
    summit: Summit
    by_amounts: bool
    prior: float | None
    estimate: float
    """The scheme's force as a multiple of the expected one, over all its lives."""
    uncertainty: float
    """The standard deviation of the logarithm of that."""
    credibility: float
    """The weight of the data in it."""


@single_blas_thread()
def blended_level(evidence: Evidence) -> BlendedLevel:
    terms, (cells, force) = evidence.terms, evidence.compared()
    by_amounts = terms.weighting != "lives" and evidence.lines.amount is not None
    prior = None if terms.credibility == "full" else prior_deviation(evidence)
    model = TableModel.of(cells, terms.factors, evidence.middle_year, None)
    whole = Totals.of(cells, force, np.zeros(len(force), np.int64), by_amounts, evidence.dispersion)
    if not whole.expected[0]:
        raise InputError('every amount is 0. Give them, or set `weighting = "lives"`.')
    if prior is None:
        keys = {name: cells.groups[name] for name in evidence.rated}
        _refuse_deathless(Rating.of(keys, cells.deaths[0]), whole)
    summit = blend(cells, force, model, by_amounts, evidence.dispersion, prior)
    worth = float(whole.expected[0] * whole.scale[0])
    credibility = 1.0 if prior is None else worth / (worth + prior**-2) * bool(whole.deaths[0])
    if terms.credibility == "limited-fluctuation" and prior is not None:
        credibility = square_root_credibility(evidence, by_amounts)
        level = 1 + credibility * (whole.ratio[0] - 1)
        # The mean squared error of this blend, if the prior describes where the truth may lie.
        variance = credibility**2 * level / worth + (1 - credibility) ** 2 * prior**2
        summit = Summit(np.log([level]), 0.0, np.array([[variance / level**2]]))
    design, expected = model.of_cells(cells), cells.exposure[int(by_amounts)] * force
    fitted = expected * np.exp(design @ summit.point)
    slopes = fitted @ design / fitted.sum()
    estimate, deviation = (
        fitted.sum() / expected.sum(),
        (slopes @ summit.covariance @ slopes) ** 0.5,
    )
    return BlendedLevel(
        model, summit, by_amounts, prior, float(estimate), float(deviation), float(credibility)
    )


def prior_deviation(evidence: Evidence) -> float:
    parts = evidence.expected.parts()
    stated = sum(part.level_uncertainty**2 for part in parts if isinstance(part, UncertainLevel))
    return evidence.terms.prior_uncertainty or float(stated**0.5) or DEFAULT_PRIOR


def square_root_credibility(evidence: Evidence, by_amounts: bool) -> float:
    """By limited fluctuation, with the spread of amounts among the expected deaths."""
    cells, force = evidence.compared()
    deaths, sums = float(cells.deaths[0].sum()), cells.exposure @ force
    variation = sums[0] * sums[2] / sums[1] ** 2 - 1 if by_amounts and sums[1] else 0.0
    q = -np.expm1(-deaths / cells.exposure[0].sum())
    return limited_fluctuation(deaths / evidence.dispersion, float(q), float(variation))


def rated_basis(evidence: Evidence, law: str | None, name: str | None) -> RatedBasis:
    """The experience takes the place of any level uncertainty that the expected basis had."""
    base, (cells, force) = evidence.expected.without("level"), evidence.compared()
    deaths = counted(evidence.lines.deaths.sum())
    shape: Shape
    if law is None:
        level = blended_level(evidence)
        rating, covariance, row = level.model.rating, level.summit.covariance, int(level.by_amounts)
        seen = int(cells.ages.min()), int(cells.ages.max())
        shape = TableShape(level.model, level.summit.point, seen)
        text = (
            f"μ × {level.estimate:.4f} ± {level.uncertainty:.2%} overall, from {deaths} by "
            f"{'amounts' if row else 'lives'}, with {evidence.terms.credibility} credibility"
        )
        _warn_of_conflict(evidence, level)
        _warn_of_shape(evidence)
        _warn_of_pandemic(evidence)
    else:
        fit = evidence.fit(one_of(law, get_args(SurvivalLaw), "law"))
        rating, covariance, row = fit._rating, fit.covariance, 0
        _refuse_deathless(rating)
        if fit.at_boundary:
            edges = " and ".join(fit.at_boundary)
            warn(f"the {law} fit has {edges} at the boundary, so the basis is the simpler law.")
        shape = LawShape(fit, {one: _middle_force(evidence, one) for one in base.populations})
        text = (
            f"the {law} law, fitted by lives to {deaths} with no prior, in place of the table's "
            "rates, and improving as they do from the middle of the experience"
        )
    none = np.zeros(0, dtype=np.int64)
    factors = {
        key: Category(none, cells.groups[key].labels, cells.groups[key].edges)
        for key in rating.baselines
    }
    if (mixes := np.prod([len(key.labels) for key in factors.values()])) > _MOST_POPULATIONS:
        raise InputError(f"they make {mixes:,} groups, too many to value. Use fewer.", "factors")
    rows, weights = rating.matrix(cells.groups, len(force)), cells.exposure[row] * force + 1e-300
    sex = cells.groups["sex"]
    masks = {label: sex.codes == code for code, label in enumerate(sex.labels)} | {
        "": sex.codes >= 0
    }
    averages = {k: np.average(rows[mask], 0, weights[mask]) for k, mask in masks.items()}
    if evidence.terms.factors:
        text += f", rated by {', '.join(evidence.terms.factors)}"
    fitted = FittedLevel(shape, covariance, rating, factors, averages, text)
    return RatedBasis(base=base, fitted=fitted, name=name)


def _middle_force(evidence: Evidence, population: str) -> Floats:
    """The expected μ at every age in the middle of the experience, between two years' rates."""
    basis, force = evidence.expected, np.ones(OLDEST_AGE + 1)
    middle = evidence.middle_year
    time = middle - 0.5 if middle is not None else float(evidence.terms.year or 2000)
    year, part = int(time), time % 1
    ages, path = np.arange(*basis.age_range(population)), basis.central(year + 2, 1)
    earlier, later = (path.mu(population, ages, one)[:, 0] for one in (year, year + bool(part)))
    force[ages] = np.maximum(earlier ** (1 - part) * later**part, 1e-300)
    return force


def _refuse_deathless(rating: Rating, whole: Totals | None = None) -> None:
    groups = [f'in the group "{name}: {label}"' for name, label in rating.deathless]
    if groups or (whole is not None and not whole.deaths[0]):
        raise InputError(
            f"nobody died {groups[0] if groups else 'in the study'}, so the data alone would have "
            'those lives live for ever. Use the expected basis with `credibility = "bayesian"`.'
        )


def _warn_of_shape(evidence: Evidence) -> None:
    """One multiplier misprices any book that differs from the history, if the ratio is uneven."""
    from scipy.special import chdtrc

    (cells, force), factors = evidence.compared(), evidence.terms.factors
    for name in sorted({"sex", "age"} - set(factors)) if cells.deaths[0].any() else ():
        try:
            wider = fit_table(cells, force, [*factors, name], evidence.middle_year)[0]
            gain = wider.log_likelihood - evidence.fit("table").log_likelihood
        except (ConvergenceError, InputError):
            continue  # too few deaths to tell
        if chdtrc(1, 2 * max(gain, 0) / evidence.dispersion) < _UNEVEN:
            warn(
                f"actual over expected clearly varies with {name}, and the basis leaves that out. "
                f'Add "{name}" to the experience\'s `factors`.'
            )


def _warn_of_pandemic(evidence: Evidence) -> None:
    """A level lasts for good, so an excess of deaths that has passed makes pensions too cheap."""
    cells, force = evidence.compared()
    if cells.years is None:
        return
    during = np.isin(cells.years, _PANDEMIC_YEARS).astype(np.int64)
    totals = Totals.of(cells, force, during, False, evidence.dispersion)
    if len(totals.deaths) < 2 or not totals.deaths.all():
        return
    others, pandemic = totals.ratio
    error = np.sqrt((1 / (totals.deaths * totals.scale)).sum())
    if np.log(pandemic / others) > _PANDEMIC_EXCESS * error:
        warn(
            f"deaths are {pandemic:.0%} of those expected in the pandemic years 2020 and 2021, and "
            f"{others:.0%} in the others. The basis carries that excess into every future year. "
            "To leave it out, add those years to the experience's `exclude_years`."
        )


def _warn_of_conflict(evidence: Evidence, level: BlendedLevel) -> None:
    cells, force = evidence.compared()
    everyone = np.zeros(len(force), np.int64)
    whole = Totals.of(cells, force, everyone, level.by_amounts, evidence.dispersion)
    if level.prior is None or not whole.deaths[0]:
        return
    spread = np.sqrt(level.prior**2 + 1 / (whole.deaths[0] * whole.scale[0]))
    if abs(np.log(whole.ratio[0])) > _CONFLICT * spread:
        warn(
            f"deaths are {whole.ratio[0]:.0%} of those expected, which a prior uncertainty of "
            f"{level.prior:g} all but rules out, and the blend is {level.estimate:.0%}. Check the "
            "records, choose a nearer basis, or raise `prior_uncertainty`."
        )
