"""The quotes that a study file can name."""

from longeva.pricing.calibration.instrument_quotes import PriceQuote, SpreadQuote
from longeva.pricing.calibration.policy_quotes import AnnuityQuote, TermInsuranceQuote
from longeva.pricing.calibration.quote import Quote

QUOTES: dict[str, type[Quote]] = {
    "annuity": AnnuityQuote,
    "term-insurance": TermInsuranceQuote,
    "price": PriceQuote,
    "spread": SpreadQuote,
}
