"""A large scheme on real US mortality and a real Treasury curve, from files to report."""

import json
import tempfile
from pathlib import Path

from harness import LONGEVA, Row, real_data, run_process
from made_up import member_file

STUDY = """
format = 1
valuation_year = 2026
curve = {{ file = {curve}, date = 2025-09-26 }}
mortality.us = {{ data = {data}, model = "lc", ages = [50, 100], years = [1970, 2019] }}
pricing = {{ principle = "wang-lifetime", market_price_of_risk = 0.1792 }}
capital = {{ method = "solvency2" }}

[mortality.annuitants]
table = {{ male = "soa:885", female = "soa:884" }}
base_year = 2000
improvement = "us"

[books.pensions]
kind = "annuity"
file = "members.csv"
mortality = "annuitants"
frequency = 12

[instruments.bond]
kind = "survivor-bond"
book = "pensions"
term = 30
face = 100_000_000
coupon_rate = 0.07

[instruments.eib]
kind = "longevity-bond"
mortality = "us"
sex = "male"
age = 65
payment = 50_000_000
term = 25
"""


def rows(quick):
    files = {"curve": "yields/daily-treasury-rates_2025.csv", "data": "hmd/USA"}
    quoted = {key: json.dumps(str(real_data(name))) for key, name in files.items()}
    size = 2_000 if quick else 100_000
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY.format(**quoted), encoding="utf-8")
        member_file(size).to_csv(Path(folder, "members.csv"), index=False)
        command = LONGEVA, "run", "study.toml", "--out", "results", "--paths", size
        run = run_process(*command, folder=folder)
    yield Row(
        f"A study of {size:,} members on {size:,} paths, peak memory",
        "",
        run.peak_bytes / 1e9,
        "GB",
        at_most=1,
        note=f"{run.cpu_seconds:.0f} s of CPU; {run.seconds:.0f} s on the clock",
    )
