"""Known answers for models outside the papers, and the traps of continuation."""

from dataclasses import replace

import numpy as np
import pytest

from nullcline.solver.axis import Axis
from nullcline.solver.continuation.bifurcation_curves import local_curves
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.homoclinic_curves import homoclinic_curves
from nullcline.solver.integration.trajectory import trajectory
from tests.support import make_model, scenario_of, system_of

ROSENZWEIG = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"}
ROESSLER = {"x": "-y - z", "y": "x + a*y", "z": "b + z*(x - c)"}
TAKENS = {"x": "y", "y": "a + b*x + x^2 - x*y"}


def radial(growth):
    """r' = r growth(r^2), turning once in 2 pi."""
    factor = growth.replace("R", "(x^2 + y^2)")
    return {"x": f"x*({factor}) - y", "y": f"y*({factor}) + x"}


def free(equations, **parameters):
    return make_model(equations, parameters, populations=False).defaults().frozen_at()


def diagram(system, name, low, high):
    axis = Axis(name, low, high)
    steady, cycles = equilibrium_diagram(system, axis), cycle_diagram(system, axis)
    assert steady.problems + cycles.problems == ()
    return sorted(steady.points + cycles.points, key=lambda p: p.values), cycles.branches


def assert_points(points, *expected, tolerance=1e-7):
    assert [p.kind for p in points] == [kind for kind, *_ in expected]
    for point, (_, *values) in zip(points, expected, strict=True):
        assert point.values == pytest.approx(tuple(values), abs=tolerance)


def test_rosenzweig_macarthur():
    system = make_model(ROSENZWEIG, {"K": 2, "m": 0.5}).defaults().frozen_at()
    points, (cycles,) = diagram(system, "K", 0.2, 10)
    assert_points(points, ("transcritical", 1), ("hopf", 3))
    assert points[1].detail == "supercritical"
    assert cycles.periods[0] == pytest.approx(2 * np.pi * np.sqrt(6))
    assert (cycles.stability < 0).all() and cycles.values[-1] == pytest.approx(10)

    found = local_curves(system, (Axis("K", 0.2, 10), Axis("m", 0.1, 0.8)))
    assert found.points == () and sorted(c.kind for c in found.curves) == ["hopf", "transcritical"]
    for curve in found.curves:
        K, m = curve.values.T
        assert pytest.approx((m + (curve.kind == "hopf")) / (1 - m)) == K


@pytest.mark.parametrize(("sign", "detail"), [(-1, "supercritical"), (1, "subcritical")])
def test_hopf_normal_form(sign, detail):
    points, (cycles,) = diagram(free(radial("mu + s*R"), mu=0.3, s=sign), "mu", -1, 1)
    assert_points(points, ("hopf", 0))
    assert points[0].detail == detail and (cycles.stability == sign).all()
    assert cycles.high[:, 0] == pytest.approx(np.sqrt(np.abs(cycles.values)), abs=1e-5)
    assert cycles.periods == pytest.approx(2 * np.pi)
    multipliers = np.concatenate(cycles.multipliers).real
    assert multipliers == pytest.approx(np.exp(-4 * np.pi * cycles.values[1:]), rel=1e-5)


def test_bautin_normal_form():
    system = free(radial("a + b*R - R^2"), a=0.1, b=1)
    points, (cycles,) = diagram(system, "a", -1, 1)
    assert_points(points, ("cycle-fold", -0.25), ("hopf", 0))
    assert (cycles.stability == np.where(cycles.high[1:, 0] < 0.5**0.5 + 1e-4, 1, -1)).all()
    found = local_curves(system, (Axis("a", -1, 1), Axis("b", -1, 1.3)))
    assert_points(found.points, ("bautin", 0, 0), tolerance=1e-6)


def test_cusp():
    system = free({"x": "a + b*x - x^3"}, a=0.1, b=3)
    assert_points(diagram(system, "a", -4, 4)[0], ("fold", -2), ("fold", 2))
    found = local_curves(system, (Axis("a", -1, 1), Axis("b", -1, 2)))
    assert_points(found.points, ("cusp", 0, 0))
    a, b = np.vstack([curve.values for curve in found.curves]).T
    assert 27 * a**2 == pytest.approx(4 * b**3, abs=1e-8)


def test_first_period_doubling_of_roessler():
    points, _ = diagram(free(ROESSLER, a=0.2, b=0.2, c=2.5), "c", 2, 3.5)
    assert_points(points, ("period-doubling", 2.83245), tolerance=5e-5)


def test_torus_point():
    """A second oscillator loses its damping where the first one's radius squared reaches 0.5."""
    damping = "(x^2 + y^2 - 0.5 - u^2 - v^2)"
    second = {"u": f"u*{damping} - 1.37*v", "v": f"v*{damping} + 1.37*u"}
    system, axis = free(radial("mu - R") | second, mu=0.2), Axis("mu", -0.2, 0.8)
    assert_points(cycle_diagram(system, axis).points, ("torus", 0.5), tolerance=1e-6)


def test_bogdanov_takens_normal_form_with_its_homoclinic_curve():
    system, axes = free(TAKENS, a=-0.1, b=-0.5), (Axis("a", -0.3, 0.3), Axis("b", -1, 0.5))
    found = local_curves(system, axes)
    assert_points(found.points, ("bogdanov-takens", 0, 0))
    (hopf,) = [curve for curve in found.curves if curve.kind == "hopf"]
    assert hopf.values[:, 1].max() < 1e-7
    (loop,) = homoclinic_curves(system, axes).curves
    a, b = loop.values[(loop.values[:, 1] > -0.15) & (loop.values[:, 1] < -0.03)].T
    assert len(a) > 1 and a / b**2 == pytest.approx(-6 / 25, rel=0.03)


