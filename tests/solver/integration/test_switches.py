"""Equations that switch, against solutions worked out by hand."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import nullcline as nc
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, integrate, trajectory
from tests.support import DATA, VARIANTS, make_model, scenario_of


def model_of(equations, starts=None, span=10, populations=False, **parameters):
    starts = dict.fromkeys(equations, 0) | (starts or {})
    return make_model(equations, parameters, starts, populations, span)


def run_of(*arguments, **more):
    run = trajectory(model_of(*arguments, **more).defaults())
    assert run.problem == ""
    return run


def sampled(model, times, **options):
    scenario = model.defaults()
    dynamics, start = Dynamics(scenario.frozen_at()), np.array(scenario.start)
    run = integrate(dynamics, start, times[-1], at=times, **options)
    assert run.problem == ""
    return run.states


@pytest.mark.parametrize(
    ("rate", "jumps"),
    [
        *(
            (rate, True)
            for rate in ("sign(x)", "heav(x - a)", "x*(x > a)", "floor(x)", "mod(x, 2)")
        ),
        *((rate, True) for rate in ("1 - x/abs(x)", "abs(x - 1)/(x - 1)", "if(x > t, 1, 0)")),
        *((rate, False) for rate in ("abs(x)", "min(x, a)", "max(x^2, sin(x))", "tanh(x)")),
        *((rate, False) for rate in ("heav(x - a)*(x - a)", "if(x < a, x*(1 - x/a), 0)")),
        *((rate, False) for rate in ("x*heav(t - 1)", "if(x == 0, 1, sin(x)/x)", "x*(a > 1)")),
        *((rate, False) for rate in ("abs(abs(x) - 1)", "x*sign(x)", "max(0, x - t)")),
        ("1 - x/(a + abs(x))", False),
    ],
)
def test_only_a_discontinuity_in_the_state_is_a_jump(rate, jumps):
    assert Dynamics(model_of({"x": rate}, a=2).defaults().frozen_at()).has_jumps is jumps


@pytest.mark.slow
def test_no_paper_has_a_switch_to_locate():
    for path in VARIANTS:
        assert not Dynamics(scenario_of(path).frozen_at()).switched.switches.surfaces, path


@pytest.mark.parametrize(
    ("name", "end"), [("short-doses", [100]), ("friction", [-0.2, 0]), ("threshold-harvest", [0.5])]
)
def test_the_awkward_files(name, end):
    run = trajectory(nc.load(DATA / "awkward" / f"{name}.ode").defaults())
    assert run.problem == ""
    assert run.states[-1] == pytest.approx(end, abs=1e-7)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("1e4*heav(t - 37)*heav(37.0001 - t)", 1),
        ("if(abs(t - 61) < 1e-7, 1e7, 0)", 2),
        ("heav(sin(t) - 0.99999)", 16 * 2 * math.acos(0.99999)),
        ("(mod(t, 7) > 6.999)*(t > 20)", 12 * 0.001),
        ("(t - floor(t) < 1e-5)*ceil(t)", 5050e-5),
        ("max(0, 1 - abs(t - 50.5)/1e-4)", 1e-4),
        ("tan(t) > 1000", 32 * math.atan(1e-3)),
        ("exp(-((t - 43)/1e-3)^2) > 0.5", 2e-3 * math.sqrt(math.log(2))),
        ("if(t < 4, sqrt(4 - t), 0)", 16 / 3),
        ("exp(-((t - 43)/1e-4)^2)", 1e-4 * math.sqrt(math.pi)),
        ("1/(1 + ((t - 43)/1e-5)^8)", 1e-5 * math.pi / 4 / math.sin(math.pi / 8)),
        ("1/cosh(1e3*sin(t + 1))", 32e-3 * math.pi * (1 + math.pi**2 / 8e6)),
        ("if(t > 5, exp(-(t - 5)/1e-5), 0)", 1e-5),
        ("1/(1 + exp(-(t - 5)/0.01))/(1 + exp((t - 5.5)/0.01))", 0.5),
        ("exp(1e6*(cos(t - 1) - 1))", 16 * math.sqrt(2e-6 * math.pi) * (1 + 1 / 8e6)),
        ("exp(-((mod(t, 10) - 3)/1e-3)^2)", 1e-2 * math.sqrt(math.pi)),
        ("tanh((t - 20)/1e-4) - tanh((t - 20.01)/1e-4)", 0.02),
        (
            "sin(t)^100000",
            32 * math.sqrt(math.pi) * math.exp(math.lgamma(50000.5) - math.lgamma(50001)),
        ),
    ],
)
def test_no_pulse_in_time_is_stepped_over(rate, total):
    run = run_of({"u": rate}, span=100)
    assert run.states[-1, 0] == pytest.approx(total, rel=1e-6)
    assert np.diff(run.states[:, 0]).min() > -1e-7 * total and (np.diff(run.times) > 0).all()


@pytest.mark.parametrize(
    "window", ["(x > 5)*(x < 5.000002)", "abs(x - 5) < 1e-6", "heav(1e-12 - (x - 5)^2)"]
)
@pytest.mark.parametrize(("rate", "speed"), [("1", 1), ("x", 5)])
def test_a_narrow_window_in_the_state_is_found(window, rate, speed):
    run = run_of({"x": rate, "u": window}, {"x": 1})
    assert run.states[-1, 1] == pytest.approx(2e-6 / speed, rel=1e-5)


@pytest.mark.parametrize(
    ("bump", "area"),
    [("max(0, 1 - abs(x - 5)/1e-3)", 1e-3), ("exp(-((x - 5)/1e-3)^2)", 1e-3 * math.sqrt(math.pi))],
)
def test_a_narrow_bump_in_the_state_is_found_though_it_is_no_jump(bump, area):
    assert run_of({"x": "1", "u": bump}, span=100).states[-1, 1] == pytest.approx(area, rel=1e-6)


def test_a_pulse_is_drawn_with_its_corners():
    run = run_of({"u": "1e4*(t > 3)*(t < 3.0001)"})
    assert np.interp([2.99999, 3.00005, 3.00011], run.times, run.states[:, 0]) == pytest.approx(
        [0, 0.5, 1], abs=1e-6
    )


@pytest.mark.parametrize("sign", ["sign(v)", "v/abs(v)", "(2*heav(v) - 1)", "if(v > 0, 1, -1)"])
@pytest.mark.parametrize(("size", "pace"), [(1, 1), (1e-9, 1), (1e9, 1e-6), (1, 1e6)])
def test_dry_friction_takes_the_same_from_every_swing_at_any_scale(sign, size, pace):
    equations = {"x": "w*v", "v": f"w*(-x - f*{sign})"}
    model = model_of(equations, {"x": 2 * size}, f=0.3 * size, w=pace)
    states = sampled(model, np.pi * np.arange(6) / pace) / size
    assert states[:, 0] == pytest.approx([2, -1.4, 0.8, -0.2, -0.2, -0.2], abs=1e-6)


def test_a_block_on_a_belt_sticks_until_the_spring_overcomes_friction():
    times = np.linspace(0, 8, 81)
    model = model_of({"x": "v", "v": "-x - sign(v - 0.2)"}, {"v": 0.2})
    exact = np.where(times < 5, 0.2 * times, 1 + 0.2 * np.sin(times - 5))
    assert sampled(model, times)[:, 0] == pytest.approx(exact, abs=1e-7)


def test_stick_and_slip_alternate_as_with_a_steep_smooth_friction():
    def smooth(_, state):
        slip = state[1] - 0.2
        return [state[1], -state[0] - np.tanh(slip / 1e-6) / (1 + 3 * abs(slip))]

    times = np.linspace(0, 40, 41)
    expected = solve_ivp(smooth, (0, 40), [0, 0], "LSODA", times, rtol=1e-9, atol=1e-11).y.T
    model = model_of({"x": "v", "v": "-x - sign(v - 0.2)/(1 + 3*abs(v - 0.2))"})
    assert sampled(model, times) == pytest.approx(expected, abs=2e-3)


def test_a_stuck_block_feels_a_brief_excess_of_force():
    run = run_of({"v": "1.0001*sin(t) - sign(v)"}, span=1000)
    angle = math.acos(1 / 1.0001)
    assert run.states.max() == pytest.approx(2 * (1.0001 * math.sin(angle) - angle), rel=1e-2)
    assert len(run.switches) == 2 * 318


def test_sliding_mixes_the_two_sides_for_every_variable():
    """The harvest takes what grows, 0.25, while the stock is held at 0.5."""
    equations = {"x": "x*(1 - x) - 0.4*heav(x - 0.5)", "caught": "0.4*heav(x - 0.5)"}
    assert run_of(equations, {"x": 0.5}).states[-1] == pytest.approx([0.5, 2.5])


def test_a_relay_follows_a_moving_target_while_it_can():
    times = np.linspace(0, 3, 31)
    states = sampled(model_of({"x": "-2*sign(x - t^2)"}), times, running_clock=True)
    assert states[:, 0] == pytest.approx(np.where(times < 1, times**2, 2 * times - 1), abs=1e-7)


def test_a_state_slides_round_a_circle():
    pull = "sign(1 - x^2 - y^2)"
    run = run_of({"x": f"-y + x*{pull}", "y": f"x + y*{pull}"}, {"x": 0.5}, span=200)
    assert run.states[-1] == pytest.approx([math.cos(200), math.sin(200)], abs=1e-5)


@pytest.mark.parametrize(
    ("equations", "starts", "end"),
    [
        ({"x": "0.3 - sign(x)", "y": "0.5*sign(x) - sign(y)"}, {"x": 1, "y": 2}, [0, 0]),
        ({"x": "2*sign(y) - sign(x) + 0.1", "y": "-2*sign(x) - sign(y)"}, {"x": 1}, [0, 0]),
        ({"x": "y", "y": "-sign(x) - 0.5*sign(y)"}, {"x": 1}, [0, 0]),
        ({"x": "1 - 0.6*heav(x - 1) - 0.6*heav(2*x - 2)"}, {}, [1]),
        ({"x": "2.5 - floor(x)"}, {}, [3]),
        ({"x": "-sign(x - floor(t/3))"}, {"x": 0.5}, [3]),
        ({"x": "t/8 - sign(x)", "y": "t/5 - sign(y)"}, {}, [0.25, 2.5]),
        ({"x": "1 - 2*(x > 1)", "y": "1 - 4*(y > 1)", "z": "(x > 1)*(y > 1)"}, {}, [1, 1, 9 / 8]),
        ({"x": "if(x > 0, -sqrt(x), 0)"}, {"x": 1}, [0]),
        ({"x": "if(x < 2, x^2, -1)"}, {"x": 1}, [2]),
        ({"x": "sign(x)", "y": "heav(x)"}, {}, [0, 10]),
        ({"x": "cos(t)", "y": "cos(t)", "z": "sign(x - y)"}, {}, [math.sin(10), math.sin(10), 0]),
        ({"x": "1 - 2*(x > 3)", "y": "1e6*(x - y)"}, {}, [3, 3]),
    ],
)
def test_where_switches_lead(equations, starts, end):
    assert run_of(equations, starts).states[-1] == pytest.approx(end, abs=1e-6)


def test_a_population_that_is_taken_while_there_is_any_stops_at_zero_and_recovers():
    run = run_of({"x": "0.2*t - heav(x)"}, {"x": 1}, populations=True)
    assert run.states.min() == 0 and run.states[-1, 0] == pytest.approx(2.5)


def test_a_logarithm_slides_too():
    run = run_of({"x": "x*(1 - 2*(x > 1e-9))"}, {"x": 1e-12}, span=50, populations=True)
    assert run.states[-1, 0] == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_backwards_a_surface_that_repelled_holds_the_state():
    states = sampled(model_of({"x": "sign(x - 1)"}, {"x": 3}), np.arange(5.0), backward=True)
    assert states[:, 0] == pytest.approx([3, 2, 1, 1, 1])


def test_backwards_the_clock_runs_backwards_and_a_frozen_one_stands():
    model, times = model_of({"u": "(t < -1)*(t > -1.001) + 2*heav(t)"}), np.array([0.0, 5.0])
    assert sampled(model, times, backward=True, running_clock=True)[-1] == pytest.approx(-0.001)
    assert sampled(model, times)[-1] == pytest.approx(10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equations", "end"),
    [
        ({"x": "v", "v": "-sign(x - 2) - v"}, [2, 0]),
        ({"x": "v", "v": "-sign(x + v*abs(v)/2)"}, [0, 0]),
        ({"x": "3*heav(1 - y) - x", "y": "2*heav(x - 1) - y"}, [1, 1]),
        ({"x": "y - sqrt(abs(x))*sign(x)", "y": "-sign(x)"}, [0, 0]),
    ],
)
def test_ever_faster_switches_end_at_rest(equations, end):
    assert run_of(equations, {"x": 0.5}, span=200).states[-1] == pytest.approx(end, abs=1e-5)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "v", "v": "-sign(x) - v", "z": "0.001"},
        {"x": "v", "v": "-sign(x) - v + 2*heav(t - 500)"},
        {"x": "v", "v": "-sign(x - z) - v", "z": "1e-5"},
    ],
)
def test_endless_switching_that_is_no_rest_is_given_up_and_named(equations):
    run = trajectory(model_of(equations, {"x": 1}, span=1000).defaults())
    assert run.ending is Ending.TOO_LONG and "switch too often" in run.problem
    assert np.abs(run.states[-1, :2]).max() < 0.01 and len(run.switches) < 5000


@pytest.mark.parametrize(
    ("rate", "end"),
    [("0.1 + sign(x)*sign(t - 5)", 5.5), ("(0.5 + sign(x))*(t - 8)", 3), ("sign(x)*(t - 8)", 0)],
)
def test_a_surface_that_begins_to_repel_is_left_as_the_equations_say(rate, end):
    assert run_of({"x": rate}, {"x": 1}).states[-1, 0] == pytest.approx(end, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "ending", "stop"),
    [("x^2*(t > 2)", Ending.BLOW_UP, 3), ("(x > 0)*sqrt(3 - t)", Ending.UNDEFINED, 3)],
)
def test_a_failure_after_a_switch_is_still_named(rate, ending, stop):
    run = trajectory(model_of({"x": rate}, {"x": 1}).defaults())
    assert (run.ending, run.times[-1]) == (ending, pytest.approx(stop, abs=1e-3))


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting", ["sys.modules['CyRK'] = None", "from nullcline.solver.kernels import interpreting"]
)
def test_switches_are_followed_without_cyrk_and_before_kernels_are_compiled(setting):
    script = f"""
import sys
{setting}
import contextlib, nullcline as nc
from nullcline.solver.integration.trajectory import trajectory
from nullcline.solver.kernels import events, interpreting
scenario = nc.load({str(DATA / "awkward" / "friction.ode")!r}).defaults()
interpreting.PATIENCE_SECONDS = 60
with contextlib.nullcontext() if {"CyRK" in setting} else interpreting.compiling():
    print(interpreting.without_waiting(lambda: trajectory(scenario)).states[-1, 0])
print(len(events.first_event.overloads))
"""
    end, compiled = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert (float(end), int(compiled)) == (pytest.approx(-0.2), "CyRK" in setting)
