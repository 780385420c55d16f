"""Diagrams of cycles: their points, their ends, and that nothing is drawn twice."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import nullcline as nc
from nullcline.solver.axis import Axis
from nullcline.solver.cache import bypassed
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import cycle_branches
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver
from tests.support import DATA, make_model, system_of

slow = pytest.mark.slow


def radial(growth, size=1.0):
    """r' = r growth(R), where R is (r / size)^2, turning once in 2 pi."""
    factor = growth.replace("R", f"((x^2 + y^2)/{size**2!r})")
    return {"x": f"x*({factor}) - y", "y": f"y*({factor}) + x"}


def diagram(equations, low, high, populations=False, **options):
    system = make_model(equations, {"p": high}, populations=populations).defaults().frozen_at()
    return cycle_diagram(system, Axis("p", low, high), **options)


def from_file(path, name, low, high, **values):
    system = nc.load(DATA / path).defaults().with_values(values).frozen_at()
    return cycle_diagram(system, Axis(name, low, high))


def values_of(found, kind):
    return [point.values[0] for point in found.points if point.kind == kind]


def stretches(branch):
    return branch.stability[np.diff(branch.stability, prepend=2) != 0].tolist()


def stable_period(found, value):
    """Of the one stable cycle there."""
    (period,) = [
        np.exp(np.interp(0, *zip(*sorted(zip(offsets, logs, strict=True)), strict=True)))
        for b in found.branches
        for k in np.flatnonzero(b.stability < 0)
        for offsets, logs in [(b.values[k : k + 2] - value, np.log(b.periods[k : k + 2]))]
        if offsets.min() < 0 <= offsets.max()
    ]
    return period


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
@pytest.mark.slow
def test_a_cycle_is_followed_in_units_of_its_own_size(size):
    found = diagram(radial("p + R - R^2", size), -1, 1)
    (branch,) = found.branches
    assert found.problems == () and stretches(branch) == [1, -1]
    assert values_of(found, "cycle-fold") == pytest.approx([-0.25])
    assert branch.high[-1, 0] / size == pytest.approx(np.sqrt((1 + 5**0.5) / 2), rel=1e-5)


def test_a_cycle_of_billions_leaves_its_hopf_point():
    found = from_file("awkward/hopf-without-cycle.toml", "K", 1e6, 1e8)
    assert found.problems == found.points == ()
    assert stable_period(found, 7e7) == pytest.approx(28.147, rel=1e-3)


@pytest.mark.parametrize("eps", [0.05, 0.01, 0.001])
def test_both_folds_of_a_canard_are_found(eps):
    found = from_file("published/fhn.toml", "I", 0, 2, eps=eps)
    low, high = values_of(found, "cycle-fold")
    assert found.problems == () and stretches(found.branches[0]) == [1, -1, 1]
    assert low + high == pytest.approx(1.75, abs=1e-6)  # the model's symmetry


def test_a_canard_with_one_cycle_has_no_fold():
    found = diagram({"x": "(y - x^3/3 + x)/1e-4", "y": "p - x"}, 0, 1.5)
    (branch,) = found.branches
    assert found.points == found.problems == () and stretches(branch) == [-1]
    assert branch.periods[-1] == pytest.approx(3 - 2 * np.log(2), rel=0.01)


def test_van_der_pol_from_its_closed_orbits_to_a_very_stiff_cycle():
    found = from_file("published/vdp.toml", "mu", -1, 1000)
    family, branch = sorted(found.branches, key=lambda b: np.ptp(b.values))
    assert found.problems == found.points == () and stretches(family) == [0]
    assert found.notes == ("At mu = 0 there are closed orbits of many sizes.",)
    assert stretches(branch) == [1, -1] and branch.periods[-1] == pytest.approx(1614.401, rel=1e-6)


@slow
def test_the_oregonator_has_one_branch_with_two_folds_and_no_loop():
    found = from_file("published/oregonator.toml", "f", 0, 3)
    (branch,) = found.branches
    assert [point.kind for point in found.points] == ["cycle-fold"] * 2
    assert found.problems == () and stretches(branch) == [1, -1, 1]
    assert stable_period(found, 1.0) == pytest.approx(302.858, rel=1e-3)  # Hairer and Wanner


