"""Attractors, basins, regime maps and sensitivity."""

import numpy as np
import pytest

from nullcline.server import scheduling
from nullcline.solver import cache
from nullcline.solver.axis import Axis
from nullcline.solver.inference.sensitivity import morris
from nullcline.solver.long_run.attractors import find_attractors, omega_limit
from nullcline.solver.long_run.basins import basins
from nullcline.solver.long_run.regimes import regime_map
from nullcline.solver.phase_space.plane import Plane
from tests.solver.continuation.test_bifurcations import ROESSLER, ROSENZWEIG, free, radial
from tests.support import make_model, scenario_of, system_of

SQUARE = Plane(0, 1, ((-1.5, 1.5), (-1.5, 1.5)), (0.0, 0.0))


def kinds(system):
    found = find_attractors(system)
    assert not found.undecided
    return sorted(attractor.kind for attractor in found.attractors)


def test_a_slow_passage_by_a_saddle_is_not_rest():
    limit_set = omega_limit(system_of("group-defense", C=24.32), (37.0, 0.174))
    assert limit_set.state == pytest.approx([75, 0])


@pytest.mark.parametrize(("mu", "expected"), [(-1e-4, ["equilibrium"]), (1e-4, ["cycle"])])
def test_a_weak_focus_is_told_from_a_small_cycle(mu, expected):
    assert kinds(free(radial("mu - R"), mu=mu)) == expected


def test_nested_cycles_are_found_with_the_unstable_one_between():
    found = find_attractors(free(radial("-(R - 0.25)*(R - 1)*(R - 2.25)/10")))
    assert sorted(a.high[0] for a in found.attractors) == pytest.approx([0.5, 1.5], rel=1e-5)
    assert [cycle.high[0] for cycle in found.unstable_cycles] == pytest.approx([1.0], rel=1e-5)


def test_closed_orbits_are_not_attractors():
    found = find_attractors(system_of("climate"))
    assert found.closed_orbits and found.attractors == ()


@pytest.mark.parametrize(("c", "turns"), [(2.5, 1), (3.5, 2), (4.0, 4)])
def test_roessler_cycles_have_their_whole_period(c, turns):
    (cycle,) = find_attractors(free(ROESSLER, a=0.2, b=0.2, c=c)).attractors
    assert cycle.kind == "cycle" and cycle.period / turns == pytest.approx(5.77, abs=0.05)


@pytest.mark.parametrize("c", [4.6, 5.7, 9.0, 13.0, 18.0])
@pytest.mark.slow
def test_chaos_is_not_taken_for_the_unstable_cycles_that_it_passes(c):
    system = free(ROESSLER, a=0.2, b=0.2, c=c) if c < 9 else free(ROESSLER, a=0.1, b=0.1, c=c)
    kinds = [omega_limit(system, (1.0 + k / 2, 1.0, 0.0)).kind for k in range(8)]
    assert set(kinds) <= {"irregular", "undecided"} and kinds.count("irregular") > 4


@pytest.mark.parametrize(("c", "turns"), [(4.0, 1), (6.0, 2), (8.5, 4), (12.0, 3)])
def test_roesslers_periodic_windows_are_cycles(c, turns):
    (cycle,) = find_attractors(free(ROESSLER, a=0.1, b=0.1, c=c)).attractors
    assert cycle.kind == "cycle" and round(cycle.period / 6.05) == turns


def test_chaos_is_irregular():
    assert [a.kind for a in find_attractors(free(ROESSLER, a=0.2, b=0.2, c=5.7)).attractors] == [
        "irregular"
    ]


def test_growth_without_bound_is_reported():
    assert find_attractors(system_of("climate/allee-predator", K=np.inf)).unbounded


def test_basins_meet_at_the_unstable_cycle():
    found = basins(free(radial("-(R - 0.49)*(R - 1)")), SQUARE, 30)
    outside = np.hypot(*np.meshgrid(found.xs, found.ys)) > 0.7
    named = np.array([limit_set.kind for limit_set in found.limit_sets])[found.cells]
    assert (named == np.where(outside, "cycle", "equilibrium")).all()


def test_a_start_that_cannot_be_followed_is_undecided():
    found = basins(free({"x": "1 - sqrt(x)", "y": "-y"}), SQUARE, 10)
    named = np.array([limit_set.kind for limit_set in found.limit_sets])[found.cells]
    assert (named == np.where(found.xs > 0, "equilibrium", "undecided")).all()


def test_the_regime_map_of_rosenzweig_macarthur_is_exact_in_every_cell():
    system = make_model(ROSENZWEIG, {"K": 2, "m": 0.5}).defaults().frozen_at()
    found = regime_map(system, Axis("K", 0.2, 8), Axis("m", 0.1, 0.8), 60)
    K, m = np.meshgrid(found.xs, found.ys)
    outcomes = [
        ("equilibrium", (True, False)),
        ("equilibrium", (True, True)),
        ("cycle", (True, True)),
    ]
    expected = (m / (1 - m) < K).astype(int) + ((1 + m) / (1 - m) < K)
    assert [found.regimes[k] for k in found.cells.flat] == [(outcomes[k],) for k in expected.flat]


def test_the_regime_map_finds_a_cycle_beside_a_stable_equilibrium():
    found = regime_map(
        free(radial("a + b*R - R^2"), a=0, b=1), Axis("a", -1, 0.5), Axis("b", -1, 2), 40
    )
    a, b = np.meshgrid(found.xs, found.ys)
    counts = np.array([len(regime) for regime in found.regimes])[found.cells]
    assert ((counts == 2) == ((a < 0) & (b > 0) & (b**2 + 4 * a > 0))).all()


def test_morris_effects_of_a_linear_model_are_exact():
    model = make_model({"x": "a - 3*b + c"}, {"a": 2, "b": 1, "c": 0}, populations=False, span=10)
    found = morris(model.defaults(), "x", 0.5)
    assert (found.parameters, found.skipped) == (("a", "b"), ("c",))
    assert found.mu_star == pytest.approx(np.outer([2, 3], found.times), rel=1e-4)
    assert found.sigma.max() < 1e-4


def test_morris_is_seeded():
    first = morris(scenario_of("kem-kem"), "T", 0.5, 6)
    cache.store.clear()
    assert np.array_equal(morris(scenario_of("kem-kem"), "T", 0.5, 6).mu_star, first.mu_star)


def test_long_work_stops_when_nobody_waits_for_it():
    axes = Axis("lambda", 0, 13), Axis("e", 0.1, 1.9)
    with pytest.raises(scheduling.Abandoned), scheduling.limited(60, lambda: True):
        regime_map(system_of("commensalism"), *axes, 100)
    with pytest.raises(scheduling.OutOfTime), scheduling.limited(0):
        regime_map(system_of("commensalism"), *axes, 100)
