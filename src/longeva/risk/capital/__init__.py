"""Capital: the standard formula, the one-year value at risk and the chance of ruin."""
