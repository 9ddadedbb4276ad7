"""Exposure, actual over expected and a survival fit on a million records, beside two peers.

Each job runs this file in a process of its own, on one thread. It starts from the same made-up
columns in memory, and reports its answer and its best CPU time. Memory is the process's peak.
actxps counts whole policy years where Longeva counts time, so their ratios agree only closely.
lifelines has no Gompertz law with factors; its Weibull model stands in, and the two must find the
same effect of sex.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from harness import ONE_THREAD, Row, best_times, peer_commands, run_process

PEERS = ("actxps==1.1.0", "polars==0.20.31", "lifelines==0.30.3")
LAST_DAY = np.datetime64("2024-12-31")
LEVEL, SLOPE = -11.5, 0.105
Q = -np.expm1(-np.exp(LEVEL + SLOPE * (np.arange(125) + 0.5)))


def made_up(size, years=15):
    """Pensioners who join over the last `years`, on Gompertz's law with two factors."""
    random = np.random.default_rng(0)
    male, north = random.random((2, size)) < 0.5
    entry = LAST_DAY - random.integers(1, int(years * 365.25), size)
    age = random.uniform(55, 70, size)
    rate = np.exp(LEVEL + SLOPE * age + 0.3 * male + 0.1 * north - 0.2)
    lived = np.log1p(SLOPE * random.exponential(size=size) / rate) / SLOPE
    death = entry + np.ceil(lived * 365.25).astype(int)
    return {
        "male": male,
        "north": north,
        "born": entry - (age * 365.25).astype(int),
        "entry": entry,
        "exit": np.minimum(death, LAST_DAY),
        "died": death <= LAST_DAY,
        "amount": np.round(6000 * np.exp(random.standard_normal(size)), 2),
    }


def longeva_job(data, fit):
    import longeva as lv

    sex = np.array(["female", "male"], dtype=object)[data["male"].astype(int)]
    table = lv.LifeTable(np.append(Q[:120], 1))

    def history(**columns):
        dates = {"date_of_birth": data["born"], "entry_date": data["entry"]}
        return lv.MemberHistory(
            sex=sex, exit_date=data["exit"], died=data["died"], **dates, **columns
        )

    def ratios():
        found = lv.Experience(history=history(annual_amount=data["amount"]), expected=table)
        for by_amounts in (False, True):
            found.ratios("sex", "age", amounts=by_amounts)
        return [found.ratios(amounts=by_amounts).ratio.item() for by_amounts in (False, True)]

    def law():
        found = lv.Experience(history=history(factors={"north": data["north"]}), factors=["north"])
        return [found.fit("gompertz").parameters["sex: male"]]

    return law if fit else ratios


def actxps_job(data):
    import actxps
    import polars as pl

    census = pl.DataFrame(
        {
            "pol_num": np.arange(len(data["died"])),
            "issue_date": data["entry"],
            "term_date": data["exit"],
            "entry_age": (data["entry"] - data["born"]).astype(float) / 365.25,
            **{name: data[name] for name in ("died", "male", "amount")},
        }
    ).with_columns(
        status=pl.when("died").then(pl.lit("Death")).otherwise(pl.lit("Active")),
        term_date=pl.when("died").then("term_date"),
    )

    def ratios():
        exposed = actxps.ExposedDF.expose_py(census, str(LAST_DAY), target_status="Death")
        age = (pl.col("entry_age") + pl.col("pol_yr") - 0.5).floor().cast(pl.Int64)
        exposed.data = exposed.data.with_columns(age=age, q=pl.lit(pl.Series(Q)).gather(age))
        exposed.group_by("male", "age")
        found = [exposed.exp_stats(expected="q", wt=weight).data for weight in (None, "amount")]
        return [one["claims"].sum() / (one["exposure"] * one["q"]).sum() for one in found]

    return ratios


def lifelines_job(data):
    import pandas as pd
    from lifelines import WeibullAFTFitter

    ages = {end: (data[end] - data["born"]).astype(float) / 365.25 for end in ("entry", "exit")}
    frame = pd.DataFrame(ages | {name: data[name] * 1.0 for name in ("died", "male", "north")})

    def law():
        found = WeibullAFTFitter().fit(frame, "exit", "died", entry_col="entry").params_
        return [-found["lambda_", "male"] * np.exp(found["rho_", "Intercept"])]

    return law


JOBS = {
    "ratios": lambda data: longeva_job(data, fit=False),
    "fit": lambda data: longeva_job(data, fit=True),
    "actxps": actxps_job,
    "lifelines": lifelines_job,
}


def measure(job, file):
    with np.load(file) as saved:
        work, answers = JOBS[job](dict(saved)), []
    (seconds,) = best_times(lambda: answers.append(work()), repeats=2)  # the first pays for imports
    return {"answer": answers[0], "seconds": seconds}


def run_job(python, job, file):
    threads = ONE_THREAD | {"POLARS_MAX_THREADS": "1"}
    done = run_process(python, __file__, job, file, environment=threads)
    return json.loads(done.output) | {"bytes": done.peak_bytes}


def faster(job, peer, ours, theirs):
    note = f"{ours['seconds']:.2f} s and {theirs['seconds']:.2f} s"
    agreed = bool(np.allclose(ours["answer"], theirs["answer"], rtol=0.02))
    if not agreed:
        note += f"; answers {np.round(ours['answer'], 4)} and {np.round(theirs['answer'], 4)}"
    ratio = theirs["seconds"] / ours["seconds"]
    return Row(job, peer, ratio, "× as fast", at_least=5, agreed=agreed, note=note)


def smaller(job, beside, ours, theirs, most):
    note = f"{ours['bytes'] / 1e6:,.0f} MB and {theirs['bytes'] / 1e6:,.0f} MB"
    return Row(
        job, beside, ours["bytes"] / theirs["bytes"], "× the memory", at_most=most, note=note
    )


def rows(quick):
    size = 50_000 if quick else 1_000_000
    peer = peer_commands("experience", *PEERS) / "python"
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.npz"), Path(folder, "long.npz")
        np.savez(short, **made_up(size))
        np.savez(long, **made_up(size, years=45))
        found = {
            job: run_job(peer if job in ("actxps", "lifelines") else sys.executable, job, short)
            for job in JOBS
        }
        longer = run_job(sys.executable, "ratios", long)
    job = f"Exposure and actual over expected on {size:,} records"
    yield faster(job, "actxps", found["ratios"], found["actxps"])
    yield smaller(job, "actxps", found["ratios"], found["actxps"], 1 / 3)
    yield smaller("The same over 45 years", "over 15 years", longer, found["ratios"], 1.1)
    job = f"A survival fit with two factors on {size:,} records"
    yield faster(job, "lifelines", found["fit"], found["lifelines"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(measure(*sys.argv[1:])))
