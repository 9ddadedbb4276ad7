"""How life insurance offsets annuities when mortality moves for both (Lin 2006, section 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from longeva.arrays import Floats
from longeva.books.book import Book
from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.models.bases.shock import Shock
from longeva.risk.hedging.exposure import present_values, streams, weighted_sum
from longeva.simulation.position import Leg, Risk
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import Replicates, estimate
from longeva.statistics.sample import Estimate, as_json
from longeva.statistics.spread import covariance, varies
from longeva.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

SHOCKS = tuple(step / 20 for step in range(-10, 11))
_SHARES = np.linspace(0, 1, 51)


class ShockRange(Terms):
    shocks: Annotated[tuple[Annotated[float, Field(ge=-1, lt=1)], ...], Field(min_length=1)] = (
        SHOCKS
    )
    """Each ε by which μ becomes μ × (1 − ε); by default −0.5 to 0.5 in steps of 0.05."""

    @field_validator("shocks")
    @classmethod
    def _check(cls, shocks: tuple[float, ...]) -> tuple[float, ...]:
        if not any(shocks):
            raise InputError("give at least one shock that is not 0.")
        return shocks


@dataclass(frozen=True, eq=False)
class Mix:
    """The least risky mix. Risk is a share of the value of both books' benefits."""

    life_share: Estimate
    """Life insurance's share of that value."""
    life_multiple: Estimate | None
    """The multiple of the life book that gives `life_share`; None if that share is 1."""
    risk: Estimate
    stated_risk: Estimate
    """The risk of the two books as they are."""
    curve: tuple[Estimate, ...]
    """The risk at life shares of 0, 0.02, … 1."""

    def to_dict(self) -> dict[str, Any]:
        figures = {key: figure for key, figure in vars(self).items() if key != "curve"}
        return as_json(figures) | {
            "curve": {
                "life_share": _SHARES.round(2).tolist(),
                "risk": [point.value for point in self.curve],
                "risk_standard_error": [point.standard_error for point in self.curve],
            }
        }


@dataclass(frozen=True, eq=False)
class NaturalHedge(Displayable):
    """Each shock's loss as a share of the value of benefits, so that a gain is below 0."""

    shocks: Floats
    """The lasting changes in mortality that were tried."""
    life: Floats
    """The life book's loss under each shock."""
    annuity: Floats
    """The annuity book's loss under each shock."""
    both: Floats
    """The loss of the two together under each shock."""
    life_value: float
    """The life book's benefits, before premiums, on the central scenario."""
    annuity_value: float
    """The annuity book's benefits on the central scenario."""
    under_shocks: Mix
    """The mix whose losses over `shocks` have the least root mean square."""
    by_variance: Mix | None
    """The mix with the least standard deviation; None unless both bases are stochastic."""

    def assumptions(self) -> dict[str, str]:
        return {
            "Shock": "μ × (1 − ε) at all ages from the valuation year on, on the central scenario; "
            "premiums stay as they are, and are paid by the shocked survivors",
            "Losses": "the change in net value over the unshocked value of benefits",
            "Mix under shocks": "least root mean square of the losses, each shock counting equally",
            "Mix by variance": "least standard deviation, without individual-lives risk",
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"life": self.life, "annuity": self.annuity, "both": self.both}
        return pd.DataFrame(columns, index=pd.Index(self.shocks, name="shock"))

    def to_dict(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key).tolist() for key in ("shocks", "life", "annuity", "both")},
            "life_value": self.life_value,
            "annuity_value": self.annuity_value,
            "life_share": self.life_value / (self.life_value + self.annuity_value),
            "under_shocks": self.under_shocks.to_dict(),
            "by_variance": self.by_variance and self.by_variance.to_dict(),
            "assumptions": self.assumptions(),
        }


@sharing()
def natural_hedge(
    life: Book, annuity: Book, valuation: Valuation, *, shocks: Sequence[float] = SHOCKS
) -> NaturalHedge:
    """Revalue both books under common `shocks`, and find the mix of them with least risk.

    Parameters:
        life: The book of life insurance.
        annuity: The book of annuities.
        valuation: The date, the discount curve and the settings of the simulation.
        shocks: The lasting changes in mortality to try, as decimals.
    """
    check_books(life, annuity)
    sizes = np.array(ShockRange(shocks=tuple(shocks)).shocks)
    values = np.array(
        [_benefits(life, valuation, "life"), _benefits(annuity, valuation, "annuity")]
    )
    legs = [book.legs(valuation.year)[0].averaged() for book in (life, annuity)]
    changes = np.array([_changes(leg, sizes, valuation) for leg in legs])
    losses = changes / values[:, None]
    moments = (losses @ losses.T / len(sizes))[:, :, None]
    return NaturalHedge(
        sizes,
        losses[0],
        losses[1],
        changes.sum(axis=0) / values.sum(),
        float(values[0]),
        float(values[1]),
        _mix(moments[0, 0], moments[1, 1], moments[0, 1], values),
        _by_variance(legs, values, valuation),
    )


def check_books(life: Book, annuity: Book) -> None:
    wanted: dict[str, tuple[Book, Risk]] = {
        "life": (life, "mortality"),
        "annuity": (annuity, "longevity"),
    }
    for key, (book, risk) in wanted.items():
        if not isinstance(book, Book) or book.risk != risk:
            raise InputError(f'give a book of the kind "{key}".', key)


def _benefits(book: Book, valuation: Valuation, key: str) -> float:
    parts = [part for part in book.parts(valuation.year) if part.name != "premiums"]
    value = sum(float(one.present_values.values[0]) for one in valuation.run_central(parts))
    if value <= 0:
        raise InputError("this book has no benefits left to pay; give another.", key)
    return value


def _changes(leg: Leg, shocks: Floats, valuation: Valuation) -> Floats:
    def shocked(size: float) -> Leg:
        return leg.on(lambda basis: Shock(base=basis, improvement=size))

    outcomes = valuation.run_central([leg, *map(shocked, shocks.tolist())])
    values = np.array([outcome.present_values.values[0] for outcome in outcomes])
    return np.asarray(values[1:] - values[0])


def _by_variance(legs: Sequence[Leg], values: Floats, valuation: Valuation) -> Mix | None:
    if not all(leg.is_random for leg in legs):
        return None
    if not streams(legs[:1], valuation.year) & streams(legs[1:], valuation.year):
        warn(
            "The life and annuity books share no source of randomness, so the mix by variance "
            "shows diversification and no hedge. Build both books' mortality on one model."
        )
    simulated = zip(values, present_values(legs, valuation, "Mixing books"), strict=True)
    life, annuity = (weighted_sum([(1 / value, one)], valuation) for value, one in simulated)
    if not (varies(life) and varies(annuity)):
        return None
    moments = covariance(life, life), covariance(annuity, annuity), covariance(life, annuity)
    return _mix(*moments, values)


def _mix(life: Replicates, annuity: Replicates, cross: Replicates, values: Floats) -> Mix:
    """From the second moments of the two books' losses for each unit of benefits."""

    def risk(share: Replicates | float) -> Estimate:
        square = share**2 * life + 2 * share * (1 - share) * cross + (1 - share) ** 2 * annuity
        return estimate(np.sqrt(np.maximum(square, 0)))

    apart = life + annuity - 2 * cross
    best = np.clip((annuity - cross) / np.where(apart > 0, apart, np.inf), 0, 1)
    return Mix(
        estimate(best),
        estimate(best / (1 - best) * values[1] / values[0]) if (best < 1).all() else None,
        risk(best),
        risk(values[0] / values.sum()),
        tuple(map(risk, _SHARES)),
    )
