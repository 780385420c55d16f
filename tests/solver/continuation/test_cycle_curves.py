"""Curves of cycles in two parameters, against normal forms and one-parameter diagrams."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.solver.axis import Axis
from nullcline.solver.cache import bypassed
from nullcline.solver.continuation import cycle_curves as module
from nullcline.solver.continuation import cycle_slices, homoclinic_curves
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.cycle_curves import cycle_curves
from tests.support import DATA, make_model, system_of

pytestmark = pytest.mark.slow


def radial(growth, size=1, **more):
    """r' = r g(r^2), turning at a steady rate."""
    g = growth.replace("R", f"((x^2 + y^2)/{size**2})")
    equations = {"x": f"x*({g}) - y", "y": f"y*({g}) + x", **more}
    starts = dict.fromkeys(equations, size)
    return make_model(equations, {"a": 0, "b": 0}, starts, False).defaults().frozen_at()


@pytest.mark.parametrize(("size", "more"), [(1, {}), (1e6, {}), (1, {"z": "x - 2*z"})])
@pytest.mark.parametrize("order", [1, -1])
def test_bautins_normal_form_has_its_folds_on_a_parabola(size, more, order):
    axes = (Axis("a", -1.2, 0.5), Axis("b", -1, 2))[::order]
    found = cycle_curves(radial("a + b*R - R^2", size, **more), axes)
    (curve,) = found.curves
    a, b = curve.values.T[::order]
    assert (curve.kind, found.problems) == ("cycle-fold", ()) and curve.visible.all()
    assert a == pytest.approx(-(b**2) / 4, abs=1e-6)
    assert (b.min(), b.max()) == pytest.approx((0, 2), abs=1e-3) and np.abs(np.diff(b)).max() < 0.1


def test_a_bautin_point_alone_seeds_its_curve(monkeypatch):
    monkeypatch.setattr(cycle_slices, "sliced_diagrams", lambda *_: ())
    with bypassed():
        found = cycle_curves(radial("a + b*R - R^2"), (Axis("a", -1, 1), Axis("b", -1, 1)))
    assert [curve.values[:, 1].max() for curve in found.curves] == [pytest.approx(1, abs=1e-3)]


def test_a_curve_of_folds_is_followed_through_its_cusp():
    axes = Axis("a", -0.5, 0.5), Axis("b", -0.3, 0.9)
    found = cycle_curves(radial("a + b*(R - 2) - (R - 2)^3"), axes)
    (curve,) = found.curves
    a, b = curve.values.T
    assert 27 * a**2 == pytest.approx(4 * b**3, abs=1e-5) and found.problems == ()
    assert a.min() < -0.3 and a.max() > 0.3 and b.min() < 0.01


def test_a_closed_curve_of_folds_is_followed_once_round():
    axes = Axis("a", -1, 1), Axis("b", -1, 1)
    found = cycle_curves(radial("0.25 - a^2 - b^2 - (R - 1)^2"), axes)
    (curve,) = found.curves
    turned = np.unwrap(np.arctan2(*curve.values.T))
    assert np.hypot(*curve.values.T) == pytest.approx(0.5, abs=1e-6) and found.problems == ()
    assert abs(turned[-1] - turned[0]) == pytest.approx(2 * np.pi)


def test_rosslers_doublings_agree_with_one_parameter_diagrams():
    system = nc.load(DATA / "published" / "rossler.toml").defaults().frozen_at()
    found = cycle_curves(system, (Axis("a", 0.15, 0.25), Axis("c", 2.0, 4.0)))
    assert [curve.kind for curve in found.curves[:2]] == ["period-doubling"] * 2
    for curve in found.curves[:2]:
        assert curve.values[:, 0].max() == pytest.approx(0.25, abs=1e-4)
        a, c = curve.values[len(curve.values) // 2]
        points = cycle_diagram(system.with_values({"a": a}), Axis("c", 2.0, 4.0)).points
        doublings = [point.values[0] for point in points if point.kind == "period-doubling"]
        assert pytest.approx(c, rel=2e-5) in doublings


def test_there_are_none_round_a_plain_hopf_curve():
    found = cycle_curves(radial("a + b - R"), (Axis("a", -1, 1), Axis("b", -1, 1)))
    assert (found.curves, found.problems) == ((), ())


def test_the_stirred_reactors_curves_end_where_they_should():
    system = nc.load(DATA / "published" / "ab.toml").defaults().frozen_at()
    axes = Axis("D", 0, 0.3), Axis("B", 4, 16)
    loops, folds = homoclinic_curves.homoclinic_curves(system, axes), cycle_curves(system, axes)
    assert loops.problems == folds.problems == ()
    # At the Bogdanov-Takens point u = 1/3 and v = 3/2.
    ends = [curve.values[end].tolist() for curve in loops.curves for end in (0, -1)]
    assert pytest.approx([np.exp(-1.5) / 2, 13.5]) in ends
    (curve,) = folds.curves
    D, B = curve.values[np.abs(curve.values[:, 1] - 12).argmin()]
    points = cycle_diagram(system.with_values({"B": B}), axes[0]).points
    assert [p.values[0] for p in points if p.kind == "cycle-fold"] == [pytest.approx(D, rel=2e-5)]


def test_spent_budgets_are_reported(monkeypatch):
    monkeypatch.setattr(module, "WORK", 2e4)
    monkeypatch.setattr(homoclinic_curves, "WORK", 2e4)
    with bypassed():
        folds = cycle_curves(radial("a + b*R - R^2"), (Axis("a", -1, 1), Axis("b", -1, 1)))
        axes = Axis("nu", 0.8, 2), Axis("C", 10, 40)
        loops = homoclinic_curves.homoclinic_curves(system_of("group-defense/logistic"), axes)
    a, b = folds.curves[0].values.T
    assert a == pytest.approx(-(b**2) / 4, abs=1e-6) and b.max() < 0.9
    for found in (folds, loops):
        assert ["limit of work" in problem for problem in found.problems] == [True]
