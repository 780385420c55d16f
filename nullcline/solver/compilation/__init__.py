"""A model's equations, turned into machine code."""
