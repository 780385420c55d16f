"""Events and thresholds in runs without noise, against exact solutions."""

import math

import numpy as np
import pytest

import nullcline as nc
from tests.support import command, command_json


def run(text, events, until=10, **more):
    return nc.simulate(nc.parse(text), until=until, events=events, **more)


def times_of(found):
    return [jump["t"] for jump in found.jumps]


def test_a_pulsed_harvest_reaches_its_periodic_orbit():
    found = run("x' = 1.2*x*(1 - x/5)", "every 1: x = 0.6*x", 60)
    before = 5 * (0.6 * math.exp(1.2) - 1) / (0.6 * (math.exp(1.2) - 1))
    assert times_of(found) == list(range(1, 61))
    assert found["x"][-2:] == pytest.approx([before, 0.6 * before], rel=1e-7)
    assert found.t[-2:].tolist() == [60, 60] and (np.diff(found.t) >= 0).all()


def test_a_condition_is_located_exactly_each_time():
    found = run("v' = 1.2 - v\nv(0) = 0", "when v > 1: v = 0")
    assert times_of(found) == pytest.approx(math.log(6) * np.arange(1, 6), rel=1e-7)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("sin(x) > 0.99999999", [math.asin(0.99999999), 2 * math.pi + math.asin(0.99999999)]),
        ("x > 2 and t > 3", [3]),
        ("x > 7 or t > 3", [3]),
        ("cos(x) = 0", [math.pi / 2, 1.5 * math.pi, 2.5 * math.pi]),
        ("x > -1", []),
    ],
)
def test_conditions_that_the_event_leaves_alone(condition, expected):
    found = run("x' = 1\nn' = 0\nx(0) = 0\nn(0) = 0", f"when {condition}: n = n + 1")
    assert times_of(found) == pytest.approx(expected, rel=1e-7)
    assert found["n"][-1] == pytest.approx(len(expected))


def test_changes_are_made_in_order_and_set_off_other_events():
    events = ["at 1: x = 5; y = x + 1", "when y > 4: k = 2", "at 0: y = 3"]
    found = run("x' = 0\ny' = 0\nz' = k\nk = 0\nz(0) = 0", events, 3, times=[0, 1, 3])
    assert found.to_frame().to_numpy()[:, 1:] == pytest.approx(
        np.array([[1, 3, 0], [5, 6, 0], [5, 6, 4]])
    )


def test_time_goes_on_across_events():
    found = run("x' = cos(t)\nx(0) = 0", "every 0.7: x = x + t", 3)
    assert found["x"][-1] == pytest.approx(math.sin(3) + 7, rel=1e-7)


def test_a_cull_in_a_trough_below_the_smallest_double_is_remembered():
    found = run("x' = x*if(t < 10, -100, 100)", "at 10: x = x/2", 20)
    assert found["x"][-1] == pytest.approx(0.5, rel=1e-5)


def test_a_population_can_be_introduced_and_is_never_made_negative():
    assert run("x' = x\nx(0) = 0", "at 9: x = 1")["x"][-1] == pytest.approx(math.e)
    emptied = run("x' = x*(1 - x)", "at 1: x = x - 5")
    assert emptied["x"][-1] == 0 and "real: x" in str(emptied)
    assert run("x' = -x\nreal: x", "at 9: x = -1")["x"][-1] == pytest.approx(-1 / math.e)


@pytest.mark.parametrize("text", ["x' = x*(t - 5)", "x' = 1e-12 + x*(t - 5)"])
def test_a_threshold_works_without_noise(text):
    found = run(text, None, threshold={"x": math.exp(-8)})
    assert found.jumps == [{"t": pytest.approx(2), "events": [], "extinct": ["x"]}]
    assert found["x"][-1] == 0


@pytest.mark.parametrize(
    ("text", "event", "end"),
    [
        ("y' = v\nv' = -2\nv(0) = 0", "when y < 0: v = -0.5*v", 3),
        ("x' = 1", "when x > 2: x = 2", 1),
        ("x' = 1", "every 1e-9: x = 0", 0),
    ],
)
def test_an_event_that_fires_without_end_is_stopped_and_named(text, event, end):
    with pytest.warns(UserWarning, match="without end"):
        found = run(text, event)
    assert event in found.problem and found.t[-1] == pytest.approx(end, abs=1e-4)


def test_a_later_failure_is_reported_at_its_own_time():
    with pytest.warns(UserWarning, match="without bound.*t = 6"):
        run("x' = k*x^2\nk = 0", "at 5: k = 1")
    with pytest.warns(UserWarning, match="no finite value.*t = 2"):
        run("x' = 0", "at 2: x = 1/(x - 1)")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--event", "y = 1"], "is not an event"),
        (["--event", "at 5: z = 1"], "no parameter or variable 'z'"),
        (["--event", "at 5: y = y/"], "the text ends"),
        (["--event", "at -1: y = 1"], "cannot be negative"),
        (["--event", "every 0: y = 1"], "greater than 0"),
        (["--event", "at x: y = 1"], "only on parameters"),
        (["--event", "when y: y = 1"], "compares two things"),
        (["--event", "when 0 < y < 1: y = 1"], "with and"),
        (["--event", "at 1: y = __import__('os')"], "cannot be used"),
        (["--environmental", "lambda=1"], "is for a variable"),
        (["--demographic", "x=-1"], "cannot be negative"),
        (["--threshold", "x"], "NAME=VALUE"),
        (["--runs", "0"], "whole number"),
        (["--seed", "1.5"], "whole number"),
    ],
)
def test_bad_settings_get_one_line(words, cause):
    status, out, err = command("ensemble", "commensalism", *words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_the_commands():
    culled = command_json("simulate", "commensalism", "--event", "at 100: y = y/10")
    assert culled["states"]["y"][-1] < 1e-6 and culled["jumps"][0]["t"] == 100
    words = [
        "ensemble",
        "commensalism",
        "--runs",
        40,
        "--environmental",
        "y=0.1",
        "--threshold",
        "y=0.01",
    ]
    found = command_json(*words)
    assert found == command_json(*words) != command_json(*words, "--seed", 2)
    assert len(found["t"]) == len(found["mean"]["x"]) == len(found["quantiles"]["x"]["0.5"])
    assert found["extinct_interval"]["y"][-1][0] < found["extinct"]["y"][-1] > 0.2
