"""Best estimates that converge to a long-term rate, and trend risk laid over them."""
