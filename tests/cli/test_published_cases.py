"""Models that are not ours, with values from AUTO-07p, SciPy or a closed form."""

import json

import pytest

from tests.support import DATA, command_json

FOLDER = DATA / "published"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


def cases(name):
    chosen = [case for case in CASES if case["command"] == name]
    ids = [f"{case['model'][:-5]}-{'-'.join(case.get('vary', case['set']))}" for case in chosen]
    return pytest.mark.parametrize("case", chosen, ids=ids)


def run(case, *more):
    settings = [word for name, x in case["set"].items() for word in ("--set", f"{name}={x}")]
    return command_json(case["command"], FOLDER / case["model"], *settings, *more)


@cases("equilibria")
def test_equilibria(case):
    found = run(case)["equilibria"]
    assert len(found) == len(case["equilibria"])
    for expected in case["equilibria"]:
        state = pytest.approx(expected["state"], rel=case["tolerance"], abs=1e-12)
        assert [e["stable"] for e in found if e["state"] == state] == [expected["stable"]]


@pytest.mark.slow
@cases("bifurcate")
def test_bifurcate(case):
    ranges = [w for name, (lo, hi) in case["vary"].items() for w in ("--vary", f"{name}={lo}:{hi}")]
    result = run(case, *ranges)
    left = result["points"] + result["cycle_pitchforks"]
    assert not {point["kind"] for point in left} & set(case.get("absent_kinds", ()))
    for expected in case["points"]:
        place = pytest.approx(expected["parameters"], rel=case["tolerance"], abs=1e-9)
        matches = [p for p in left if (p["kind"], p["parameters"]) == (expected["kind"], place)]
        assert matches, (expected, [(p["kind"], p["parameters"]) for p in left], result["problems"])
        assert matches[0]["detail"] == expected.get("detail", matches[0]["detail"])
        left.remove(matches[0])
    if case["complete"]:
        assert left == [] and result["problems"] == []


@cases("attractors")
@pytest.mark.slow
def test_attractors(case):
    result = run(case)
    kinds = sorted(attractor["kind"] for attractor in result["attractors"])
    assert kinds == ["cycle"] + ["equilibrium"] * case["equilibria"] and not result["undecided"]
    (cycle,) = [attractor for attractor in result["attractors"] if attractor["kind"] == "cycle"]
    assert cycle["period"] == pytest.approx(case["cycle"]["period"], rel=case["tolerance"])
    for side in ("min", "max"):
        measured = {name: cycle[side][name] for name in case["cycle"][side]}
        assert measured == pytest.approx(case["cycle"][side], rel=case["tolerance"], abs=1e-8)


def test_the_saddle_beside_a_pole_is_found():
    found = command_json("equilibria", DATA / "awkward" / "missed-saddle.ode")["equilibria"]
    (inner,) = [e for e in found if min(e["state"].values()) > 0]
    assert inner["state"] == pytest.approx({"x": 0.18849, "y": 0.36439}, rel=1e-4)


@pytest.mark.slow
def test_an_endless_winding_branch_is_cut_short_and_says_so():
    values = ("c_DB=1.032", "s=4.496", "m=0.3117", "r_D=0.3715", "r_B=2.613", "e_B=0.2843")
    settings = [word for value in values for word in ("--set", value)]
    result = command_json("bifurcate", "kleptoparasitism/contest", *settings, "--vary", "K_D=0.2:3")
    assert {"fold", "homoclinic", "period-doubling"} <= {p["kind"] for p in result["points"]}
    assert any("limit of work" in problem for problem in result["problems"])
