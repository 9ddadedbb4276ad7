"""Books and instruments revalued under stresses, and the mispricing from a wrong basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, under_key, warn
from longeva.risk.arguments import by_name
from longeva.risk.revaluation import mean_values
from longeva.risk.stress.definition import Stress
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg, Position, legs_of
from longeva.simulation.runner import Request, plan
from longeva.simulation.sharing import shared, sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate, total
from longeva.statistics.sample import Estimate, as_json

if TYPE_CHECKING:
    import pandas as pd

Positions = Position | Mapping[str, Position]
_Legs = Mapping[str, Sequence[Leg]]

# A swap struck at its central value is worth next to nothing, and a share of that means nothing.
_LEAST_SHARE_OF_LEGS = 0.05


@dataclass(frozen=True, eq=False)
class Revaluation(Displayable):
    """A mean value before and after a change. A book's is its outgo; a deal's is its side's."""

    base: Estimate
    """The mean value before the change."""
    stressed: Estimate
    """The mean value after it."""
    change: Estimate
    """`stressed` less `base`, on the same paths."""
    relative_change: Estimate | None
    """`change` over `base`; None where that is below 0, or a small balance of large legs."""

    @classmethod
    def between(cls, before: Sequence[Replicates], after: Sequence[Replicates]) -> "Revaluation":
        """From the signed value of each leg."""
        base, stressed = total(before), total(after)
        is_large = base.min() > _LEAST_SHARE_OF_LEGS * sum(abs(leg[0]) for leg in before)
        relative = estimate(stressed / base - 1) if is_large else None
        return cls(estimate(base), estimate(stressed), estimate(stressed - base), relative)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        figures = {name: figure for name, figure in vars(self).items() if figure is not None}
        return pd.DataFrame(list(figures.values()), index=list(figures))

    def to_dict(self) -> dict[str, Any]:
        return as_json(vars(self))


@dataclass(frozen=True, eq=False)
class StressTest(Displayable):
    """Every position under every stress: `test["faster trend"]["pensions"].change`."""

    revaluations: dict[str, dict[str, Revaluation]]
    """By stress and then by position, the value before and after."""
    all_books: dict[str, Revaluation]
    """By stress, the books among the positions added together; empty if there are none."""

    def __getitem__(self, stress: str) -> dict[str, Revaluation]:
        return self.revaluations[stress]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            {"stress": stress, "position": name, **found.to_dict()}
            for stress, positions in self.revaluations.items()
            for name, found in positions.items()
        ]
        return pd.DataFrame(rows).set_index(["stress", "position"])


@sharing()
def stress_test(
    positions: Positions, valuation: Valuation, stresses: Mapping[str, Stress]
) -> StressTest:
    """The mean value of books and instruments under each of `stresses`, on the same paths.

    Parameters:
        positions: One book or instrument, or several by name.
        valuation: The date, the discount curve and the settings of the simulation.
        stresses: The changes to try, one at a time, by name.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04))
        >>> stresses = {"lighter": lv.risk.Stress(improvement=0.1)}
        >>> tested = lv.stress_test({"pensions": book}, today, stresses)
        >>> round(tested.revaluations["lighter"]["pensions"].change.value, -4)
        3930000.0
    """
    if not (
        isinstance(stresses, Mapping)
        and stresses
        and all(isinstance(stress, Stress) for stress in stresses.values())
    ):
        raise InputError('give them by name, as in {"shock": Stress(improvement=0.1)}.', "stresses")
    named = by_name(positions, Position, "positions")
    legs = {name: legs_of(position, valuation.year) for name, position in named.items()}
    stressed = {}
    for label, stress in stresses.items():
        with under_key(label):
            stressed[label] = stressed_legs(legs, stress, valuation.year)
        if missed := [name for name, own in legs.items() if stress.misses(_bases(own))]:
            warn(
                f'"{label}" changes the trend of models, and so not that of {", ".join(missed)}. '
                "`extra_improvement` works on any basis."
            )
    books = [name for name, position in named.items() if isinstance(position, Book)]
    plan(stress_requirements(named, valuation, stresses), "Revaluing")
    before, found = _values(legs, valuation), StressTest({}, {})
    for label, stress in stresses.items():
        after = _values(stressed[label], stress.on_valuation(valuation))
        found.revaluations[label] = {n: Revaluation.between(before[n], after[n]) for n in named}
        if books:
            sides = ([leg for name in books for leg in side[name]] for side in (before, after))
            found.all_books[label] = Revaluation.between(*sides)
    return found


def stress_requirements(
    positions: Mapping[str, Position], valuation: Valuation, stresses: Mapping[str, Stress]
) -> list[Request]:
    """Every position's mean as it stands and under each stress."""
    legs = {name: legs_of(position, valuation.year) for name, position in positions.items()}
    requests = valuation.request(_all(legs), "mean")
    for stress in stresses.values():
        stressed = stressed_legs(legs, stress, valuation.year)
        requests += stress.on_valuation(valuation).request(_all(stressed), "mean")
    return requests


@sharing()
def mispricing(position: Position, valuation: Valuation, priced_on: Basis) -> Revaluation:
    """From the value on `priced_on`, as `base`, to that on the position's own mortality.

    `relative_change` is Friedberg and Webb's underpricing: the excess of the value over the price.

    Parameters:
        position: A book or an instrument.
        valuation: The date, the discount curve and the settings of the simulation.
        priced_on: The mortality that the price was set on.
    """
    legs = {"": legs_of(position, valuation.year)}
    try:
        priced = stressed_legs(legs, Stress(mortality=priced_on), valuation.year)
    except InputError as error:
        problem = error.problem
        if all(basis is priced_on for basis in _bases(legs[""])):
            problem = "this is the position's own mortality; give another basis."
        raise InputError(problem, "priced_on") from None
    return Revaluation.between(_values(priced, valuation)[""], _values(legs, valuation)[""])


@shared
def stressed_legs(legs: _Legs, stress: Stress, valuation_year: int) -> dict[str, list[Leg]]:
    """Each position's legs under `stress`, tried on two paths so that a mistake shows at once."""
    stress.check_against([basis for own in legs.values() for basis in _bases(own)])
    changed: dict[int, Basis] = {}

    def change(basis: Basis) -> Basis:
        """One copy of each basis, so that positions go on sharing its scenarios."""
        if id(basis) not in changed:
            changed[id(basis)] = stress.on_basis(basis, valuation_year)
        return changed[id(basis)]

    stressed = {}
    for name, own in legs.items():
        try:
            stressed[name] = [leg.on(change) for leg in own]
            for leg in stressed[name]:
                leg.averaged().cash_flows(Block(valuation_year, max(leg.years, 1), paths=2))
        except InputError as error:
            place = f"{name} cannot be valued under it: " if name else ""
            raise InputError(f"{place}{error.problem}") from None
    return stressed


def _all(legs: _Legs) -> list[Leg]:
    return [leg for own in legs.values() for leg in own]


def _bases(legs: Sequence[Leg]) -> list[Basis]:
    return [basis for leg in legs for basis in leg.bases]


def _values(legs: _Legs, valuation: Valuation) -> dict[str, list[Replicates]]:
    values = iter(mean_values(_all(legs), valuation))
    return {name: [next(values) for _ in own] for name, own in legs.items()}
