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
)


@dataclass(frozen=True, eq=False)
class HedgeEffect(Displayable):
    """The books with one deal. A reduction is a share, and None if there was no risk to reduce."""

    multiples: dict[str, float]
    agreed_payments: float
    """The present value of the fixed legs, fees and spreads in the terms."""
    upfront_payment: Estimate
    """What the principle's price asks beyond `agreed_payments`."""
    expected_cover: Estimate
    cost: Estimate
    """Both payments less `expected_cover`."""
    mean: Estimate
    variance: Estimate
    standard_deviation: Estimate
    value_at_risk: Estimate
    expected_shortfall: Estimate
    variance_reduction: Estimate | None
    standard_deviation_reduction: Estimate | None
    value_at_risk_reduction: Estimate | None
    expected_shortfall_reduction: Estimate | None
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

    def to_dict(self) -> dict[str, Any]:
        plain = {key: getattr(self, key) for key in ("multiples", "agreed_payments", "cost_source")}
        return plain | as_json(self._figures())

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {name: figure for name, figure in self._figures().items() if figure is not None}
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="figure"))

    def _figures(self) -> dict[str, Estimate | None]:
        return {key: one for key, one in vars(self).items() if isinstance(one, Estimate | None)}


@dataclass(frozen=True, eq=False)
class HedgeComparison(Displayable):
    """The books alone and with each deal, on the same paths."""

    level: float
    unhedged: dict[str, Estimate]
    """The books' mean, variance, standard deviation, value at risk and expected shortfall."""
    deals: dict[str, HedgeEffect]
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
    """Set each of `deals`, alone, against `books` together. By default no risk loading is paid."""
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
    hedged = exposure.net_of(exposure.cover(deal)) + (agreed + upfront.value)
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
