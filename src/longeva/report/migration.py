"""Filling in what the earliest saved results do not hold, so that one report serves them all."""

import copy
from typing import Any

from longeva.report.vocabulary import Entry

# Every figure whose unit those results leave unsaid. The list is closed: any later figure states
# its own.
_KEYS_BY_UNIT = {
    "money": "price expected_value risk_loading variance_approximation mortality_sensitivity "
    "interest_sensitivity reinsurance_premium straight_bond annuity_leg life_leg "
    "balancing_sum_insured face notional payment key_q_duration",
    "basis-points": "par_spread insurer_swap_rate",
    "percent": "par_coupon_rate investor_swap_rate fixed_rate fair_fixed_rate premium_rate "
    "fair_premium fair_fee attachment_probability exhaustion_probability expected_loss rate share "
    "variance_reduction standard_deviation_reduction value_at_risk_reduction "
    "expected_shortfall_reduction best_variance_reduction",
}
_UNITS = {key: unit for unit, keys in _KEYS_BY_UNIT.items() for key in keys.split()}


def upgraded(result: Entry) -> Entry:
    """`result` with a valuation date, and with the units of figures that differ between studies."""
    if "units" in result["pricing"]:
        return result
    found: dict[str, Any] = copy.deepcopy(dict(result))
    found.setdefault("valuation_date", f"{found['valuation_year']:04}-01-01")
    books = [book["pricing"] for book in found["books"].values() if "pricing" in book]
    priced = [*found["instruments"].values(), *books]
    for entry in (
        *priced,
        *(one for position in priced for one in position.get("comparison", {}).values()),
        found["pricing"],
        *found["principles"].values(),
        *found.get("hedging", {}).get("designs", {}).values(),
        *found.get("risk", {}).get("basis_risk", {}).values(),
    ):
        entry["units"] = _UNITS
    return found
