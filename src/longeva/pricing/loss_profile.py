"""The period that a deal's loss statistics cover, and the same statistics for each year of it."""

import math
from dataclasses import dataclass
from typing import Any

from longeva.instruments.instrument import Instrument
from longeva.pricing.principle import distributions
from longeva.pricing.result import Price
from longeva.simulation.outcome import Outcome
from longeva.simulation.runner import means
from longeva.simulation.valuation import Valuation
from longeva.statistics.replicates import estimate
from longeva.statistics.sample import Estimate, as_json


@dataclass(frozen=True)
class LossProfile:
    """The expected loss and the attachment probability in time."""

    years: int
    """The period that the deal's whole expected loss and its probabilities cover."""
    annual_expected_loss: Estimate
    """The expected loss divided by `years`, which can be set against a yearly spread."""
    annual_attachment_probability: Estimate
    """The constant yearly chance of a first loss that gives the chance over the whole period."""
    by_year: dict[int, tuple[Estimate, Estimate]]
    """By calendar year, the share of the principal that its measurement is expected to cost, and
    the chance that it brings the first loss. Empty unless the deal measures its loss each year."""
    spread_multiple: Estimate | None
    """The stated spread over `annual_expected_loss`, for a bond that has both."""
    par_spread_multiple: Estimate | None
    """The same for the spread that prices the bond at par."""

    @property
    def figures(self) -> dict[str, Estimate]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Estimate)}

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"year": year, **as_json({"expected_loss": loss, "attachment_probability": chance})}
            for year, (loss, chance) in self.by_year.items()
        ]
        return {"loss_period_years": self.years, **as_json(self.figures), "loss_by_year": rows}


def loss_profile(
    deal: Instrument,
    priced: Price,
    valuation: Valuation,
    paid: Outcome,
    loss: Estimate,
    chance: Estimate,
) -> LossProfile:
    """Spread the expected `loss` and the `chance` of attachment over the dates of `paid`."""
    years = max(math.ceil(paid.times.max() - 1e-9), 1)

    def annual(whole: float) -> float:
        return float(1 - (1 - min(max(whole, 0), 1)) ** (1 / years))

    def multiple(key: str) -> Estimate | None:
        if (spread := priced.quotations.get(key, 0)) <= 0 or loss.value <= 2 * loss.standard_error:
            return None
        # The two errors are added, which bounds that of the ratio whatever their correlation.
        share = priced.quotation_standard_errors[key] / spread + loss.standard_error / loss.value
        return Estimate(ratio := spread * years / loss.value, ratio * share)

    # A step rather than a derivative, which has no bound for a deal that is sure to attach.
    step = chance.standard_error * (1 if chance.value < 0.5 else -1)
    error = abs(annual(chance.value + step) - annual(chance.value))
    requests = distributions(deal.yearly_loss_legs(valuation.year), valuation)
    columns = [map(estimate, one.by_year(None).T) for one in means(requests, "Pricing")]
    return LossProfile(
        years,
        Estimate(loss.value / years, loss.standard_error / years),
        Estimate(annual(chance.value), error),
        {
            year: (row[0], row[1])
            for year, row in enumerate(zip(*columns, strict=True), valuation.year)
        },
        multiple("spread"),
        multiple("par_spread"),
    )
