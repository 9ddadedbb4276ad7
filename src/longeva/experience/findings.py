"""An experience's figures as plain data, for the results and the report."""

from typing import Any

import numpy as np

from longeva.arrays import Floats, Ints
from longeva.errors import ConvergenceError, InputError, warn
from longeva.experience.credibility import buhlmann_straub
from longeva.experience.evidence import Evidence
from longeva.experience.goodness import deviance_residuals, goodness_of_fit, pooled
from longeva.experience.law_fitting import law_force
from longeva.experience.levels import blended_level, prior_deviation, square_root_credibility
from longeva.experience.proportional import SLOPES
from longeva.experience.ratios import Totals, divided
from longeva.experience.survival_fit import SurvivalFit
from longeva.threads import single_blas_thread

Entry = dict[str, Any]
_FIGURES = ("exposure", "deaths", "expected", "ratio", "ratio_low", "ratio_high")
_AGE_BAND = 5
# With fewer deaths than this, a group's figures by amounts could give away a member's pension.
_FEWEST_SHOWN = 3
_NORMAL_95 = 1.959964


@single_blas_thread()
def findings(evidence: Evidence) -> Entry:
    terms, lines, history = evidence.terms, evidence.lines, evidence.history
    columns = ["age", *["year"] * (lines.birth is not None), "sex"]
    columns += ["annual_amount"] * (lines.amount is not None)
    by = {
        name: _by(evidence, name)
        for name in dict.fromkeys([*columns, *terms.factors, *terms.by, *terms.bands])
    }
    people = lines.record if history._person is None else history._person[lines.record]
    fits, models = _models(evidence)
    best = min(fits.values(), key=lambda fit: fit.aic, default=None)
    fitted = None if best is None else _fitted_force(evidence, best)
    everyone = np.zeros(len(evidence.cells()[0].ages), dtype=np.int64)
    found = _rows(evidence, [], everyone, fewest=0)[0] | {
        "rows": history._size,
        "lives": None if lines.weight is not None else int(np.count_nonzero(np.bincount(people))),
        "rows_merged": history._merged,
        "left_out": [one._asdict() for one in evidence.left_out],
        "by": by,
        "models": models,
        "best_model": best and best.model,
        "effects": [] if best is None else _effects(fits.get("table", best)),
        "effects_model": best and fits.get("table", best).model,
        "tests": _tests(evidence, best, fitted),
        "rates": _rates(evidence, fitted),
    }
    if terms.expected is not None:
        found |= {"dispersion": evidence.dispersion, **_credibility(evidence)}
    return found | {"assumptions": conventions(evidence)}


def conventions(evidence: Evidence) -> dict[str, str]:
    terms, lines = evidence.terms, evidence.lines
    exposure = "central and exact, by age last birthday, from each life's entry"
    if lines.weight is not None:
        exposure = "as given, taken as central and by age last birthday"
    stated = {"Exposure": exposure + "; a year is 365.25 days" * lines.has_dates}
    if terms.period:
        stated["Period"] = f"{terms.period[0]} to {terms.period[1]}, both included"
    if terms.exclude_years:
        stated["Years left out"] = ", ".join(map(str, sorted(set(terms.exclude_years))))
    if terms.ages:
        stated["Ages"] = f"{terms.ages[0]} to {terms.ages[1]} last birthday"
    if terms.expected is not None:
        year = f"those of {terms.year}" if terms.year else "each calendar year's"
        stated["Expected deaths"] = (
            f"exposure × μ, with μ = −ln(1 − q) and ultimate rates; {year}, on the central scenario"
        )
        stated |= {f"Expected {k.lower()}": v for k, v in terms.expected.assumptions().items()}
        stated["Intervals"] = (
            f"95%, for deaths whose variance is {evidence.dispersion:.3g} times Poisson's; by "
            "amounts, each death also counts as its amount squared"
        )
    stated["Models"] = "by lives, with Poisson errors; a law always has a term for sex"
    return stated