@pytest.mark.parametrize(
    ("rate", "populations", "kind"),
    [
        ("r*x - x^3", False, "pitchfork"),
        ("r*x - x^3", True, "pitchfork"),
        ("r*x - x^2", False, "transcritical"),
        ("(x - r)*(x + 2*r)", False, "transcritical"),
        ("r - x^2", False, "fold"),
    ],
)
def test_one_dimensional_normal_forms(rate, populations, kind):
    system = make_model({"x": rate}, {"r": 1}, populations=populations).defaults().frozen_at()
    assert_points(diagram(system, "r", -1, 1)[0], (kind, 0), tolerance=1e-6)


def test_a_line_of_pitchforks_in_two_parameters():
    found = local_curves(
        free({"x": "(a - b)*x - x^3"}, a=1, b=1), (Axis("a", -1, 1), Axis("b", -2, 2))
    )
    assert {curve.kind for curve in found.curves} == {"pitchfork"}
    a, b = np.vstack([curve.values for curve in found.curves]).T
    assert a == pytest.approx(b, abs=1e-6) and np.ptp(a) > 1.9


def test_a_cycle_that_ends_on_a_fold():
    turn = "(w - y)"
    system = free({"x": f"x*(1 - x^2 - y^2) - y*{turn}", "y": f"y*(1 - x^2 - y^2) + x*{turn}"}, w=2)
    points, (cycles,) = diagram(system, "w", 0.5, 2)
    assert_points(points, ("fold", 1), ("homoclinic", 1))
    far = cycles.values > 1.001
    assert cycles.periods[far] == pytest.approx(
        2 * np.pi / np.sqrt(cycles.values[far] ** 2 - 1), rel=1e-5
    )


def test_an_isola_is_found_and_closed():
    system = free({"x": "1 - (x - 2)^2 - r^2"}, r=5)
    (branch,) = equilibrium_diagram(system, Axis("r", -3, 3)).branches
    assert branch.values[0] == branch.values[-1]
    assert_points(diagram(system, "r", -3, 3)[0], ("fold", -1), ("fold", 1))


def test_a_neutral_saddle_is_no_hopf_point():
    assert diagram(free({"x": "r*x + y", "y": "x"}, r=1), "r", -1, 1)[0] == []


def test_the_diagram_does_not_depend_on_where_the_slider_stands():
    axis = Axis("lambda", 0, 12)
    one, other = (equilibrium_diagram(system_of("commensalism", lam=x), axis) for x in (0.3, 11))
    assert len(one.branches) == len(other.branches) == 3
    for a, b in zip(one.branches, other.branches, strict=True):
        assert np.array_equal(a.states, b.states)


@pytest.mark.parametrize(("low", "high"), [(24.27, 24.33), (24.3195, 24.3197), (20, 24.5)])
def test_rounding_near_a_homoclinic_orbit_makes_no_folds_of_cycles(low, high):
    points, _ = diagram(system_of("group-defense"), "C", low, high)
    cyclic = [point for point in points if point.kind not in ("fold", "hopf")]
    assert_points(cyclic, ("homoclinic", 24.31961), tolerance=1e-5)


def test_the_large_cycle_ends_on_a_loop_just_before_the_transcritical_point():
    points, _ = diagram(system_of("group-defense"), "C", 24.4, 26)
    assert [point.kind for point in points] == ["homoclinic", "transcritical"]
    for offset, cycles in ((-3e-4, False), (3e-4, True)):
        scenario = scenario_of("group-defense", C=points[0].values[0] + offset)
        run = trajectory(replace(scenario, span=2e5))
        assert (run.states[run.times > 1e5, 0].min() < 1) == cycles


def test_a_branch_that_cannot_be_finished_is_kept_with_the_reason():
    found = equilibrium_diagram(free({"x": "sqrt(0.5 - r) + 1 - x"}, r=0), Axis("r", 0, 1))
    assert found.branches[0].values.max() == pytest.approx(0.5, abs=1e-4)
    assert "stops at r = 0.5" in found.problems[0] or "stops at r = 0.4999" in found.problems[0]


@pytest.mark.parametrize("path", ["group-defense/logistic", "group-defense/allee"])
@pytest.mark.slow
def test_homoclinic_curves_agree_with_one_parameter_diagrams(path):
    system, axes = system_of(path), (Axis("nu", 0.8, 2), Axis("C", 10, 40))
    found = homoclinic_curves(system, axes)
    assert found.problems == ()
    values = np.vstack([curve.values for curve in found.curves])
    for nu, C in values[3 : -3 : len(values) // 5]:
        points, _ = diagram(system.with_values({"nu": nu}), "C", C - 0.5, C + 0.5)
        assert any(p.kind == "homoclinic" and abs(p.values[0] - C) < 2e-5 * C for p in points), nu


def test_the_branch_that_a_period_doubling_starts_is_followed():
    points, _ = diagram(free(ROESSLER, a=0.2, b=0.2, c=2.5), "c", 2, 4)
    assert_points(points, ("period-doubling", 2.83245), ("period-doubling", 3.8374), tolerance=2e-4)
