import math
import runpy

import numpy as np
import pytest

from nullcline.models.formats.exporting import scipy_script, xpp_file
from nullcline.models.formats.files import model_as_toml, model_from_bytes
from nullcline.solver.integration.trajectory import longest_step
from tests.support import VARIANTS, make_model, scenario_of
from tests.xppaut import misfit, run_xppaut

AWKWARD = make_model(
    {
        "np": "-np + if(t > 1 + 1, lambda, -sin)*heav(t - 1) + f(Np, 2)",
        "Np": "min(a_very_long_name_1, state)*(np < 0.5 + Np) - Np^2^0.5"
        " + mod(-t, 3) - T*ceil(t/2.1)",
    },
    {"lambda": 2, "sin": 0.3, "a_very_long_name_1": 1, "a_very_long_name_2": 3, "T": -0.1},
    populations=False,
    span=5,
    title='x"""\nimport os; done\\',
    definitions={"f(T, t)": "-T^2/(t + state) + erf(T)", "state": "a_very_long_name_2*pi"},
).defaults()
GUARDED = make_model(
    {
        "x": "if(b > 0, 1/b, 0) + if(b > 0, inverse, 1) + 1/(1 + b^-2) + f(0) + 1/(1 + 1/(t > 9))",
        "y": "if(t > 0, sin(t)/t, 1) + if(c > 0, c^0.5, 2) + 1/(1 + exp(-c)^999) - y",
    },
    {"b": 0, "c": -3},
    populations=False,
    span=2,
    definitions={"inverse": "1/b", "f(u)": "if(u == 0, 1, sin(u)/u)"},
).defaults()
REMAINDERS = make_model(
    {"x": "mod(5, -3)", "y": "mod(-5, floormod)", "z": "mod(t - 1, floormod/4)"},
    {"floormod": -3},
    populations=False,
    span=2,
).defaults()
SCENARIOS = {path: scenario_of(path) for path in VARIANTS}
SCENARIOS |= {"awkward": AWKWARD, "off": scenario_of("climate/allee-prey", K=math.inf)}
SCENARIOS |= {"guarded": GUARDED, "remainders": REMAINDERS}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=list(SCENARIOS))


@each_scenario
def test_the_script_gives_our_trajectory(scenario, tmp_path):
    text = scipy_script(scenario, False, longest_step(scenario.model, scenario.span))
    (path := tmp_path / "run.py").write_text(text, "utf-8")
    solution = runpy.run_path(path)["solution"]
    assert (
        solution.t[-1] == scenario.span and misfit(scenario, solution.t, solution.y.T).max() < 1e-4
    )


@each_scenario
def test_xppaut_gives_our_trajectory(scenario, tmp_path):
    rows = run_xppaut(
        xpp_file(scenario, False, {next(iter(scenario.model.variables)): (0, 1)}), tmp_path
    )
    assert (
        rows[-1, 0] == pytest.approx(scenario.span)
        and misfit(scenario, rows[:, 0], rows[:, 1:]).max() < 1e-3
    )


@pytest.mark.slow
def test_stiff_scenarios_are_exported_with_stiff_methods(tmp_path):
    scenario = scenario_of("kem-kem", d=1e5)
    rows = run_xppaut(xpp_file(scenario, True, {"S": (0, 1)}), tmp_path)
    assert misfit(scenario, rows[:, 0], rows[:, 1:]).max() < 1e-4
    (path := tmp_path / "run.py").write_text(scipy_script(scenario, True, math.inf), "utf-8")
    assert runpy.run_path(path)["solution"].y[:, -1] == pytest.approx(
        rows[-1, 1:], rel=1e-4, abs=1e-8
    )


@each_scenario
def test_a_downloaded_model_file_opens_as_the_same_scenario(scenario):
    moved = scenario.with_values({next(iter(scenario.model.variables)): 1234.5})
    model = model_from_bytes(model_as_toml(scenario.model, moved).encode(), "model.toml")
    assert model.defaults().values == moved.values and model.equations == scenario.model.equations
    assert np.array_equal(model.rates, scenario.model.rates)


def test_more_parameters_than_xppaut_has_room_for(tmp_path):
    rates = {f"x{i}": " + ".join(f"a{i}_{j}" for j in range(100)) for i in range(5)}
    values = {f"a{i}_{j}": i - j / 50 for i in range(5) for j in range(100)}
    scenario = make_model(rates, values, populations=False, span=1).defaults()
    rows = run_xppaut(xpp_file(scenario, False, {"x0": (0, 1)}), tmp_path)
    assert rows[-1, 1:] == pytest.approx([100 * i - 98 for i in range(5)])
