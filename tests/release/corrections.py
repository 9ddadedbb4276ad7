"""The only figures and defaults that may differ from the release's, each with its reason.

Add an entry only for a result that was wrong, and test the right value where its code is tested.
"""

_AMENDED_RULE = "From 30 January 2027 the amended EU rule applies, so the default follows the date."

FIGURES = {}
"""By template, each path that remains but whose value is free, with the reason. `*` is any text."""

DEFAULTS = {
    "pricing.CostOfCapital": {"regime": _AMENDED_RULE},
    "risk.solvency_capital": {"risk_margin": _AMENDED_RULE},
    '`[pricing]` with `principle = "cost-of-capital"`': {"regime": _AMENDED_RULE},
    "`[capital.risk_margin]`": {"regime": _AMENDED_RULE},
}
"""By export, command or table of a study, each argument whose default is free, with the reason."""
