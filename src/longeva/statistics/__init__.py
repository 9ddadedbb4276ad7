"""Simulated samples, and the Monte Carlo errors of their means, spreads and quantiles."""
