"""Write the demo's members and their history of deaths: python tools/made_up_scheme.py.

Nobody in them exists. They die at 90% of Pri-2012, improving by 1% a year, so that the demo's
experience has something to find.
"""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

import longeva as lv

FOLDER = Path(__file__).parents[1] / "src/longeva/data/templates/pension-decision"
NOTICE = "Made-up example data: nobody in this file exists\n"
START, END, VALUED = 2015.0, 2025.0, 2026.25
PENSIONERS, DEFERRED = 2400, 400
TABLES = {"M": lv.read_table("soa:3534"), "F": lv.read_table("soa:3533")}


def day(year):
    return (datetime.date(1900, 1, 1) + datetime.timedelta((year - 1900) * 365.25)).isoformat()


def death(sex, born, entered, random):
    """The year and fraction at which one life dies, followed a month at a time."""
    times = np.arange(entered, VALUED, 1 / 12)
    q = TABLES[sex].rates(np.minimum(times - born, 119).astype(int))
    force = -np.log1p(-q) * 0.9 * 0.99 ** (times - 2012)
    dies = random.random(len(times)) < -np.expm1(-force / 12)
    return times[dies][0] + random.uniform(0.01, 1 / 12) if dies.any() else np.inf


def main():
    random, history, members = np.random.default_rng(2026), [], []
    for number in range(1, PENSIONERS + DEFERRED + 1):
        sex, is_deferred = "M" if random.random() < 0.6 else "F", number > PENSIONERS
        age = (
            random.uniform(50, 64.5) - (VALUED - START)
            if is_deferred
            else random.triangular(55.5, 63, 93)
        )
        born, pension = START - age, round(float(random.lognormal(np.log(9000), 0.6)), -1)
        linked = round(pension * float(np.clip((born - 1925) / 45, 0.1, 0.9)), -1)
        died = np.inf
        if not is_deferred:
            entered = max(START, born + 65)
            died = death(sex, born, entered, random)
            left = (day(died), "yes") if died < END else ("", "no")
            history.append((number, sex, day(born), day(entered), *left, int(pension)))
        if died > VALUED:
            status = "deferred" if is_deferred else "pensioner"
            members.append((number, sex, day(born), status, int(pension - linked), int(linked)))
    person = "id", "sex", "date_of_birth"
    for name, rows, columns in (
        ("history.csv", history, (*person, "entry_date", "exit_date", "died", "annual_amount")),
        ("members.csv", members, (*person, "status", "fixed_part", "linked_part")),
    ):
        table = pd.DataFrame(rows, columns=columns).to_csv(index=False, lineterminator="\n")
        (FOLDER / name).write_text(NOTICE + table, encoding="utf-8")


if __name__ == "__main__":
    main()
