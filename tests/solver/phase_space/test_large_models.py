"""Models with too many species for every face, against linear algebra and SciPy."""

from itertools import product

import numpy as np
import pytest
import scipy

from nullcline.solver.axis import Axis
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.long_run.attractors import find_attractors
from nullcline.solver.long_run.basins import basins
from nullcline.solver.long_run.finder import equilibria_for_run
from nullcline.solver.long_run.regimes import regime_map
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.large_models import left_out
from nullcline.solver.phase_space.plane import Plane
from tests.large_models import axon, community, food_web
from tests.support import seeded, system_of


def final_state(growth, effects, supply=1.0, deaths=1.0):
    """The face from a long run, and the state on it from a linear solve."""
    growth = growth * np.where(growth > 0, supply, deaths)
    run = scipy.integrate.solve_ivp(
        lambda _, logs: growth + effects @ np.exp(logs), (0, 1e6), 0 * growth, "LSODA", rtol=1e-8
    )
    present, state = run.y[:, -1] > -30, np.zeros(growth.size)
    state[present] = np.linalg.solve(effects[present][:, present], -growth[present])
    return state


@pytest.fixture(scope="module", params=[12, pytest.param(24, marks=pytest.mark.slow)])
def web(request):
    rates = food_web(request.param)
    return community(*rates).defaults().frozen_at(), rates


def test_a_web_has_its_one_stable_community_and_says_what_is_left_out(web):
    system, rates = web
    expected = pytest.approx(final_state(*rates), rel=1e-9)
    assert [e.state for e in equilibria(system) if e.stable] == [expected]
    assert not equilibria(system)[0].state.any()
    search = find_attractors(system)
    assert [each.state for each in search.attractors] == [expected] and not search.undecided
    assert f"{2 ** len(rates[0]):,} combinations" in left_out(system)
    assert left_out(system_of("kem-kem/dmi")) == ""


def test_a_webs_diagram_is_its_final_state_all_along(web):
    system, rates = web
    diagram = equilibrium_diagram(system, Axis("K", 0.2, 4.0))
    assert diagram.notes and not diagram.problems
    spans = sorted((b.values.min(), b.values.max()) for b in diagram.branches)
    joints = [point.values[0] for point in diagram.points]
    assert np.ravel(spans) == pytest.approx([0.2, *np.repeat(joints, 2), 4.0])
    for branch in diagram.branches[::3]:
        k = len(branch.values) // 2
        assert (branch.stability == -1).all()
        assert branch.states[k] == pytest.approx(final_state(*rates, branch.values[k]), abs=1e-7)


def test_a_webs_map_and_basins(web):
    system, rates = web
    found = regime_map(system, Axis("K", 0.2, 4.0), Axis("m", 0.3, 3.0), 3)
    for (row, deaths), (column, supply) in product(enumerate(found.ys), enumerate(found.xs)):
        present = tuple(final_state(*rates, supply, deaths) > 0)
        assert found.regimes[found.cells[row, column]] == (("equilibrium", present),)
    plane = Plane(0, 4, ((0.0, 2.0), (0.0, 2.0)), (0.5,) * len(rates[0]))
    assert not basins(system, plane, 4).cells.any()


def test_alternative_communities_agree_with_a_search_of_every_face():
    rng, size = seeded("competitors"), 10
    growth, effects = rng.uniform(0.9, 1.1, size), -rng.uniform(0.4, 1.8, (size, size))
    np.fill_diagonal(effects, -1)
    growth, effects, stable = growth.round(4), effects.round(4), []
    for present in map(np.array, product([False, True], repeat=size)):
        state = np.zeros(size)
        state[present] = np.linalg.solve(effects[present][:, present], -growth[present])
        jacobian = np.diag(growth + effects @ state) + state[:, None] * effects
        if (state >= 0).all() and np.linalg.eigvals(jacobian).real.max() < 0:
            stable.append(state.tolist())
    found = equilibria(community(growth, effects).defaults().frozen_at())
    assert len(stable) > 2
    assert np.array([e.state for e in found if e.stable]) == pytest.approx(np.array(sorted(stable)))


def test_the_face_on_which_a_run_ends_is_searched():
    growth, effects = food_web(12)
    system, start = community(growth, effects).defaults().frozen_at(), (0.0, 0.0, *[0.5] * 10)
    end = np.concatenate([[0, 0], final_state(growth[2:], effects[2:, 2:])])
    for found, count in ((equilibria(system), 0), (equilibria_for_run(system, start), 1)):
        assert sum(e.state == pytest.approx(end) for e in found) == count


@pytest.mark.slow
def test_an_axon_of_twenty_variables_rests_or_fires():
    scenario = axon(5).defaults()
    (rest,) = equilibria(scenario.frozen_at())
    # Hodgkin and Huxley chose the leak so that the membrane rests at -65 mV.
    assert rest.stable and rest.state[::4] == pytest.approx(-65, abs=0.01)
    assert left_out(scenario.frozen_at()) == ""
    search = find_attractors(scenario.with_values({"I": 35}).frozen_at())
    (firing,) = search.attractors
    assert firing.kind == "cycle" and (firing.high[::4] > 0).all() and not search.undecided
