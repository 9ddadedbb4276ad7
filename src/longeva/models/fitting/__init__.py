"""Fitting a model of the family to deaths and exposures."""
