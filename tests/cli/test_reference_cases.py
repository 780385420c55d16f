"""Cases computed independently with SciPy (DOP853, rtol 1e-12) and AUTO-07p."""

import json
from pathlib import Path

import pytest

from tests.support import command_json

CASES = json.loads((Path(__file__).parent / "reference_cases.json").read_text("utf-8"))


def cases(name):
    chosen = [case for case in CASES if case["command"] == name]
    return pytest.mark.parametrize("case", chosen, ids=[case["model"] for case in chosen])


def run(case, *more):
    settings = [word for name, x in case["set"].items() for word in ("--set", f"{name}={x}")]
    return command_json(case["command"], case["model"], *settings, *more)


@cases("simulate")
def test_simulate(case):
    result = run(case, "--until", case["until"])
    assert result["t"][-1] == case["until"]
    final = {name: values[-1] for name, values in result["states"].items()}
    assert final == pytest.approx(case["final"], rel=1e-4, abs=1e-8)


@cases("equilibria")
def test_equilibria(case):
    found = run(case)["equilibria"]
    assert len(found) == len(case["equilibria"])
    for expected in case["equilibria"]:
        state = pytest.approx(expected["state"], rel=1e-6, abs=1e-12)
        assert [e["stable"] for e in found if e["state"] == state] == [expected["stable"]]


@cases("bifurcate")
@pytest.mark.slow
def test_bifurcate(case):
    ranges = [w for name, (lo, hi) in case["vary"].items() for w in ("--vary", f"{name}={lo}:{hi}")]
    result = run(case, *ranges)
    assert result["problems"] == []
    for expected in case["points"]:
        place = pytest.approx(expected["parameters"], rel=2e-5)
        assert [p["kind"] for p in result["points"] if p["parameters"] == place] == [
            expected["kind"]
        ]
    if case["complete"]:
        assert len(result["points"]) == len(case["points"])


@cases("attractors")
def test_attractors(case):
    found = run(case)["attractors"]
    kinds = sorted(attractor["kind"] for attractor in found)
    assert kinds == ["cycle"] + ["equilibrium"] * case["equilibria"]
    (cycle,) = [attractor for attractor in found if attractor["kind"] == "cycle"]
    for measure, expected in case["cycle"].items():
        assert cycle[measure] == pytest.approx(expected, rel=1e-4, abs=1e-8)
