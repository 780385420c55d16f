"""The same model, written another way, gives the same answers."""

import re
import tomllib
from functools import cache

import numpy as np
import pytest
import tomli_w

import nullcline as nc
from tests.support import DATA

CASES = {
    "rm": ("K", 0.5, 10),
    "pp2": ("q", 0, 1),
    "allee": ("m", 0.3, 1.2),
    "budworm": ("r", 0.1, 1),
    "brusselator": ("b", 0.1, 5),
    "fhn": ("I", 0, 2),
    "bautin": ("mu", -1, 1),
    "seir": ("beta", 1e-8, 1e-6),
    "hastings": ("b1", 2, 2.35),
}
VALUES = {"hastings": {"b1": 2.2}}


def rescaled(factor, ranges=True):
    def change(table):
        name = list(table["equations"])[-1]
        equations = {
            n: re.sub(rf"\b{name}\b", f"({name}/{factor})", text)
            for n, text in table["equations"].items()
        }
        table["equations"] = equations | {name: f"{factor}*({equations[name]})"}
        variable = table["variables"][name]
        variable["value"] *= factor
        variable["range"] = [end * factor for end in variable["range"]]
        if not ranges:
            del variable["range"]
        return {name: factor}, 1

    return change


def retimed(factor):
    def change(table):
        table["equations"] = {n: f"{factor}*({text})" for n, text in table["equations"].items()}
        return {}, 1 / factor

    return change


def reordered(table):
    table["equations"] = dict(reversed(table["equations"].items()))
    return {}, 1


def undeclared(table):
    for variable in table["variables"].values():
        variable.pop("domain", None)
    return {}, 1


def widened(table):
    for variable in table["variables"].values():
        variable["range"] = [200 * end for end in variable["range"]]
    return {}, 1


CHANGES = {
    "larger": rescaled(1e6),
    "smaller": rescaled(1e-6),
    "larger with no range": rescaled(1e9, ranges=False),
    "smaller with no range": rescaled(1e-6, ranges=False),
    "faster": retimed(1e4),
    "slower": retimed(1e-4),
    "reordered": reordered,
    "undeclared": undeclared,
    "widened": widened,
}


@cache
def answers(name, change=None):
    """In the original's units and order."""
    table = tomllib.loads((DATA / "published" / f"{name}.toml").read_text("utf-8"))
    variables = list(table["equations"])
    populations = [n for n in variables if "domain" in table["variables"][n]]
    factors, time = CHANGES[change](table) if change else ({}, 1)
    model, (varied, *ends), values = nc.parse(tomli_w.dumps(table)), CASES[name], VALUES.get(name)

    def state(named):
        return [named[n] / factors.get(n, 1) for n in variables]

    def in_order(rows):
        return sorted(rows, key=lambda row: (row[0], np.round(row[1], 5).tolist()))

    resting = [e for e in nc.equilibria(model, values) if all(e.state[n] >= 0 for n in populations)]
    found, diagram = nc.attractors(model, values), nc.bifurcate(model, values, vary={varied: ends})
    return {
        "equilibria": in_order((e.kind, state(e.state)) for e in resting),
        "attractors": in_order((a.kind, [*state(a.max), (a.period or 0) / time]) for a in found),
        "points": in_order(
            (f"{p.kind} {p.detail}", [p.parameters[varied]]) for p in diagram.points
        ),
        "doubts": (found.undecided, found.unbounded, found.closed_orbits, diagram.problems),
    }


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", CASES)
def test_no_answer_changes(name, change):
    before, after = answers(name), answers(name, change)
    assert after["doubts"] == before["doubts"] == (False, False, False, [])
    for key in ("equilibria", "attractors", "points"):
        expected = [
            (kind, pytest.approx(values, rel=2e-5, abs=1e-9)) for kind, values in before[key]
        ]
        assert after[key] == expected
