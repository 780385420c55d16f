"""Arrows and labels in a picture. A `window` has a row for each axis: its two ends."""

import math

import numpy as np

from nullcline.solver.kernels.base import Floats, Indices, kernel

# For each side of an anchor, whether a label lies to the left of it, and whether below.
SIDES = ((0, 0), (1, 0), (0, 1), (1, 1))
_CLASH_COST, _OUTSIDE_COST = 100.0, 50.0


@kernel
def arrow_lines(
    tips: Floats, directions: Floats, head: float, tail: float, window: Floats
) -> Floats:
    """Arrows as one line with gaps. `head` and `tail` are fractions of the window."""
    out = np.empty((7 * len(tips), 2))
    width, height = window[0, 1] - window[0, 0], window[1, 1] - window[1, 0]
    # Each point's way along the arrow and to its side.
    along = (-tail, 0.0, -head, math.nan, -head, 0.0, math.nan)
    aside = (0.0, 0.0, 0.5 * head, 0.0, -0.5 * head, 0.0, 0.0)
    for k in range(len(tips)):
        x, y = directions[k, 0] / width, directions[k, 1] / height
        length = math.hypot(x, y)
        x, y = x / length, y / length
        for i in range(7):
            ahead = along[i] + 0.5 * tail
            out[7 * k + i, 0] = tips[k, 0] + (ahead * x + aside[i] * y) * width
            out[7 * k + i, 1] = tips[k, 1] + (ahead * y - aside[i] * x) * height
    return out


@kernel
def to_fractions(points: Floats, window: Floats) -> Floats:
    out = np.empty(points.shape)
    for k in range(len(points)):
        for i in range(2):
            out[k, i] = (points[k, i] - window[i, 0]) / (window[i, 1] - window[i, 0])
    return out


@kernel
def steps_at(fractions: Floats, distances: Floats) -> Indices:
    """The steps in which a path has gone these distances in view, if it goes well beyond them."""
    steps, passed, cleared, travelled = np.empty(distances.size, np.int64), 0, 0, 0.0
    for k in range(len(fractions) - 1):
        x, y = fractions[k + 1, 0], fractions[k + 1, 1]
        if 0.0 <= x <= 1.0 and 0.0 <= y <= 1.0:
            travelled += min(math.hypot(x - fractions[k, 0], y - fractions[k, 1]), 1.0)
        while passed < distances.size and travelled >= distances[passed]:
            steps[passed] = k
            passed += 1
        while cleared < passed and travelled > 1.3 * distances[cleared]:
            cleared += 1
        if cleared == distances.size:
            break
    return steps[:cleared]


@kernel
def place_label(
    anchors: Floats, width: float, height: float, obstacles: Floats, boxes: Floats
) -> tuple[int, int, bool]:
    """The anchor and side where a label hides least, and whether it is clear of all others.

    The last of `boxes` receives its left, bottom, right and top; the others are taken.
    """
    best, least = (0, 0, False), math.inf
    for anchor in range(len(anchors)):
        for side in range(len(SIDES)):
            left = anchors[anchor, 0] - SIDES[side][0] * width
            bottom = anchors[anchor, 1] - SIDES[side][1] * height
            right, top = left + width, bottom + height
            covered, clashes = 0, False
            for k in range(len(obstacles)):
                covered += (left < obstacles[k, 0] < right) & (bottom < obstacles[k, 1] < top)
            for k in range(len(boxes) - 1):
                beside = left >= boxes[k, 2] or right <= boxes[k, 0]
                clashes |= not beside and bottom < boxes[k, 3] and top > boxes[k, 1]
            outside = min(left, bottom) < -0.005 or max(right, top) > 1.01
            cost = math.sqrt(covered) + _CLASH_COST * clashes + _OUTSIDE_COST * outside
            if cost < least:
                best, least = (anchor, side, not (clashes or outside)), cost
                boxes[-1, 0], boxes[-1, 1], boxes[-1, 2], boxes[-1, 3] = left, bottom, right, top
    return best
