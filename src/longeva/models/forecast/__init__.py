"""A model's future: its time series, and the scenarios that follow from them."""
