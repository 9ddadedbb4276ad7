"""Deals side by side: what each costs, and how much of the books' risk it removes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from longeva.display import Displayable
from longeva.errors import InputError, warn
from longeva.pricing.principle import Expected, Principle
from longeva.risk.arguments import Books, Deals, deals_by_name
from longeva.risk.deals import COST_RULE, Deal, combined, instruments_in
from longeva.risk.hedging.break_even import (
    LEVEL,
    Direction,
    as_multiplier,
    break_even,
    chance_of_gain,
)
from longeva.risk.hedging.exposure import Exposure
from longeva.simulation.sharing import sharing
from longeva.simulation.valuation import Valuation
from longeva.statistics.sample import Estimate, Sample, as_json
from longeva.statistics.spread import (
    DEFAULT_LEVEL,
    Spread,
    check_level,
    describe_measures,
    estimates,
    varies,
    warn_of_thin_tail,
)

if TYPE_CHECKING:
    import pandas as pd

_BINS = 80
_TABLE = (
    "cost",
    "standard_deviation",
    "value_at_risk",
    "expected_shortfall",
    "variance_reduction",
    "value_at_risk_reduction",
    "expected_shortfall_reduction",
    "cost_per_shortfall_removed",
    "modelled_cost",
    "modelled_cost_per_shortfall_removed",
    "break_even_multiplier",
    "chance_of_paying_off",
)


@dataclass(frozen=True, eq=False)
class HedgeEffect(Displayable):
    """The books with one deal. A reduction is a share, and None if there was no risk to reduce."""

    multiples: dict[str, float]
    """How many times each instrument is held."""
    agreed_payments: float
    """The present value of the fixed legs, fees and spreads in the terms."""
    upfront_payment: Estimate
    """What the principle's price asks beyond `agreed_payments`."""
    expected_cover: Estimate
    """The mean present value of what the deal pays the hedger."""
    cost: Estimate
    """Both payments less `expected_cover`."""
    mean: Estimate
    """The mean of `distribution`."""
    variance: Estimate
    """The variance of `distribution`."""
    standard_deviation: Estimate
    """The standard deviation of `distribution`."""
    value_at_risk: Estimate
    """How far its quantile at the comparison's level lies above its mean."""
    expected_shortfall: Estimate
    """How far it lies above its mean, on average, beyond that quantile."""
    variance_reduction: Estimate | None
    """The share of the books' variance that the deal removes."""
    standard_deviation_reduction: Estimate | None
    """The same for the standard deviation."""
    value_at_risk_reduction: Estimate | None
    """The same for the value at risk."""
    expected_shortfall_reduction: Estimate | None
    """The same for the expected shortfall."""
    expected_shortfall_removed: Estimate
    """In money."""
    cost_per_shortfall_removed: Estimate | None
    """None unless the deal removes more than two standard errors of expected shortfall."""
    distribution: Sample = field(repr=False)
    """The books less the cover plus both payments, on each path."""
    cost_source: Literal["quoted", "modelled", "mixed"] = "modelled"
    """Whether the terms set `cost`, or a principle does, or each does for some instruments."""
    modelled_cost: Estimate | None = None
    """The charge for risk under the one principle that all the deals share, whatever their terms
    ask. None if that principle charges nothing, or cannot price the deal."""
    modelled_cost_per_shortfall_removed: Estimate | None = None
    """`modelled_cost` over `expected_shortfall_removed`, where that is measurable."""
    break_even_multiplier: Estimate | None = None
    """The multiple of all mortality, the books' and any index's, at which `cost` is nothing. None
    if no multiple from a tenth to ten does that."""
    pays_off_if: Direction | None = None
    """Whether mortality must be "lighter" or "heavier" than at that multiple."""
    chance_of_paying_off: Estimate | None = None
    """The chance that the cover turns out to be worth more than both payments."""

    def to_dict(self) -> dict[str, Any]:
        keys = "multiples", "agreed_payments", "cost_source", "pays_off_if"
        plain = {key: getattr(self, key) for key in keys}
        return plain | as_json(self._figures())

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {name: figure for name, figure in self._figures().items() if figure is not None}
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="figure"))

    def _figures(self) -> dict[str, Estimate | None]:
        figures = {key: one for key, one in vars(self).items() if key != "pays_off_if"}
        return {key: one for key, one in figures.items() if isinstance(one, Estimate | None)}


