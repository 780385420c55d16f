"""Models that are not ours, with values from AUTO-07p, SciPy or a closed form."""

import json

import pytest

from tests.support import DATA, command_json

FOLDER = DATA / "published"
CASES = json.loads((FOLDER / "cases.json").read_text())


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
        # The references hold no curves of cycles.
        assert left == []
        assert [p for p in result["problems"] if "curve of folds of cycles" not in p] == []


@cases("attractors")
def test_attractors(case):
    result = run(case)
    kinds = sorted(attractor["kind"] for attractor in result["attractors"])
    assert kinds == ["cycle"] + ["equilibrium"] * case["equilibria"] and not result["undecided"]
    (cycle,) = [attractor for attractor in result["attractors"] if attractor["kind"] == "cycle"]
    assert cycle["period"] == pytest.approx(case["cycle"]["period"], rel=case["tolerance"])
    for side in ("min", "max"):
        measured = {name: cycle[side][name] for name in case["cycle"][side]}
        assert measured == pytest.approx(case["cycle"][side], rel=case["tolerance"], abs=1e-8)
