"""Lin and Cox (2004), table 3: the survivor bond under random mortality shocks."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from longeva.models import Shock
from longeva.pricing import WangLifetime, price, survival_curves
from longeva.replication.check import Check, Search, Values, grid, suffixed
from longeva.replication.lin_cox import (
    PAPER,
    PRICES_OF_RISK,
    annuitants,
    annuity_payments,
    august_1996,
    beyond_par,
    survivor_bond,
)
from longeva.replication.tolerances import Computed, from_plain_paths, from_repeats
from longeva.risk import shock_table
from longeva.simulation import Estimate, Simulation

_TRIALS, _REPEATS, _SLOW_REPEATS = 10_000, 10, 4
_WANG = WangLifetime(market_price_of_risk=PRICES_OF_RISK["male"])
_VARIATION = 0.8139
_STATISTICS = {
    "mean": "mean",
    "maximum": "maximum",
    "percentile_95": "95th percentile",
    "percentile_5": "5th percentile",
    "minimum": "minimum",
    "standard_deviation": "deviation",
}
_COLUMNS = {"survivors": "Survivors", "annuity_payments": "Annuities", "investor": "Bond"}
# By mean shock and then statistic: the three columns, and the changes in the last two.
_TABLE_3 = {
    0.01: """5,882 101,081,752 9,646,354 1.44% -3.43%
        6,061 102,034,832 9,733,716 2.39% -2.55%
        5,934 101,356,632 9,724,704 1.71% -2.64%
        5,854 100,930,352 9,494,340 1.28% -4.95%
        5,850 100,910,696 9,022,497 1.26% -9.67%
        26 138,312 76,634""",
    0.05: """6,014 101,784,128 9,166,880 2.14% -8.23%
        6,906 106,551,160 9,733,260 6.92% -2.56%
        6,282 103,214,240 9,691,183 3.58% -2.98%
        5,867 100,998,600 7,989,176 1.35% -20.02%
        5,850 100,911,688 6,277,006 1.27% -37.16%
        135 720,514 538,599""",
    0.1: """6,187 102,709,848 8,521,295 3.07% -14.69%
        7,933 112,101,464 9,733,680 12.49% -2.55%
        6,754 105,734,760 9,653,101 6.11% -3.36%
        5,881 101,073,520 6,599,827 1.43% -33.93%
        5,850 100,910,768 4,901,722 1.26% -50.93%
        285 1,522,121 995,280""",
    0.25: """6,753 105,752,992 7,192,883 6.12% -27.99%
        9,954 123,485,544 9,733,768 23.92% -2.55%
        8,372 114,514,088 9,624,507 14.92% -3.64%
        5,891 101,128,584 4,562,061 1.48% -54.33%
        5,850 100,910,584 3,818,042 1.26% -61.78%
        790 4,266,107 1,668,137""",
    0.5: """7,847 111,815,112 6,232,152 12.21% -37.61%
        10,005 123,776,936 9,733,797 24.21% -2.55%
        10,003 123,768,536 9,733,007 24.20% -2.56%
        5,850 100,912,208 3,808,961 1.27% -61.87%
        5,850 100,910,520 3,808,223 1.26% -61.87%
        1,696 9,326,669 2,436,069""",
}


def _published() -> dict[str, str]:
    columns = (*_COLUMNS.values(), "Change in annuities", "Change in bond")
    return {
        f"{column}, {statistic}, shock of {shock:.0%}": cell
        for shock, rows in _TABLE_3.items()
        for statistic, row in zip(_STATISTICS.values(), rows.splitlines(), strict=True)
        for column, cell in zip(columns, row.split(), strict=False)
    }


def _shocked(simulation: Simulation, **settings: Any) -> list[dict[str, Any]]:
    valuation = august_1996().replace(simulation=simulation)
    return shock_table(survivor_bond("male"), valuation, _WANG, **settings).rows[1:]


def _table_3() -> Values:
    seeds = range(1, _SLOW_REPEATS + 1)
    simulations = (Simulation(paths=_TRIALS, seed=seed, sampling="plain") for seed in seeds)
    return _cells([_shocked(one, per="year", noise=True) for one in simulations])


def _table_3_with_fixed_noise() -> Values:
    """No basis adds a standard deviation of lives each year, so the recursion is written out."""
    bond, today = survivor_bond("male"), august_1996()
    *_, market = survival_curves(
        {"table": bond.mortality}, "male", 65, today, _WANG, years=bond.term
    ).curves.values()
    strikes = bond.strike_schedule(today.year)[:, None]
    discount = today.curve.discount(np.arange(1, bond.term + 1))

    def row(shocks: Any) -> dict[str, Any]:
        alive = [np.full(_TRIALS, 10_000.0)]
        for chance in market[1:] / market[:-1]:
            p = chance ** (1 - shocks)
            alive.append(alive[-1] * p + np.sqrt(alive[-1] * p * (1 - p)))
        lives = np.array(alive[1:])
        coupons = bond.coupon - np.clip(1000 * (lives - strikes), 0, bond.coupon)
        values = lives[19], 1000 * discount @ lives, discount @ coupons + bond.face * discount[-1]
        return dict(zip(_COLUMNS, map(_statistics, values), strict=True))

    random = np.random.default_rng(1)
    return _cells([[row(random.beta(*ab, _TRIALS)) for ab in _shapes()] for _ in range(_REPEATS)])


def _statistics(values: Any) -> dict[str, float]:
    figures = values.mean(), *np.percentile(values, [100, 95, 5, 0]), values.std(ddof=1)
    return dict(zip(_STATISTICS, map(float, figures), strict=True))


def _cells(runs: Sequence[Sequence[dict[str, Any]]]) -> Iterator[Computed]:
    deals = annuity_payments("male"), survivor_bond("male")
    table_2 = [price(deal, august_1996(), _WANG).price for deal in deals]
    for rows in zip(*runs, strict=True):
        for statistic in _STATISTICS:
            figures = [from_repeats([row[key][statistic] for row in rows]) for key in _COLUMNS]
            yield from figures
            if statistic != "standard_deviation":
                yield from (f.change_from(b) for f, b in zip(figures[1:], table_2, strict=True))


def _survivors_as_stated() -> Values:
    simulation = Simulation(paths=_TRIALS, sampling="plain")
    for row in _shocked(simulation):
        survivors = row["survivors"]
        yield from_plain_paths(
            Estimate(survivors["mean"], survivors["mean_standard_error"]), simulation, _TRIALS
        )


def _shapes() -> Iterator[tuple[float, float]]:
    for mean in _TABLE_3:
        base = annuitants("male")["mortality"]
        shock = Shock(base=base, improvement=mean, standard_deviation=_VARIATION * mean)
        assert shock.beta_parameters
        yield shock.beta_parameters


def _beta_shapes() -> Values:
    return [shape for pair in _shapes() for shape in pair]


CHECKS = (
    Check(
        f"{PAPER}, table 3",
        grid(
            "Beta shape {column}, shock of {row}",
            ["a", "b"],
            {
                "1%": "1.49 147.51",
                "5%": "1.38 26.30",
                "10%": "1.26 11.37",
                "25%": "0.88 2.65",
                "50%": "0.25 0.25",
            },
        ),
        _beta_shapes,
        f"The shock's deviation is {_VARIATION} times its mean.",
    ),
    Check(
        f"{PAPER}, table 3",
        {
            f"Survivors at the men's λ, mean, shock of {shock:.0%}": rows.split()[0]
            for shock, rows in _TABLE_3.items()
        },
        _survivors_as_stated,
        "Men alive at 85 under λ = 0.1792, with one shock for each path and no noise.",
    ),
    Check(
        f"{PAPER}, table 3",
        _published(),
        _table_3,
        "As the text says: the men's λ, a new shock each year, and random deaths. Values are at "
        f"7%, and changes are from table 2. Each figure is the mean of {_SLOW_REPEATS} runs of "
        f"{_TRIALS:,} trials.",
        search=Search(
            suffixed("with υ = 1"),
            _table_3_with_fixed_noise,
            "The men's λ, one shock for each path, and the noise υ equal to 1 in every year, not "
            "standard normal. This also gives the 10,005 survivors of 10,000. The women's λ "
            "with no noise comes near most cells by coincidence, but cannot give that one.",
            tried=5,
        ),
        size=beyond_par,
    ),
)
