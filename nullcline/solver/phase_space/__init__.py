"""Invariant sets and nullclines at fixed parameters."""