@pytest.mark.parametrize("more", [{"z": "z*(p - z^2)"}, {"z": "w", "w": "p*z - z^3 - w"}])
def test_a_pitchfork_of_cycles_has_both_mirror_branches(more):
    found = diagram(radial("1 - R") | more, -1, 1)
    assert [point.kind for point in found.points] == ["cycle-pitchfork"] and not found.problems
    assert found.points[0].values[0] == pytest.approx(0, abs=1e-6)
    ends = [b.high[k, 2] for b in found.branches for k in (0, -1) if b.values[k] == 1]
    assert sorted(ends) == pytest.approx([-1, 0, 1], abs=1e-6)


def test_two_cycles_that_cross_exchange_their_stability():
    found = diagram(radial("(1 - R)*(R - p)"), 0.2, 2)
    assert [point.kind for point in found.points] == ["cycle-transcritical"]
    assert found.points[0].values[0] == pytest.approx(1, abs=1e-5)
    for b in found.branches:  # the outer one attracts
        outer = b.high[:, 0] ** 2 > np.maximum(b.values, 1) - 1e-4
        assert ((outer[1:] & outer[:-1]) == (b.stability < 0)).all()
    assert sum(np.ptp(b.values) for b in found.branches) == pytest.approx(2 * 1.8)


@slow
def test_two_crossings_within_one_step_are_both_found():
    def oscillator(u, v, onset, frequency):
        damping = f"(x^2 + y^2 - {onset} - {u}^2 - {v}^2)"
        return {u: f"{u}*{damping} - {frequency}*{v}", v: f"{v}*{damping} + {frequency}*{u}"}

    others = oscillator("u", "v", 0.5, 2**0.5) | oscillator("a", "b", 0.501, 5**0.5)
    found = diagram(radial("p - R") | others, -0.2, 0.52)
    assert values_of(found, "torus") == pytest.approx([0.5, 0.501], abs=1e-6)


def test_an_isola_of_cycles_is_drawn_once_and_closed():
    found = diagram(radial("0.25 - p^2 - (R - 1)^2"), -1, 1)
    (branch,) = found.branches
    assert values_of(found, "cycle-fold") == pytest.approx([-0.5, 0.5])
    assert branch.values[0] == branch.values[-1] and not found.problems


@slow
def test_no_cycle_is_drawn_twice_or_several_times_round():
    found = from_file("published/lorenz84.toml", "G", 0, 2, F=4)
    at_zero = [b.periods[k] for b in found.branches for k in (0, -1) if b.values[k] == 0]
    assert at_zero == pytest.approx([np.pi / 2])  # x = 1, and (y, z) turns at the rate b = 4


@pytest.mark.parametrize("turns", [2, 7, 11])
def test_a_guess_that_goes_round_several_times_gives_the_least_period(turns):
    system = make_model(radial("1 - R"), populations=False).defaults().frozen_at()
    solver = OrbitSolver(Dynamics(system), np.ones(2, bool))
    orbit = solver.polish(solver.from_motion(np.array([1.0, 0.0]), 2 * np.pi * turns))
    assert orbit.period == pytest.approx(2 * np.pi)


def test_a_mode_far_too_fast_for_the_mesh_has_no_multiplier_near_one():
    found = diagram(radial("p - R") | {"z": "1e7*(x*y - z)"}, -0.5, 1)
    (branch,) = found.branches
    slow_one, fast_one = np.abs(branch.multipliers[-1])
    assert slow_one == pytest.approx(np.exp(-4 * np.pi), rel=0.02) and fast_one < 1e-100
    assert found.points == found.problems == () and stretches(branch) == [-1]


def test_cycles_that_grow_without_bound_are_said_to():
    found = diagram(radial("p - R/(1 + R)"), -0.5, 2)
    (branch,), (note,) = found.branches, found.notes
    assert found.problems == found.points == () and "without bound" in note
    assert branch.values[-1] == pytest.approx(1, abs=1e-6)


def test_a_commensal_cycle_is_unbounded_before_its_fold_at_infinity():
    """Far out, x / y obeys a quadratic, which gains two roots where (a - 0.2)^2 = 0.8 a."""
    found = cycle_diagram(system_of("commensalism/basic", e=1.396), Axis("a", 0.05, 2))
    (branch,), (note,) = found.branches, found.notes
    assert found.problems == found.points == () and "without bound" in note
    assert 1.15 < branch.values[-1] < 0.6 + 0.32**0.5


