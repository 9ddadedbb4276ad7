"""Whether improvement takes a table's rates for men below those for women."""

import numpy as np

from longeva.arrays import Bools
from longeva.errors import InputError, warn
from longeva.models.ensemble.ensemble_basis import EnsembleForecast
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.table_basis import TableBasis

_NEEDED = TableBasis, EnsembleForecast
_PAIR = "male", "female"
_AGES = 55, 89
_YEARS = range(0, 51, 5)
_PATHS = 256
_SHARE_WORTH_SAYING = 0.1


def warn_of_crossing(basis: Basis, valuation_year: int) -> None:
    """Warn if pensioner men come to die less than women, centrally or on many paths.

    A pensioners' table has a narrower gap between the sexes than a nation has, so a fall in the
    nation's gap that leaves it open can close the table's. Only a table under the ensemble is
    checked, since no other model promises to keep the sexes in order.
    """
    kinds = (any(isinstance(part, kind) for part in basis.parts()) for kind in _NEEDED)
    if not all(kinds) or not set(_PAIR) <= set(basis.populations):
        return
    firsts, closings = zip(*map(basis.age_range, _PAIR), strict=True)
    ages = np.arange(max(_AGES[0], *firsts), min(_AGES[1] + 1, *closings))
    if not len(ages):
        return

    def men_lower(block: Block) -> Bools:
        """As years × ages × paths."""
        rates, years = block.scenarios(basis).mu, [valuation_year + ahead for ahead in _YEARS]
        return np.array([rates("male", ages, y) < rates("female", ages, y) for y in years])

    try:
        central = men_lower(Block(valuation_year, _YEARS.stop, central=True))
    except InputError:  # a table by year need not reach so far
        return
    if (crossed := np.argwhere(central & ~central[0])).size:
        step, age, _ = crossed[0]
        warn(
            f"on the central path, men of {ages[age]} have lower mortality than women by "
            f"{valuation_year + _YEARS[step]}: the improvement closes the table's gap between the "
            "sexes. If you do not expect that, give both the same improvement, or another table."
        )
        return
    paths = men_lower(Block(valuation_year, _YEARS.stop, _PATHS))
    if (share := (paths & ~central[0]).any(axis=(0, 1)).mean()) > _SHARE_WORTH_SAYING:
        warn(
            f"on about {round(share * 20) / 20:.0%} of paths, men's mortality falls below women's "
            f"at some age from {ages[0]} to {ages[-1]} within {_YEARS[-1]} years: the ensemble's "
            "gap between the sexes moves by more than the table's whole gap. The central path "
            "keeps their order."
        )
