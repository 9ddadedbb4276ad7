"""The risk that remains once the scenario is known: when each person dies."""