@dataclass(frozen=True, eq=False)
class HedgeComparison(Displayable):
    """The books alone and with each deal, on the same paths."""

    level: float
    """The level of the value at risk and the expected shortfall."""
    unhedged: dict[str, Estimate]
    """The books' mean, variance, standard deviation, value at risk and expected shortfall."""
    deals: dict[str, HedgeEffect]
    """The books with each deal in turn, by its name."""
    distribution: Sample = field(repr=False)
    """The books' present value on each path, without any deal."""
    principle: Principle | None = field(default=None, repr=False)
    """The principle of every `modelled_cost`; None if it is the expected value."""

    @property
    def has_risk(self) -> bool:
        return varies(self.distribution)

    def assumptions(self) -> dict[str, str]:
        return {
            "Hedged liability": "the books, less what the cover pays, plus what is paid for it; "
            "every instrument is taken on the hedger's side",
            "Risk measures": describe_measures(self.level),
            "Cost": COST_RULE,
            "Multiples": "each instrument is priced alone and as stated, and its payments and cost "
            "are in proportion to its multiple",
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for the books alone and one for each deal. `to_dict` has the standard errors."""
        import pandas as pd

        alone = {"cost": Estimate(0.0), **self.unhedged}
        rows: list[Mapping[str, Any]] = [alone, *(vars(one) for one in self.deals.values())]
        return pd.DataFrame(
            [[row[key].value if row.get(key) else None for key in _TABLE] for row in rows],
            index=pd.Index(["no hedge", *self.deals], name="deal"),
            columns=list(_TABLE),
            dtype=float,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "paths": len(self.distribution.values),
            "has_risk": self.has_risk,
            "unhedged": as_json(self.unhedged),
            "deals": {name: effect.to_dict() for name, effect in self.deals.items()},
            "principle": self.principle
            and {"name": self.principle.name, "assumptions": self.principle.assumptions()},
            "histogram": self._histogram(),
            "assumptions": self.assumptions(),
        }

    def _histogram(self) -> dict[str, Any] | None:
        if not self.has_risk:
            return None
        samples = [self.distribution, *(effect.distribution for effect in self.deals.values())]
        span = min(one.values.min() for one in samples), max(one.values.max() for one in samples)
        alone, *hedged = (
            (np.histogram(one.values, _BINS, span)[0] / len(one.values)).tolist() for one in samples
        )
        return {
            "edges": np.linspace(*span, _BINS + 1).tolist(),
            "unhedged": alone,
            "deals": dict(zip(self.deals, hedged, strict=True)),
        }


@sharing()
def compare_hedges(
    books: Books,
    deals: Deals,
    valuation: Valuation,
    principle: Principle | None = None,
    *,
    level: float = DEFAULT_LEVEL,
) -> HedgeComparison:
    """Set each of `deals`, alone, against `books` together. By default no risk loading is paid.

    Parameters:
        books: One book, or several by name, which are added together.
        deals: The hedges to compare, by name. Each is an instrument or a `Deal`.
        valuation: The date, the discount curve and the settings of the simulation.
        principle: How risk is priced. By default it is the expected value, with no charge for risk.
        level: The level of the value at risk and the expected shortfall, such as 0.995.

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table)
        >>> swap = lv.IndemnitySwap(book=book, fee=0.03, share=0.5)
        >>> few = lv.Simulation(paths=4_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> effect = lv.compare_hedges(book, {"half": swap}, today).deals["half"]
        >>> round(effect.variance_reduction.value, 2)
        0.75
    """
    check_level(level)
    named = deals_by_name(deals, "deals")
    return compare(
        Exposure(books, valuation, principle, instruments_in(named.values())), named, level
    )


def compare(exposure: Exposure, deals: Mapping[str, Deal], level: float) -> HedgeComparison:
    held = {
        id(instrument): (name, instrument)
        for deal in deals.values()
        for name, instrument in deal.instruments.items()
        if deal.multiple(name)
    }
    for name, instrument in held.values():
        exposure.warn_of_doubtful_cover(name, instrument)
    if varies(exposure.liability):
        warn_of_thin_tail(len(exposure.liability.values), level)
    else:
        warn(
            "The books are worth the same on every path, so there is no risk for a deal to "
            "remove. Give them stochastic mortality or individual-lives risk."
        )
    before = Spread.of(exposure.liability, level)
    effects = {name: _effect(exposure, deal, before, level) for name, deal in deals.items()}
    common = None if isinstance(exposure.principle, Expected) else exposure.principle
    return HedgeComparison(level, before.estimates(), effects, exposure.liability, common)


def _effect(exposure: Exposure, deal: Deal, before: Spread, level: float) -> HedgeEffect:
    multiples = {name: deal.multiple(name) for name in deal.instruments}
    outlays = exposure.outlays(deal)
    agreed = sum(multiples[name] * one.agreed for name, one in outlays.items())
    upfront = combined({name: one.upfront for name, one in outlays.items()}, multiples)
    cost = combined({name: one.cost for name, one in outlays.items()}, multiples)
    cover, paid = exposure.cover(deal), agreed + upfront.value
    hedged = exposure.net_of(cover) + paid
    level_found = break_even(deal, cost, LEVEL, exposure.valuation)
    after = Spread.of(hedged, level)
    removed = before.expected_shortfall - after.expected_shortfall
    figures: dict[str, Any] = estimates(
        after._asdict() | before.reductions(after) | {"expected_shortfall_removed": removed}
    )
    quoted = {one.is_quoted for name, one in outlays.items() if multiples[name]}
    modelled = _modelled_cost(exposure, deal, multiples)
    return HedgeEffect(
        cost_source="mixed" if len(quoted) > 1 else "quoted" if any(quoted) else "modelled",
        modelled_cost=modelled,
        modelled_cost_per_shortfall_removed=modelled
        and _unit_cost(modelled, figures["expected_shortfall_removed"]),
        break_even_multiplier=as_multiplier(level_found),
        pays_off_if=level_found.pays_off_if if level_found else None,
        chance_of_paying_off=chance_of_gain(cover, paid),
        multiples=multiples,
        agreed_payments=agreed,
        upfront_payment=upfront,
        expected_cover=combined(
            {name: one.expected_cover for name, one in outlays.items()}, multiples
        ),
        cost=cost,
        cost_per_shortfall_removed=_unit_cost(cost, figures["expected_shortfall_removed"]),
        distribution=hedged,
        **figures,
    )


def _modelled_cost(exposure: Exposure, deal: Deal, multiples: dict[str, float]) -> Estimate | None:
    if isinstance(exposure.principle, Expected):
        return None
    try:
        outlays = exposure.outlays(deal.replace(pricing={}))
    except InputError:  # the deal has its own principle because this one cannot price it
        return None
    return combined({name: one.loading for name, one in outlays.items()}, multiples)


def _unit_cost(cost: Estimate, removed: Estimate) -> Estimate | None:
    if removed.value <= 2 * removed.standard_error:
        return None
    unit = cost.value / removed.value
    error = np.hypot(cost.standard_error, unit * removed.standard_error) / removed.value
    return Estimate(unit, float(error))
