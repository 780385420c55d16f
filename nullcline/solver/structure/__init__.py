"""Signs, conserved totals and scales, read from the equations and used in every analysis."""
