import numpy as np
import pytest

from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.manifolds import manifolds
from nullcline.solver.phase_space.plane import Plane, direction_field, nullclines
from tests.oracle import Oracle
from tests.support import make_model, scenario_of, system_of


def plane(right, top, left=0.0, bottom=0.0):
    return Plane(0, 1, ((left, right), (bottom, top)), (0.0, 0.0))


def pieces(curve):
    parts = np.split(curve, np.flatnonzero(np.isnan(curve[:, 0])))
    return [p for part in parts if len(p := part[~np.isnan(part[:, 0])]) > 1]


def test_vertical_branches_and_the_axes_are_all_there_and_apart():
    prey, predators = map(pieces, nullclines(system_of("group-defense"), plane(90, 0.25)))
    verticals = sorted(p[0, 0] for p in predators if np.ptp(p[:, 0]) < 1e-5)
    assert verticals == pytest.approx([36.590314, 66.829672], rel=1e-6)
    assert sum(not p[:, 1].any() for p in predators) == 1 and len(predators) == 3
    assert sum(not p[:, 0].any() for p in prey) == 1 and len(prey) == 2


def test_branches_closer_than_a_grid_cell_are_both_drawn():
    _, predators = nullclines(system_of("group-defense", C=23.88791), plane(90, 0.25))
    first, second = sorted(p[0, 0] for p in pieces(predators) if p[:, 1].any())
    assert 0 < second - first < 0.5


def test_every_vertex_is_a_zero():
    scenario = scenario_of("commensalism")
    oracle = Oracle("commensalism/basic", scenario)
    for i, curve in enumerate(nullclines(scenario.frozen_at(), plane(4, 2))):
        assert max(abs(oracle.velocity(p)[i]) for p in np.vstack(pieces(curve))) < 1e-8


@pytest.mark.parametrize("rate", ["(y - 1)/(x - 0.7071)", "(y - 1)*if(x < 0.7071, -1, 1)"])
def test_a_pole_or_a_jump_is_no_nullcline(rate):
    system = make_model({"x": rate, "y": "1"}, populations=False).defaults().frozen_at()
    first, second = nullclines(system, plane(2.03, 2.03))
    assert np.vstack(pieces(first))[:, 1] == pytest.approx(1.0)
    assert pieces(second) == []


def test_a_slice_holds_the_other_variables():
    system = system_of("kem-kem")
    (rest,) = [e.state for e in equilibria(system) if e.stable]
    for curve in nullclines(system, Plane(1, 3, ((0, 12), (0, 12)), tuple(rest))):
        assert np.nanmin(np.hypot(*(curve - rest[[1, 3]]).T)) < 0.15


def test_arrows_follow_the_equations():
    points, velocities = direction_field(system_of("climate"), plane(10, 5))
    R, F = points.T
    assert velocities == pytest.approx(np.column_stack([R - 1.2 * R * F, R * F - 4 * F]))


def test_manifolds_match_their_closed_form():
    system = make_model({"x": "x", "y": "-y + x^2"}, populations=False).defaults().frozen_at()
    branches = manifolds(system, ((-1.0, 1.0), (-1.0, 1.0)))
    assert sorted(b.stable for b in branches) == [False, False, True, True]
    for branch in branches:
        x, y = branch.states.T
        assert np.abs(branch.states).max() > 1
        assert (x if branch.stable else y - x**2 / 3) == pytest.approx(0, abs=1e-3)


def test_the_slow_saddles_unstable_manifold_arrives():
    branches = manifolds(system_of("group-defense"), ((0.0, 90.0), (0.0, 0.25)))
    slow = [b.states for b in branches if not b.stable and abs(b.states[0, 0] - 66.83) < 0.01]
    ends = sorted(states[-1, 0] for states in slow)
    assert ends[0] < 45 and ends[1] == pytest.approx(75, abs=0.1)
