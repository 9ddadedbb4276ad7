"""What users read off a model: tables, quantiles, backtests and comparisons."""
