"""The sections that ask for hedging, risk, capital, stresses and settlements."""
