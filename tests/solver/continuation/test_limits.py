"""Diagrams at a jump, at periods beyond drawing, and with a species that never lives."""

import numpy as np
import pytest

from nullcline.solver.axis import Axis
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.integration.trajectory import trajectory
from tests.support import make_model, system_of


def hopf_with_jump(cubic, jump):
    """Its cycles are circles of radius sqrt|a|, until they reach the jump at x = 1/2."""
    rates = {
        "x": f"a*x - y + {cubic}*x*(x^2 + y^2)",
        "y": f"x + a*y + {cubic}*y*(x^2 + y^2) + {jump}*heav(x - 0.5)",
    }
    return make_model(rates, {"a": 0}, populations=False).defaults()


@pytest.mark.parametrize("jump", ["0.3", "-0.5*y"])
def test_an_unstable_cycle_stops_at_a_jump_and_says_so(jump):
    diagram = cycle_diagram(hopf_with_jump(1, jump).frozen_at(), Axis("a", -1, 1))
    (branch,), (problem,) = diagram.branches, diagram.problems
    assert branch.values.min() == pytest.approx(-0.25, abs=1e-3) and "jump" in problem


@pytest.mark.slow
@pytest.mark.parametrize("jump", ["0.3", "-0.5*y"])
def test_a_stable_cycle_is_simulated_beyond_a_jump(jump):
    scenario = hopf_with_jump(-1, jump)
    diagram = cycle_diagram(scenario.frozen_at(), Axis("a", -1, 1))
    (branch,), run = diagram.branches, trajectory(scenario.with_values({"a": 1}))
    assert branch.values[-1] == 1 and diagram.problems == diagram.notes == diagram.points == ()
    assert branch.high[-1] == pytest.approx(run.states[run.times > 50].max(axis=0), rel=5e-3)


@pytest.mark.slow
def test_astronomical_periods_end_in_a_note_within_the_budget():
    diagram = cycle_diagram(system_of("climate/warming", A=100), Axis("T_start", 273, 310))
    (note,) = diagram.notes
    assert "longer ones are not drawn" in note and not diagram.problems


def test_wolves_that_cannot_live_are_exactly_absent():
    diagram = equilibrium_diagram(system_of("kleptoparasitism", m=0.5), Axis("lambda", 0, 1))
    assert len(diagram.branches) == 4 and diagram.points == diagram.problems == ()
    assert not np.concatenate([branch.states[:, 2] for branch in diagram.branches]).any()
