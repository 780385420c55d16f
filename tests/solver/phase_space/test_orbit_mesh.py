"""The estimate of error by which a periodic orbit's mesh is fitted."""

import numpy as np
import pytest

from nullcline.solver.kernels.polynomials import fifth_derivatives
from nullcline.solver.phase_space.orbit_mesh import node_times


def test_fifth_derivatives_are_those_of_the_variable_with_the_greatest_against_its_size():
    even = np.linspace(0, 1, 61)
    mesh = even + 0.03 * np.sin(2 * np.pi * even)
    angles = 2 * np.pi * node_times(mesh)
    nodes, sizes = np.column_stack([np.sin(angles), 6 * np.cos(angles)]), np.tile([1.0, 3], (60, 1))
    exact = np.maximum(np.abs(np.cos(2 * np.pi * mesh)), 2 * np.abs(np.sin(2 * np.pi * mesh)))
    found = fifth_derivatives(nodes, np.diff(mesh), sizes)
    assert found == pytest.approx((2 * np.pi) ** 5 * exact, rel=0.01)
