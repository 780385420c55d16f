"""Bounds on expressions over a box of times and states, by interval arithmetic.

The method is Moore's (Interval Analysis, 1966), without outward rounding: bounds hold to within
rounding. They are infinite across a pole, and NaN where an expression has no value in the box.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import Floats, Indices, helper

CONSTANT, ARGUMENT, TIME, STATE, VELOCITY, SUM, PRODUCT, POWER, WHERE = range(9)
LESS, EQUAL, FLOOR, SIN, COS, EXP, LOG, ATAN, TANH, ERF = range(9, 19)


class Tape(NamedTuple):
    # An operation and its three operands, which are earlier rows or indices of inputs.
    rows: Indices
    constants: Floats
    # The rows of the outputs, and of their derivatives by time.
    values: Indices
    slopes: Indices
    # So many of the first rows give the values.
    value_rows: int


@helper
def _times(a: float, b: float) -> float:
    """An infinite bound stands for finite values, so zero times it is zero."""
    return 0.0 if a == 0.0 or b == 0.0 else a * b


@helper
def _hull(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return min(min(a, b), min(c, d)), max(max(a, b), max(c, d))


@helper
def _power(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    if least != most or least != np.floor(least):
        if high < 0.0:
            return math.nan, math.nan
        low = max(low, 0.0)
    bottom, top = _hull(low**least, low**most, high**least, high**most)
    if low < 0.0 <= high:
        if least < 0.0:
            return -math.inf if least % 2.0 else bottom, math.inf
        return min(bottom, 0.0), top
    return bottom, top


@helper
def _wave(low: float, high: float, is_sine: bool) -> tuple[float, float]:
    if not high - low < 2 * math.pi:
        return -1.0, 1.0
    a, b = (math.sin(low), math.sin(high)) if is_sine else (math.cos(low), math.cos(high))
    # In turns from a crest.
    lag = 0.25 if is_sine else 0.0
    first, last = low / (2 * math.pi) - lag, high / (2 * math.pi) - lag
    return (
        -1.0 if np.floor(first + 0.5) < np.floor(last + 0.5) else min(a, b),
        1.0 if np.floor(first) < np.floor(last) else max(a, b),
    )


@helper
def _rising(operation: int, x: float) -> float:
    if operation == FLOOR:
        return float(np.floor(x))
    if operation == EXP:
        return math.exp(x)
    if operation == LOG:
        return math.log(x)
    if operation == ATAN:
        return math.atan(x)
    return math.tanh(x) if operation == TANH else math.erf(x)


@helper
def enclose(tape: Tape, count: int, args: Floats, box: Floats, bounds: Floats) -> None:
    """Fill the first `count` rows of `bounds`, each with a low and a high.

    The rows of `box` bound each variable, then each one's velocity, and last the time.
    """
    for row in range(count):
        operation, i, j = tape.rows[row, 0], tape.rows[row, 1], tape.rows[row, 2]
        if operation <= ARGUMENT:
            low = high = tape.constants[i] if operation == CONSTANT else args[i]
        elif operation <= VELOCITY:
            i = -1 if operation == TIME else i if operation == STATE else i + len(box) // 2
            low, high = box[i, 0], box[i, 1]
        else:
            a, b, c, d = bounds[i, 0], bounds[i, 1], bounds[j, 0], bounds[j, 1]
            if operation == SUM:
                low, high = a + c, b + d
            elif operation == PRODUCT:
                low, high = _hull(_times(a, c), _times(a, d), _times(b, c), _times(b, d))
            elif operation == POWER:
                low, high = _power(a, b, c, d)
            elif operation == WHERE:
                low, high = bounds[tape.rows[row, 3], 0], bounds[tape.rows[row, 3], 1]
                if a > 0.0 or b < 0.0 or (a != b and math.isnan(low)):
                    low, high = c, d
                elif a != b and not math.isnan(c):
                    low, high = min(low, c), max(high, d)
            elif operation == LESS:
                low, high = 1.0 if b < c else 0.0, 1.0 if a < d else 0.0
            elif operation == EQUAL:
                # Equality at an instant has no effect on a run.
                low = high = 1.0 if a == b and b == c and c == d else 0.0
            elif operation <= COS and operation != FLOOR:
                low, high = _wave(a, b, operation == SIN)
            else:
                a = 0.0 if operation == LOG and a < 0.0 <= b else a
                low, high = _rising(operation, a), _rising(operation, b)
        bounds[row, 0], bounds[row, 1] = low, high