def _by(evidence: Evidence, name: str) -> list[Entry]:
    cells, force = evidence.cells([name])
    group, found = cells.grouped([name])
    labels = found[name]
    if name == "age":
        starts, group = np.unique(cells.ages // _AGE_BAND * _AGE_BAND, return_inverse=True)
        labels = [f"{start}-{start + _AGE_BAND - 1}" for start in starts]
    rows = [
        {"group": one} | row
        for one, row in zip(labels, _rows(evidence, [name], group), strict=True)
    ]
    if force is not None and name not in SLOPES and len(rows) > 2:
        blended = buhlmann_straub(Totals.of(cells, force, group, False, evidence.dispersion))
        for row, weight, ratio in zip(rows, *map(_listed, blended), strict=True):
            row |= {"buhlmann_credibility": weight, "buhlmann_ratio": ratio}
    return rows


def _rows(
    evidence: Evidence, by: list[str], group: Ints, fewest: int = _FEWEST_SHOWN
) -> list[Entry]:
    def table(by_amounts: bool) -> list[Entry]:
        columns = {k: _listed(v) for k, v in evidence.figures(by, group, by_amounts).items()}
        rows = zip(*columns.values(), strict=True)
        return [dict.fromkeys(_FIGURES) | dict(zip(columns, row, strict=True)) for row in rows]

    lives = table(False)
    amounts = [None] * len(lives) if evidence.lines.amount is None else table(True)
    return [
        row | {"amounts": weighted if row["deaths"] >= fewest else None}
        for row, weighted in zip(lives, amounts, strict=True)
    ]


def _models(evidence: Evidence) -> tuple[dict[str, SurvivalFit], Entry]:
    fits, entries = {}, {}
    for model in ["table"] * (evidence.terms.expected is not None) + list(evidence.terms.laws):
        try:
            fits[model] = evidence.fit(model)
            entries[model] = fits[model].to_dict() | {"failure": None}
        except (ConvergenceError, InputError) as error:  # the blended level needs no such fit
            entries[model] = {"failure": str(error)}
    if evidence.lines.deaths.any() and (failed := [name for name in entries if name not in fits]):
        warn(f"no fit was found for {', '.join(failed)}: {entries[failed[0]]['failure']}")
    return fits, entries


def _fitted_force(evidence: Evidence, fit: SurvivalFit) -> Floats:
    if fit.model == "table":
        return evidence.table_fit[1]
    cells, rating = evidence.cells()[0], fit._rating
    size = len(cells.ages)
    years = 0.0 if cells.years is None or fit._year is None else cells.years + 0.5 - fit._year
    force = law_force(fit, rating.matrix(cells.groups, size), cells.ages.astype(float), years)[0]
    return force * rating.fitted(cells.groups, size)


def _effects(fit: SurvivalFit) -> list[Entry]:
    """Each factor's values as multiples of its baseline."""
    errors, rows = fit.standard_errors, []
    for (factor, value), name in zip(fit._rating.columns, fit._rating.names, strict=True):
        bounds = np.exp(fit.parameters[name] + _NORMAL_95 * errors[name] * np.array([0, -1, 1]))
        rows.append(
            {"factor": factor, "value": value, "baseline": fit._rating.baselines[factor]}
            | dict(zip(("multiple", "low", "high"), bounds.tolist(), strict=True))
        )
    return rows


def _tests(evidence: Evidence, best: SurvivalFit | None, fitted: Floats | None) -> Entry:
    (cells, force), tests = evidence.cells(), {}
    dispersion = 1.0 if force is None else evidence.dispersion
    if force is not None:
        tests["expected"] = goodness_of_fit(cells, force, 0, dispersion)
    if best is not None and fitted is not None and not best._rating.deathless:
        # Only parameters in age and sex are fitted to the sums that are tested.
        used = [
            n for n in best.parameters if n != "year" and (":" not in n or n.startswith("sex:"))
        ]
        tests["fitted"] = goodness_of_fit(cells, fitted, len(used), dispersion)
    return tests


def _rates(evidence: Evidence, fitted: Floats | None) -> Entry:
    """For each sex: crude, expected, fitted and graduated μ by age, survival, and residuals."""
    (cells, force), found = evidence.cells(), {}
    curves = evidence.survival("sex") if evidence.lines.weight is None else {}
    sexes, exposure = cells.groups["sex"], cells.exposure[0]
    for code, sex in enumerate(sexes.labels):
        own = sexes.codes == code
        place = cells.ages[own] - cells.ages[own].min()
        years, deaths = _sums(place, exposure[own]), _sums(place, cells.deaths[0, own])
        entry: Entry = {
            "ages": (cells.ages[own].min() + np.arange(len(years))).tolist(),
            "exposure": _listed(years),
            "deaths": _listed(deaths),
            "crude": _listed(divided(deaths, years)),
        }
        for name, rates in (("expected", force), ("fitted", fitted)):
            sums = None if rates is None else _sums(place, (exposure * rates)[own])
            entry[name] = None if sums is None else _listed(divided(sums, years))
        entry |= _graduated(evidence, sex)
        if fitted is not None:
            pool = pooled(cells, exposure * fitted, ["sex"])[own]
            pool, mean = pool - pool.min(), (exposure * fitted)[own] + 1e-300
            sums = _sums(pool, mean)
            entry["residuals"] = {
                "ages": _listed(_sums(pool, mean * cells.ages[own]) / sums),
                "values": _listed(deviance_residuals(_sums(pool, cells.deaths[0, own]), sums)),
            }
        if sex in curves:
            names = ("ages", "values", "standard_errors")
            entry["survival"] = {k: v.tolist() for k, v in zip(names, curves[sex], strict=True)}
        found[sex] = entry
    return found


def _graduated(evidence: Evidence, sex: str) -> Entry:
    try:
        smooth = evidence.graduate(sex, False, None, 2)
    except (InputError, ConvergenceError) as error:
        return {"graduated": None, "graduation": {"failure": str(error)}}
    facts = {
        "smoothness": smooth.smoothness[0],
        "at_boundary": smooth.at_boundary,
        "degrees_of_freedom": smooth.degrees_of_freedom,
        "failure": None,
    }
    return {"graduated": _listed(smooth.force), "graduation": facts}


def _credibility(evidence: Evidence) -> Entry:
    cells, force = evidence.compared()
    methods, everyone = {}, np.zeros(len(force), dtype=np.int64)
    for name in ["lives", *["amounts"] * bool(cells.exposure[1:].any())]:
        whole = Totals.of(cells, force, everyone, name == "amounts", evidence.dispersion)
        worth = float(whole.expected[0] * whole.scale[0])
        weights = {
            "limited_fluctuation": square_root_credibility(evidence, name == "amounts"),
            "buhlmann": worth / (worth + prior_deviation(evidence) ** -2) * bool(whole.deaths[0]),
        }
        methods[name] = {
            method: {"credibility": weight, "level": 1 + weight * (float(whole.ratio[0]) - 1)}
            for method, weight in weights.items()
        }
    level = blended_level(evidence)
    chosen = {
        "method": evidence.terms.credibility,
        "weighting": "amounts" if level.by_amounts else "lives",
        "prior_uncertainty": level.prior,
        "credibility": level.credibility,
        "estimate": level.estimate,
        "uncertainty": level.uncertainty,
    }
    return {"credibility": methods, "level": chosen}


def _listed(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.tolist()]


def _sums(group: Ints, values: Floats) -> Floats:
    return np.bincount(group, values).astype(float)
