import runpy

import pytest

import nullcline as nc
from nullcline.models.formats.exporting import scipy_script
from nullcline.solver.integration.trajectory import longest_step, trajectory
from tests.support import DATA


@pytest.mark.slow
@pytest.mark.parametrize(("name", "end"), [("short-doses", 100), ("friction", -0.2)])
def test_the_script_meets_every_pulse_and_sticks(name, end, tmp_path):
    scenario = nc.load(DATA / "awkward" / f"{name}.ode").defaults()
    run, step = trajectory(scenario), longest_step(scenario.model, scenario.span)
    script = tmp_path / "script.py"
    script.write_text(
        scipy_script(scenario, run.stiff, step, run.switches.tolist(), run.slid), "utf-8"
    )
    solution = runpy.run_path(str(script))["solution"]
    assert solution.t[-1] == scenario.span
    assert solution.y[0, -1] == pytest.approx(end, abs=2e-3)
