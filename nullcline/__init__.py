"""Nullcline: predator-prey papers, live in the browser."""

from nullcline import _released

__version__ = "0.1.0"

_released.install()
