"""How far the least-squares values behind `counterparty_risk` are from a nested simulation.

On each of a few outer paths the model is refitted to that path's rates, and the swap is priced as
a deal in force on the refit. Run it with `python benchmarks/nested_exposure.py`.
"""

import warnings
from typing import Any

import numpy as np

import longeva as lv
from longeva.mortality.observed import ObservedMortality
from longeva.risk.counterparty.future_values import owed_by_date
from longeva.simulation import Block

YEAR, TERM, OUTER, INNER = 2018, 25, 64, 2000
AGES = np.arange(60, 96)
CURVE = lv.FlatCurve(rate=0.04)
TODAY = lv.Valuation(year=YEAR, curve=CURVE, simulation=lv.Simulation(paths=16_384))


def compare(name: str, fitted: Any, years: tuple[int, ...] = (5, 15)) -> None:
    model = fitted.forecast()
    swap = lv.SurvivorSwap(mortality=model, sex="male", age=65, term=TERM, notional=1e6)
    proxy = owed_by_date(swap.legs(TODAY.year), np.arange(1.0, TERM + 1), TODAY)

    def read(block: Block) -> Any:
        return [block.scenarios(model).mu("male", AGES, YEAR + t) for t in range(max(years))]

    rates = np.concatenate(TODAY.simulation.map_blocks(read, YEAR, TERM, ""), axis=2)
    chosen = np.random.default_rng(0).choice(rates.shape[2], OUTER, replace=False)
    for year in years:
        nested = []
        for path in chosen:
            seen = ObservedMortality(AGES, YEAR + np.arange(year), m=rates[:year, :, path].T)
            refit = fitted.refit({"male": seen}).forecast()
            then = swap.replace(
                mortality=refit, mortality_at_start=model, start_year=YEAR, observed=seen
            )
            inner = Block(YEAR + year, TERM, INNER, sampling="sobol")
            flows = ((leg.sign, leg.cash_flows(inner)) for leg in then.legs(YEAR + year))
            due = lv.settle(swap, seen, YEAR).net[year]
            nested.append(due + sum(sign * one.present_values(CURVE).mean() for sign, one in flows))
        ours, theirs = proxy[year - 1, chosen], np.array(nested)
        error = np.sqrt(np.mean((ours - theirs) ** 2)) / theirs.std()
        print(f"{name}, year {year}: error {error:.1%} of the spread, and a spread of", end=" ")
        print(f"{ours.std() / theirs.std():.2f} times the nested one")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    men = {"male": lv.read_mortality("bundled:us")["male"]}
    window: dict[str, Any] = {"ages": (60, 95), "years": (1970, 2017)}
    compare("lc", lv.fit(men, "lc", **window))
    compare("ensemble", lv.fit_ensemble(men, **window))
