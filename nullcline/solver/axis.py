"""A parameter and the range over which it is varied."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nullcline.models.errors import InputError
from nullcline.models.model import Model
from nullcline.solver.kernels.base import Floats

# A narrower range, relative to its ends, would be lost in rounding.
NARROWEST = 1e-7


@dataclass(frozen=True)
class Axis:
    """A *fraction* runs from 0 at `low` to 1 at `high`."""

    name: str
    low: float
    high: float
    log: bool = False

    @classmethod
    def checked(cls, model: Model, name: str, low: float, high: float) -> "Axis":
        """Logarithmic if the parameter's slider is and the range spans a decade or more."""
        parameter = model.parameter(name)
        low, high = float(parameter.check(name, low)), float(parameter.check(name, high))
        if not low < high:
            raise InputError(f"The range of {name} must run from low to high.")
        if high - low < NARROWEST * max(abs(low), abs(high)):
            raise InputError(f"The range of {name} is too narrow to resolve. Widen it.")
        return cls(name, low, high, parameter.log and 0 < 10 * low <= high)

    def value(self, fraction: ArrayLike) -> Floats:
        fraction = np.asarray(fraction, dtype=float)
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** fraction)
        return np.asarray(self.low + (self.high - self.low) * fraction)

    def fraction(self, value: ArrayLike) -> Floats:
        value = np.asarray(value, dtype=float)
        if self.log:
            return np.asarray(np.log(value / self.low) / np.log(self.high / self.low))
        return np.asarray((value - self.low) / (self.high - self.low))

    @property
    def row(self) -> tuple[float, float, float]:
        """As kernels take it."""
        return self.low, self.high, float(self.log)
