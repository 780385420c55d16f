"""Equilibria and cycles followed through parameters, with their bifurcations."""
