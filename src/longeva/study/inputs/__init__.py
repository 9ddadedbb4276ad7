"""The sections that describe the curve, mortality, books and instruments."""
