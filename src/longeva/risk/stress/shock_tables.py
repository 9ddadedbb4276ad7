"""A survivor bond's insurer and investors under random shocks (Lin and Cox 2004, table 3)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from longeva.arrays import Floats
from longeva.display import Displayable
from longeva.errors import InputError
from longeva.instruments.indexed_payoff import IndexedPayoff
from longeva.instruments.instrument import Instrument, Term
from longeva.instruments.survivor_bond import SurvivorBond
from longeva.models.bases.shock import Shock
from longeva.pricing.principle import Expected, Principle
from longeva.pricing.principles.distorted_lifetimes import DistortedLifetimes, describe_transform
from longeva.pricing.principles.wang_lifetime import WangLifetime
from longeva.simulation.basis import Basis
from longeva.simulation.block import Block
from longeva.simulation.position import Leg
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import mean
from longeva.statistics.sample import Sample, as_json
from longeva.statistics.spread import covariance, estimates, ratio, tail
from longeva.terms import Terms
from longeva.terms_help import takes_settings

if TYPE_CHECKING:
    import pandas as pd

_SURVIVORS_AFTER = 20
_Mean = Annotated[float, Field(gt=0, lt=1)]


class ShockSettings(Terms):
    """The shocks in a table. The defaults are Lin and Cox's."""

    shocks: Annotated[tuple[_Mean, ...], Field(min_length=1)] = (0.01, 0.05, 0.1, 0.25, 0.5)
    """The mean of ε in each row, where μ becomes μ × (1 − ε)."""
    variation: Annotated[float, Field(ge=0)] = 0.8139
    """The standard deviation of the beta-distributed ε over its mean; 0 makes ε fixed."""
    per: Literal["path", "year"] = "path"
    """Whether ε is drawn once for each path or afresh each year."""
    noise: bool = False
    """Whether individual deaths are drawn, rather than survivors being their expected number."""
    survivors_after: Term | None = None
    """The years after which a cohort's survivors are counted; by default 20, or a shorter term."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.variation and self.per != "path":
            raise InputError("a fixed shock is not drawn; remove this.", "per")
        if self.variation**2 >= (limit := (1 - max(self.shocks)) / max(self.shocks)):
            raise InputError(
                f"a beta distribution with mean {max(self.shocks):g} has a variation below "
                f"{limit**0.5:.4g}. Lower this, or the largest shock.",
                "variation",
            )
        return self

    def check_bond(self, bond: SurvivorBond) -> None:
        if self.survivors_after is not None and bond.book is not None:
            raise InputError("a bond on a book counts no survivors; remove it.", "survivors_after")
        if (self.survivors_after or 0) > bond.term:
            raise InputError(f"give a number within the term of {bond.term}.", "survivors_after")
        if self.noise and bond.book is not None and bond.book.individual_risk == "none":
            raise InputError('the book has individual_risk = "none"; remove one of them.', "noise")


@dataclass(frozen=True, eq=False)
class ShockTable(Displayable):
    """Statistics of "survivors", and of the present values "annuity_payments", "benefit",
    "insurer" (payments less benefit) and "investor" (coupons and principal less benefit).
    """

    rows: list[dict[str, Any]]
    """One for no shock and one for each shock, as in `to_dict`."""
    survivors_after: int | None
    """The number of years after which survivors are counted."""
    _assumptions: dict[str, str]

    def assumptions(self) -> dict[str, str]:
        return dict(self._assumptions)

    def to_frame(self) -> "pd.DataFrame":
        """Indexed by shock and statistic, as in `frame.loc[(0.01, "mean"), "survivors"]`."""
        import pandas as pd

        names = [name for name, value in self.rows[0].items() if isinstance(value, dict)]
        table = {
            (row["shock"], statistic): [row[name][statistic] for name in names]
            for row in self.rows
            for statistic in row["investor"]
        }
        index = pd.MultiIndex.from_tuples(list(table), names=["shock", "statistic"])
        return pd.DataFrame(list(table.values()), index, names, dtype=float)

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "survivors_after": self.survivors_after,
            "assumptions": self.assumptions(),
        }


@takes_settings(ShockSettings)
def shock_table(
    bond: SurvivorBond, valuation: Valuation, principle: Principle | None = None, **settings: Any
) -> ShockTable:
    """Shock the market's mortality: the bond's own, distorted by `principle` if there is one.

    `settings` are those of `ShockSettings`. The strikes stay as they were agreed.

    Parameters:
        bond: The survivor bond whose parties are shown.
        valuation: The date, the discount curve and the settings of the simulation.
        principle: The transform that gives the market's mortality, if any.
        **settings: Any of the keywords under Settings, such as `shocks`.
    """
    stated = ShockSettings(**settings)
    stated.check_bond(survivor_bond(bond, "bond"))
    (leg,) = bond.replace(method="binomial" if stated.noise else "index").cover(valuation.year)
    market, described = _market(leg.bases[0], principle, valuation)
    after = None if bond.book else stated.survivors_after or min(_SURVIVORS_AFTER, bond.term)
    bases = [market, *(_shocked(market, size, stated) for size in stated.shocks)]
    samples = [_simulate(bond, leg, basis, after, valuation) for basis in bases]
    rows = [
        {"shock": size, "shock_deviation": size * stated.variation}
        | {name: _statistics(sample, samples[0][name]) for name, sample in own.items()}
        for size, own in zip((0.0, *stated.shocks), samples, strict=True)
    ]
    drawn = f"beta, one for each {stated.per}, with a deviation of {stated.variation:g} × its mean"
    assumptions = {
        "Before the shock": described,
        "Shock": f"μ × (1 − ε), where ε is {drawn if stated.variation else 'fixed'}",
        "Individual deaths": "drawn" if stated.noise else "not drawn",
        "Annuity payments": "those that the bond covers, at each year's end within its term",
        "Extremes": "the least and greatest on the paths, which widen with more paths",
    }
    return ShockTable(rows, after, assumptions)


def survivor_bond(instrument: Instrument, key: str) -> SurvivorBond:
    if not isinstance(instrument, SurvivorBond):
        raise InputError("this table is for a survivor bond; give one.", key)
    return instrument


def _market(basis: Basis, principle: Principle | None, valuation: Valuation) -> tuple[Basis, str]:
    if principle is None or isinstance(principle, Expected):
        return basis, "the bond's own mortality"
    if not isinstance(principle, WangLifetime):
        raise InputError(
            'only "wang-lifetime" gives a market mortality to shock. Use it, or "expected".',
            "principle",
        )
    price_of_risk = principle.calibrated(valuation).market_price_of_risk
    assert price_of_risk is not None
    freedom = principle.degrees_of_freedom
    return (
        DistortedLifetimes(
            base=basis, market_price_of_risk=price_of_risk, degrees_of_freedom=freedom
        ),
        f"the bond's mortality, Wang-transformed: {describe_transform(price_of_risk, freedom)}",
    )


def _shocked(market: Basis, size: float, stated: ShockSettings) -> Shock:
    if not stated.variation:
        return Shock(base=market, improvement=size)
    deviation = size * stated.variation
    return Shock(
        base=market,
        improvement=size,
        standard_deviation=deviation,
        per=stated.per,
        name="shock table",
    )


def _simulate(
    bond: SurvivorBond, leg: Leg, basis: Basis, after: int | None, valuation: Valuation
) -> dict[str, Sample]:
    payoff, payment = leg.payoff, bond.payment or 1.0
    assert isinstance(payoff, IndexedPayoff)
    discount = valuation.curve.discount(payoff.times)

    def work(block: Block) -> Floats:
        # The index counts a cohort's survivors, or a book's payments.
        index = payoff.observe(block, [block.scenarios(basis)])
        rows = [index[(after or 1) - 1], payment * discount @ index, discount @ payoff.pay(index)]
        return np.broadcast_to(rows, (len(rows), block.paths))

    simulation = valuation.simulation
    blocks = simulation.map_blocks(work, valuation.year, leg.years, "Shocking")
    survivors, payments, benefit = np.concatenate(blocks, axis=1)
    straight_bond = bond.coupon * discount.sum() + bond.face * discount[-1]
    values = {
        **({"survivors": survivors} if after else {}),
        "annuity_payments": payments,
        "benefit": benefit,
        "insurer": payments - benefit,
        "investor": straight_bond - benefit,
    }
    return {name: Sample(one, simulation.block_sizes()) for name, one in values.items()}


def _statistics(sample: Sample, unshocked: Sample) -> dict[str, Any]:
    centre, before = mean(sample), mean(unshocked)
    figures = {
        "mean": centre,
        "change": ratio(centre - before, before),
        "standard_deviation": np.sqrt(covariance(sample, sample)),
        "percentile_5": tail(sample, 0.05)[0],
        "percentile_95": tail(sample, 0.95)[0],
    }
    extremes = {"minimum": float(sample.values.min()), "maximum": float(sample.values.max())}
    return as_json(estimates(figures)) | extremes
