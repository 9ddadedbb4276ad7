"""Fits, bootstraps and simulated quantiles of England and Wales males, beside pystmomo.

Each side runs this file in its own environment, on one thread, and reports its answers, its best
CPU times and the peak of what it allocates.
"""

import json
import sys
import warnings
from functools import partial
from statistics import geometric_mean

import numpy as np
from harness import (
    ONE_THREAD,
    Row,
    best_times,
    peak_allocated,
    peer_commands,
    real_data,
    run_process,
)

DATA = "peer-results/ew_male.csv"
PEER = "pystmomo==0.1.1"
LINKS = {
    "lc": "log",
    "cbd": "logit",
    "m6": "logit",
    "apc": "log",
    "rh": "log",
    "m7": "logit",
    "m8": "logit",
}
REFITS, PATHS, YEARS, LEVELS = 100, 10_000, 50, (0.025, 0.5, 0.975)
QUICK_JOBS = ("fit lc", "fit cbd", "fit m6", "bootstrap cbd", "quantiles cbd")
# Deviances are exact; the other answers carry the Monte Carlo error of both sides.
TOLERANCES = {"fit": 1e-5, "bootstrap": 0.1, "quantiles": 0.03}


def cells():
    """Ages, years, deaths and central exposures."""
    year, age, deaths, exposures = np.loadtxt(real_data(DATA), delimiter=",", skiprows=1).T
    ages, years = np.unique(age).astype(int), np.unique(year).astype(int)
    order = np.lexsort((year, age))
    return ages, years, *(v[order].reshape(len(ages), -1) for v in (deaths, exposures))


def longeva_jobs():
    from longeva.models import fit, rate_quantiles
    from longeva.mortality import ObservedMortality
    from longeva.simulation import Simulation

    ages, years, deaths, exposures = cells()
    data = ObservedMortality(ages, years, deaths=deaths, exposures=exposures)
    one_thread = Simulation(paths=PATHS, workers=1)

    def fitted(model, **settings):
        # pystmomo's Renshaw-Haberman also estimates the cohort effect's age function.
        like = {"period": ["free"], "cohort": "free"} if model == "rh" else model
        return fit(data, like, link=LINKS[model], ages=(55, 89), clip=3, **settings)

    def bootstrap(model):
        refits = fitted(model, bootstrap=REFITS, simulation=one_thread).refits
        return float(np.std([refit["total"].k[0] for refit in refits], axis=0).mean())

    def quantiles(model):
        forecast = model.forecast(parameter_risk=False)
        span, fitted_ages = (2012, 2011 + YEARS), model.settings.ages
        found = rate_quantiles(
            forecast, "total", span, ages=fitted_ages, levels=LEVELS, simulation=one_thread
        )
        q = found.q[:, 65 - fitted_ages[0], -1]
        return (-np.log1p(-q) if model.settings.link == "log" else q).tolist()

    return jobs_from(
        lambda model: fitted(model).statistics().deviance,
        bootstrap,
        quantiles,
        {"lc": fit(data, "lc", ages=(0, 100)), "cbd": fitted("cbd")},
    )


def peer_jobs():
    import pystmomo

    all_ages, years, all_deaths, all_exposures = cells()
    ages, deaths, exposures = (values[55:90] for values in (all_ages, all_deaths, all_exposures))
    born = years - ages[:, None]
    weights = ((born >= born.min() + 3) & (born <= born.max() - 3)) * 1.0

    def fitted(model):
        exposed = exposures + deaths / 2 * (LINKS[model] == "logit")
        options = {"xc": 89} if model == "m8" else {}
        specification = getattr(pystmomo, model)(link=LINKS[model], **options)
        return specification.fit(deaths, exposed, ages, years, wxt=weights)

    def bootstrap(model):
        refits = pystmomo.semiparametric_bootstrap(fitted(model), REFITS, seed=1).fits
        return float(np.std([refit.kt[0] for refit in refits], axis=0).mean())

    def quantiles(model):
        rates = pystmomo.simulate(model, PATHS, YEARS, seed=1).rates
        return np.quantile(rates, LEVELS, axis=2)[:, 65 - model.ages[0], -1].tolist()

    ones = np.ones_like(all_deaths)
    lee_carter = pystmomo.lc().fit(all_deaths, all_exposures, all_ages, years, wxt=ones)
    return jobs_from(
        lambda model: fitted(model).deviance,
        bootstrap,
        quantiles,
        {"lc": lee_carter, "cbd": fitted("cbd")},
    )


