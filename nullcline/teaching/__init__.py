"""Claims and lessons, and the measures by which the solver judges them."""