def test_a_cycle_of_astronomical_period_goes_on_to_the_end_of_the_range():
    found = cycle_diagram(system_of("climate/allee-prey", alpha=1.351), Axis("delta", 0.5, 10))
    (branch,) = found.branches
    assert found.problems == found.notes == () and branch.values[-1] == 0.5
    # Rabbits leave their trough at R' = alpha R^2 / A, and foxes then regain what they lost.
    wait = 0.75 / 1.351 / branch.low[-1, 0]
    assert branch.periods[-1] == pytest.approx(wait * 20 / (20 - 0.5), rel=2e-3)


def test_a_spiky_cycle_that_no_hopf_point_leads_to_is_found():
    system = system_of("group-defense/logistic", beta=2.197, e=0.7112)
    found = cycle_diagram(system, Axis("m", 0.1, 2))
    assert found.problems == () and stable_period(found, 1.56) == pytest.approx(20.153, rel=1e-3)


def test_closed_orbits_are_a_note_and_no_problem():
    found = cycle_diagram(system_of("climate/lotka-volterra"), Axis("alpha", 0.1, 4))
    assert found.problems == found.branches == () and "Closed orbits" in found.notes[0]


def test_a_pendulums_rotation_ends_on_a_loop():
    found = diagram({"a": "w", "w": "p - 0.5*w - sin(a)"}, 0, 2)
    (loop,) = found.points
    assert loop.kind == "homoclinic" and found.problems == ()
    for offset in (-1e-5, 1e-5):  # does the saddle's unstable manifold clear the next saddle?
        torque = loop.values[0] + offset
        saddle = np.pi - np.arcsin(torque)
        run = solve_ivp(
            lambda _, y, torque=torque: (y[1], torque - 0.5 * y[1] - np.sin(y[0])),
            (0, 100),
            (saddle + 1e-7, 0),
            rtol=1e-10,
            atol=1e-13,
        )
        assert (run.y[0, -1] > saddle + 2 * np.pi) == (offset > 0)


def test_an_overdamped_rotation_ends_on_the_fold():
    found = diagram({"a": "w", "w": "p - 2*w - sin(a)"}, 0, 2)
    assert values_of(found, "homoclinic") == pytest.approx([1]) and found.problems == ()


def test_a_relay_oscillator_is_followed_by_simulation():
    (branch,) = diagram({"x": "y", "y": "sign(y) - x - p*y"}, 0.1, 1).branches
    frequencies = np.sqrt(1 - branch.values**2 / 4)
    assert branch.periods == pytest.approx(2 * np.pi / frequencies, rel=2e-3)
    assert sorted(branch.values[[0, -1]]) == pytest.approx([0.1, 1])


def test_a_spent_budget_returns_what_there_is(monkeypatch):
    monkeypatch.setattr(cycle_branches, "FOLLOWING_WORK", 2e4)
    with bypassed():
        found = diagram(radial("p - R"), -1, 1)
    (branch,), (problem,) = found.branches, found.problems
    assert "limit of work" in problem and 0 < branch.values[-1] < 1
    assert branch.high[:, 0] == pytest.approx(np.sqrt(np.abs(branch.values)), abs=1e-4)


def test_curves_and_special_orbits_are_in_the_models_own_units():
    equations, axis = radial("p + R - R^2", 1e-3), Axis("p", -1, 1)
    system = make_model(equations, {"p": 1}, populations=False).defaults().frozen_at()
    assert cycle_diagram(system, axis).branches[0].curves == ()
    found = cycle_diagram(system, axis, curves=True)
    (branch,), ((fold, orbit),) = found.branches, found.special_orbits
    for curve, high in zip(branch.curves, branch.high, strict=True):
        assert np.hypot(*curve.T) == pytest.approx(high[0], rel=1e-4, abs=1e-12)
    states = OrbitSolver(Dynamics(system), fold.present, axis).to_states(orbit.nodes)
    assert np.hypot(*states.T) == pytest.approx(1e-3 * 0.5**0.5, rel=1e-4)


@slow
def test_a_period_that_passes_all_that_can_be_computed_is_a_note():
    system = system_of("climate/allee-prey", gamma=4, K=40)
    found = cycle_diagram(system, Axis("delta", 0.5, 10))
    assert found.problems == () and "longer ones are not drawn" in found.notes[0]
    assert max(branch.periods.max() for branch in found.branches) > 1e80
