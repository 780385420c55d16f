"""Branches of equilibria that are whole, and points that are true."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.solver.axis import Axis
from nullcline.solver.cache import bypassed
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import equilibrium_branches
from nullcline.solver.continuation.bifurcation_curves import local_curves
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.predictor_corrector import Continuation
from nullcline.solver.phase_space.equilibria import equilibria
from tests.support import DATA, make_model, system_of

RANGE = Axis("p", -1.5, 1.5)


def diagram(**equations):
    system = make_model(equations, {"p": 1}, populations=False).defaults().frozen_at()
    return equilibrium_diagram(system, RANGE)


def published(name):
    return nc.load(DATA / f"published/{name}.toml").defaults().frozen_at()


def listed(found):
    return [(point.kind, pytest.approx(point.values[0], abs=1e-7)) for point in found.points]


def changes(branch):
    return branch.values[np.flatnonzero(np.diff(branch.stability)) + 1].tolist()


def test_every_equilibrium_lies_on_a_branch_beyond_the_sliders_range():
    system = system_of("group-defense/allee", r=8.592)
    found = equilibrium_diagram(system, Axis("nu", 0.5, 3))
    assert found.problems == () and any(b.states[:, 0].min() > 159 for b in found.branches)
    for nu in (0.6, 1.1, 1.13, 1.2, 2.9):
        passes = [np.count_nonzero(np.diff(b.values > nu)) for b in found.branches]
        assert sum(passes) == len(equilibria(system.with_values({"nu": nu})))


def test_a_branch_over_forty_decades():
    (branch,) = diagram(x="exp(30*p) - x").branches
    assert sorted(branch.values[[0, -1]]) == [-1.5, 1.5]
    assert branch.states[:, 0] == pytest.approx(np.exp(30 * branch.values), rel=1e-6, abs=1e-13)


def test_a_branch_keeps_its_stability_on_its_way_to_infinity():
    found = diagram(x="p*x - 1")
    assert found.problems == found.points == () and not any(map(changes, found.branches))


def test_small_branches_stay_apart_beside_large_ones():
    assert len(diagram(x="(x - 1e-9*(2 + p))*(x - 4e-9)*(x - 1)*(x - 2)*(x - 3)").branches) == 5


def test_stability_changes_exactly_where_a_real_variable_passes_zero():
    found = diagram(x="x*(p - 0.3 - x)")
    assert listed(found) == [("transcritical", 0.3)] and found.problems == ()
    assert [changes(branch) for branch in found.branches] == [[pytest.approx(0.3, abs=1e-9)]] * 2


def test_two_eigenvalues_that_cross_at_once():
    real = diagram(x="p*(x - 1) + (y - 1)^2", y="p*(y - 1) + (x - 1)^2")
    assert listed(real) == [("transcritical", 0)] and real.problems == ()
    pairs = diagram(x="p*x - y", y="x + p*y", u="p*u - 2*v", v="2*u + p*v")
    assert listed(pairs) == [("hopf", 0)] and pairs.points[0].detail == "degenerate"


def test_two_crossings_in_one_step_are_no_folds():
    found = diagram(x="(x - 1)*(p^2 - 4e-6 - (x - 1))")
    assert listed(found) == [("transcritical", -2e-3), ("transcritical", 2e-3)]


def test_a_jump_in_stability_is_admitted():
    found = diagram(x="y", y="-x - y*sign(p - 0.3)")
    assert found.points == () and "Stability changes near p = 0.3 " in found.problems[0]
    assert changes(found.branches[0]) == [pytest.approx(0.3)]


def test_an_angle_is_followed_once_round():
    found = diagram(x="y", y="p - sin(x) - y")
    (branch,) = found.branches
    assert listed(found) == [("fold", -1), ("fold", 1)] and found.problems == ()
    assert sorted(branch.states[[0, -1], 0]) == pytest.approx([-np.pi, np.pi])
    assert np.abs(np.diff(branch.states[:, 0])).sum() == pytest.approx(2 * np.pi)
    assert not branch.states[:, 1].any()


def test_a_pitchfork_at_half_a_turn_is_reported_once():
    found = diagram(x="sin(x)*(p - cos(x))")
    assert listed(found) == [("pitchfork", -1), ("pitchfork", 1)]
    assert [point.state[0] for point in found.points] == pytest.approx([np.pi, 0], abs=1e-6)


def test_a_state_with_a_zero_eigenvalue_at_every_value_has_its_branch():
    found = diagram(x="y", y="-x^3 - (p + 2)*y")
    (branch,) = found.branches
    assert found.problems == () and (branch.stability == -1).all() and not branch.states.any()


def test_a_species_that_can_only_just_not_invade_has_no_branch():
    found = equilibrium_diagram(system_of("kleptoparasitism", m=0.5), Axis("lambda", 0, 1))
    assert found.points == found.problems == ()
    assert not any(branch.states[:, 2].any() for branch in found.branches)


@pytest.mark.parametrize("pace", [1e-6, 1, 1e6])
def test_rounding_in_a_rate_of_invasion_makes_no_points(pace):
    equal = diagram(x=f"{pace}*x*(1 - (x + y)/(p + 2))", y=f"{pace}*0.7*y*(1 - (x + y)/(p + 2))")
    assert equal.points == () and ["continuum" in problem for problem in equal.problems] == [True]
    assert [set(branch.stability) for branch in equal.branches] == [{1}, {0}, {0}]
    level = diagram(x=f"{pace}*x*(p + 2 - 3*x - y)", y=f"{pace}*y*(0.3*x - 0.1*(p + 2) - y)")
    assert level.points == level.problems == ()


def test_a_hopf_point_with_a_conserved_quantity_is_degenerate():
    found = equilibrium_diagram(published("replicator"), Axis("a", 0.5, 2))
    assert [point.detail for point in found.points if point.kind == "hopf"] == ["degenerate"]


def test_a_spent_budget_returns_what_there_is(monkeypatch):
    monkeypatch.setattr(equilibrium_branches, "BUDGET", 3e3)
    with bypassed():
        found = equilibrium_diagram(system_of("kem-kem/no-dmi"), Axis("r_F", 0.5, 3))
    assert found.branches and "limit of work" in found.problems[-1]


def test_the_fold_hopf_point_of_lorenz_1984():
    found = local_curves(published("lorenz84"), (Axis("F", 1, 4), Axis("G", 1, 3)))
    (point,) = found.points
    x, y, z = point.state
    jacobian = [[-0.25, -2 * y, -2 * z], [y - 4 * z, x - 1, -4 * x], [4 * y + z, 4 * x, x - 1]]
    eigenvalues = np.linalg.eigvals(jacobian)
    assert point.kind == "fold-hopf" and point.values == pytest.approx((1.684, 1.683), abs=1e-3)
    assert np.abs(eigenvalues.real).max() < 1e-7 and eigenvalues.imag.max() > 1


@pytest.mark.parametrize("p", [-0.8, 0.1, 0.97])
def test_an_angle_lies_on_its_branch_in_every_turn_and_a_point_beside_it_does_not(p):
    system = make_model({"x": "p - sin(x)"}, {"p": 0}, populations=False).defaults().frozen_at()
    curve = Continuation(Dynamics(system), np.array([True]), [RANGE], np.array([[0.0], [1.0]]))
    path, fraction = curve.through(curve.encode(np.zeros(1), [0.5])), [RANGE.fraction(p)]
    for x in np.arcsin(p) + 2 * np.pi * np.array([[0], [1], [-3]]):
        assert curve.lies_on(path, curve.encode(x, fraction))
        assert not curve.lies_on(path, curve.encode(x - 0.05, fraction))
