"""Models that smooth the rates: Hyndman and Ullah's functional model, and P-splines."""
