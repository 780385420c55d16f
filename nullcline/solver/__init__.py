"""Numerics for any model: one analysis a file, behind one cache."""
