"""A closed curve as a polynomial of degree 4 on each interval, given at equally spaced nodes.

These are the Lagrange polynomials of AUTO's collocation (Doedel, Keller and Kernévez, Int. J.
Bifurcation and Chaos 1, 1991). Nothing here iterates, so nothing can fail to converge.
"""

import numpy as np

from nullcline.solver.kernels.base import Floats, kernel

DEGREE = 4
# An extreme is sought at so many places in an interval, which finds it to 1e-6 of the amplitude.
_SAMPLES = 128

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
GAUSS, WEIGHTS = (_GAUSS + 1) / 2, _WEIGHTS / 2
# From the values at an interval's nodes to the coefficients of 1, s, s^2, ...
TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))


def _slopes_at(fractions: Floats) -> Floats:
    return (np.vander(fractions, DEGREE, increasing=True) * np.arange(1, DEGREE + 1)) @ TO_POWERS[
        1:
    ]


# To the values and slopes at the Gauss points, and the slopes at the nodes.
VALUES = np.vander(GAUSS, DEGREE + 1, increasing=True) @ TO_POWERS
SLOPES = _slopes_at(GAUSS)
NODE_SLOPES = _slopes_at(np.arange(DEGREE) / DEGREE)


@kernel
def resample(mesh: Floats, nodes: Floats, times: Floats) -> Floats:
    """An orbit's values at ascending times within one period."""
    out = np.zeros((times.size, nodes.shape[1]))
    interval = 0
    for row in range(times.size):
        while interval < mesh.size - 2 and mesh[interval + 1] <= times[row]:
            interval += 1
        s = (times[row] - mesh[interval]) / (mesh[interval + 1] - mesh[interval])
        for node in range(DEGREE + 1):
            weight = 0.0
            for power in range(DEGREE, -1, -1):
                weight = weight * s + TO_POWERS[power, node]
            for a in range(nodes.shape[1]):
                out[row, a] += weight * nodes[(interval * DEGREE + node) % len(nodes), a]
    return out


@kernel
def extremes(nodes: Floats) -> Floats:
    """The least and the greatest value of each variable, between the nodes too."""
    count, k = nodes.shape
    out, powers = np.empty((2, k)), np.empty(DEGREE + 1)
    for side in range(2):
        sign = 2.0 * side - 1.0
        for a in range(k):
            best = 0
            for row in range(count):
                if sign * nodes[row, a] > sign * nodes[best, a]:
                    best = row
            top = sign * nodes[best, a]
            for interval in (best // DEGREE, (best - 1) % count // DEGREE):
                for power in range(DEGREE + 1):
                    powers[power] = 0.0
                    for node in range(DEGREE + 1):
                        value = nodes[(interval * DEGREE + node) % count, a]
                        powers[power] += sign * TO_POWERS[power, node] * value
                for sample in range(_SAMPLES + 1):
                    value = 0.0
                    for power in range(DEGREE, -1, -1):
                        value = value * sample / _SAMPLES + powers[power]
                    top = max(top, value)
            out[side, a] = sign * top
    return out


@kernel
def fifth_derivatives(nodes: Floats, widths: Floats, sizes: Floats) -> Floats:
    """At each point of the mesh, from the jump of the fourth: the greatest among the variables.

    Each is measured against its entry of `sizes`, which has a row for the start of each interval.
    """
    count, out = widths.size, np.zeros(widths.size + 1)
    fourth = np.zeros((count, nodes.shape[1]))
    for interval in range(count):
        for a in range(nodes.shape[1]):
            for node in range(DEGREE + 1):
                value = nodes[(interval * DEGREE + node) % len(nodes), a]
                fourth[interval, a] += TO_POWERS[DEGREE, node] * value
            fourth[interval, a] *= 24 / widths[interval] ** DEGREE
    for point in range(count + 1):
        before, after = (point - 1) % count, point % count
        for a in range(nodes.shape[1]):
            jump = abs(fourth[after, a] - fourth[before, a]) / sizes[after, a]
            out[point] = np.maximum(out[point], jump)
        out[point] /= (widths[before] + widths[after]) / 2
    return out