def jobs_from(deviance, bootstrap, quantiles, fits):
    """Each job's function and its argument. Only Lee-Carter's quantiles cover ages 0-100."""
    jobs = {f"fit {model}": (deviance, model) for model in LINKS}
    jobs |= {f"bootstrap {model}": (bootstrap, model) for model in ("lc", "cbd")}
    return jobs | {f"quantiles {model}": (quantiles, fitted) for model, fitted in fits.items()}


def measure(jobs, names):
    results = {}
    for name in names or jobs:
        work = partial(*jobs[name])
        answer, (first,) = work(), best_times(work, repeats=1)  # the first call pays for imports
        (later,) = best_times(work, repeats=min(max(int(1 / first), 1), 50))
        results[name] = {"answer": answer, "seconds": min(first, later)}
        if name.startswith("quantiles"):
            results[name]["bytes"] = peak_allocated(work)
    return results


def run_side(python, side, names):
    return json.loads(run_process(python, __file__, side, *names, environment=ONE_THREAD).output)


def in_turns(sides, quick):
    """Each side's results. Quantiles take two more turns, so that a busy spell cannot decide."""
    results = [run_side(*side, QUICK_JOBS if quick else ()) for side in sides]
    again = [name for name in results[0] if name.startswith("quantiles")]
    for _ in range(0 if quick else 2):
        for side, best in zip(sides, results, strict=True):
            for name, result in run_side(*side, again).items():
                best[name]["seconds"] = min(best[name]["seconds"], result["seconds"])
    return results


def compare(name, ours, theirs):
    """A job's row of times. Where the peer's fit stops short, the answers need not agree."""
    kind, model = name.split()
    agreed = bool(np.allclose(ours["answer"], theirs["answer"], rtol=TOLERANCES[kind], atol=0))
    note = f"{ours['seconds'] * 1e3:,.1f} ms and {theirs['seconds'] * 1e3:,.1f} ms"
    if not agreed and kind == "fit" and ours["answer"] < theirs["answer"]:
        agreed = None
        note += (
            f"; the peer's deviance is higher: {ours['answer']:,.0f} and {theirs['answer']:,.0f}"
        )
    elif not agreed:
        note += f"; answers {np.round(ours['answer'], 4)} and {np.round(theirs['answer'], 4)}"
    job = {
        "fit": f"Fitting `{model}`",
        "bootstrap": f"{REFITS} bootstrap refits of `{model}`",
        "quantiles": f"{PATHS:,} paths of `{model}` for {YEARS} years, to quantiles",
    }[kind]
    ratio, least = theirs["seconds"] / ours["seconds"], 5 if kind == "quantiles" else 1
    return Row(job, "pystmomo", ratio, "× as fast", at_least=least, agreed=agreed, note=note)


def rows(quick):
    real_data(DATA)
    peer = peer_commands("pystmomo", PEER) / "python"
    ours, theirs = in_turns([(sys.executable, "longeva"), (peer, "peer")], quick)
    found = {name: compare(name, ours[name], theirs[name]) for name in ours}
    fits = [row for name, row in found.items() if "bytes" not in ours[name]]
    yield from fits
    alike = [row.ratio for row in fits if row.agreed]
    yield Row(
        "Fits and bootstraps, geometric mean",
        "pystmomo",
        geometric_mean(alike),
        "× as fast",
        at_least=5,
        note=f"over the {len(alike)} whose answers agree",
    )
    for name, row in found.items():
        if "bytes" in ours[name]:
            own, other = ours[name]["bytes"], theirs[name]["bytes"]
            note = f"{own / 1e6:,.0f} MB and {other / 1e6:,.0f} MB"
            yield row
            yield Row(row.job, row.beside, own / other, "× the memory", at_most=0.2, note=note)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    side = longeva_jobs if sys.argv[1] == "longeva" else peer_jobs
    print(json.dumps(measure(side(), sys.argv[2:])))
