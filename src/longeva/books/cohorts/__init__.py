"""Lives grouped into cohorts, and the survival of those cohorts on a block of scenarios."""
