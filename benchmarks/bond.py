"""Price a longevity bond from the command line, beside pymort-palqc's `price-bond`.

Both price 25 years of coupons on England and Wales males aged 65 under M7, one of the two models
that the peer's command accepts. The peer starts from its saved fit; Longeva reads and fits the data
too. The prices need not agree: the peer fits by least squares, starts in the last fitted year and
holds each age's cohort effect fixed.
"""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
from harness import LONGEVA, ONE_THREAD, Row, peer_commands, quickest, real_data, run_process

# The peer imports the last two without declaring them.
PEER = ("pymort-palqc==1.0.6", "scikit-learn", "matplotlib")
RATE = 0.04  # continuous, as the peer takes it
STUDY = """
format = 1
valuation_year = 2012
curve = {{ flat = {rate} }}
mortality.ew = {{ data = {data}, model = "m7", link = "logit", ages = [55, 100] }}
simulation = {{ paths = {paths}, workers = 1 }}

[instruments.bond]
kind = "longevity-bond"
mortality = "ew"
sex = "male"
age = 65
payment = 1
term = 25
measures = false
"""


def prepare(folder, data, peer, paths):
    study = STUDY.format(rate=math.expm1(RATE), data=json.dumps(str(data)), paths=paths)
    (folder / "study.toml").write_text(study, encoding="utf-8")
    year, age, deaths, exposures = np.loadtxt(data, delimiter=",", skiprows=1).T
    rates = np.column_stack([year, age, deaths / exposures])[age >= 55]
    np.savetxt(folder / "m.csv", rates, "%d,%d,%.12g", header="year,age,m", comments="")
    run_process(peer, "fit", "--model", "cbd-m7", "--output", "fit.pkl", "m.csv", folder=folder)


def rows(quick):
    data, paths = real_data("peer-results/ew_male.csv"), 500 if quick else 10_000
    peer = peer_commands("pymort-palqc", *PEER) / "pymort"
    terms = (
        f"--seed 1 price-bond --model fit.pkl --maturity 25 --issue-age 65 --no-include-principal "
        f"--short-rate {RATE} --scenarios {paths} --output price.json"
    )
    commands = [LONGEVA, "run", "study.toml", "--json"], [peer, *terms.split()]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder, data, peer, paths)
        rounds = [
            [run_process(*command, folder=folder, environment=ONE_THREAD) for command in commands]
            for _ in range(1 if quick else 3)
        ]
        their_price = json.loads((folder / "price.json").read_text(encoding="utf-8"))["bond"]
    ours, theirs = quickest(rounds)
    price = json.loads(ours.output)["instruments"]["bond"]["price"]
    yield Row(
        f"A longevity bond on {paths:,} paths, whole process",
        "`pymort-palqc price-bond`",
        theirs.cpu_seconds / ours.cpu_seconds,
        "× as fast",
        at_least=10,
        note=f"{ours.cpu_seconds:.2f} s and {theirs.cpu_seconds:.1f} s; "
        f"{ours.peak_bytes / 1e6:.0f} MB and {theirs.peak_bytes / 1e6:.0f} MB; "
        f"prices {price:.2f} and {their_price:.2f}",
    )
