"""Lines and curves of equilibria."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.solver.phase_space.continua import equilibrium_curves
from nullcline.solver.phase_space.equilibria import equilibria
from tests.support import DATA, make_model

SQUARE = ((-2.0, 2.0), (-2.0, 2.0))


def system(populations=False, **equations):
    return make_model(equations, populations=populations).defaults().frozen_at()


def middles(curve):
    return (curve.states[1:] + curve.states[:-1]) / 2


def test_an_epidemic_rests_anywhere_on_its_axis_and_is_repelled_above_the_threshold():
    epidemic = nc.load(DATA / "awkward/epidemic.toml").defaults().frozen_at()
    assert not any(e.isolated for e in equilibria(epidemic))
    (line,) = equilibrium_curves(epidemic, ((-0.1, 1.0), (-0.1, 1.0)))
    assert sorted(line.states[[0, -1], 0]) == [0, 1] and not line.states[:, 1].any()
    excess = middles(line)[:, 0] - 0.4
    assert (line.stability == np.sign(excess))[np.abs(excess) > 1e-4].all()


def test_a_circle_is_closed_and_spares_the_isolated_equilibrium():
    ring = system(x="(1 - x^2 - y^2)*(x + 0.3)", y="(1 - x^2 - y^2)*(y - 2*x)")
    assert [e.state for e in equilibria(ring) if e.isolated] == [pytest.approx([-0.3, -0.6])]
    (circle,) = equilibrium_curves(ring, SQUARE)
    assert np.hypot(*circle.states.T) == pytest.approx(1, abs=1e-12)
    assert np.hypot(*np.diff(circle.states, axis=0).T).sum() == pytest.approx(2 * np.pi, rel=1e-3)
    x, y = middles(circle).T
    inward = x * (x + 0.3) + y * (y - 2 * x)
    assert (circle.stability == -np.sign(inward))[np.abs(inward) > 1e-3].all()


def test_equal_competitors_rest_on_a_line_with_both_its_ends():
    equal = system(True, x="x*(1 - x - y)", y="2*y*(1 - x - y)")
    assert [e.state.tolist() for e in equilibria(equal) if e.isolated] == [[0, 0]]
    (line,) = equilibrium_curves(equal, SQUARE)
    assert line.states.sum(axis=1) == pytest.approx(1) and np.ptp(line.states[:, 0]) == 1
    assert (line.stability == -1).all()


def test_a_window_far_from_the_samples_still_shows_the_curve():
    (arc,) = equilibrium_curves(system(x="y - x^2", y="x^2 - y"), ((30.0, 31.0), (0.0, 1e3)))
    x, y = arc.states.T
    assert y == pytest.approx(x**2) and sorted(x[[0, -1]]) == [30, 31]


def test_two_lines_that_cross_are_both_found():
    assert len(equilibrium_curves(system(x="x*y", y="-x*y"), SQUARE)) == 2
    assert len(equilibrium_curves(system(x="(x - 1)*(y - 1)", y="(1 - x)*(y - 1)"), SQUARE)) == 2


def test_isolated_equilibria_make_no_curve():
    assert equilibrium_curves(system(x="y", y="-x^3 - y"), SQUARE) == ()


def test_the_portrait_draws_the_line_instead_of_its_samples():
    figure = nc.phase_portrait(DATA / "awkward/epidemic.toml").plot()
    traces = {trace.name: trace for trace in figure.data}
    drawn, repelling = (traces[f"{w} line of equilibria"] for w in ("attracting", "repelling"))
    assert (drawn.line.dash, repelling.line.dash) == ("solid", "dash") and "neutral" not in traces
    assert np.nanmax(drawn.x) == np.nanmin(repelling.x) == pytest.approx(0.4, abs=1e-4)
