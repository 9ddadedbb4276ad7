"""The age-period-cohort family: its formulas, parameters, constraints and likelihoods."""
