"""The Jacobian in symbols and in numbers, and what follows from it."""

import math

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.links.state import read_link
from nullcline.components.panels.frame import frame
from nullcline.components.panels.reply import Request
from nullcline.components.panels.selection import selected, selection_of
from nullcline.components.panels.working import working
from nullcline.models.expressions.jacobian import symbolic_jacobian
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import Call, Negation, Operation
from nullcline.solver.compilation.dynamics import Dynamics
from tests.support import VARIANTS, make_model, random_scenario, seeded

AWKWARD = [
    make_model({"x": "abs(x - 2)*sqrt(y) - x^1.5/3", "y": "max(x, y)/2 - atan2(y, x) + 2^(-x)"}),
    make_model(
        {"x": "-f(x*y)/f(y) + K", "y": "ln(x)*exp(-a*y) - f(f(x))"},
        {"a": 0.3},
        definitions={"f(u)": "u/(a + u*y)", "K": "a*x^2*y"},
    ),
]


def written_out(node, where):
    if node in where:
        return where[node]
    match node:
        case Call(name, arguments):
            return Call(name, tuple(written_out(each, where) for each in arguments))
        case Negation(operand):
            return Negation(written_out(operand, where))
        case Operation(sign, left, right):
            return Operation(sign, written_out(left, where), written_out(right, where))
    return node


@pytest.mark.parametrize(
    "model", [*map(nc.load, VARIANTS), *AWKWARD], ids=[*VARIANTS, "corners", "nested"]
)
def test_the_jacobian_in_symbols_agrees_with_differences(model):
    jacobian, scenario = symbolic_jacobian(model), random_scenario(model, seeded("jacobian"), 3)
    dynamics, state = Dynamics(scenario.frozen_at(1.0)), np.array(scenario.start) + 0.1
    texts = [unparse(written_out(e, dict(jacobian.where))) for row in jacobian.rows for e in row]
    steps = np.diag(1e-6 * state)
    differences = (dynamics.velocities(state + steps) - dynamics.velocities(state - steps)).T / (
        2e-6 * state
    )
    assert dynamics.evaluate(tuple(texts), state)[0] == pytest.approx(
        differences.ravel(), rel=1e-5, abs=1e-7
    )


def test_it_reads_as_the_papers_write_it():
    rows = symbolic_jacobian(nc.load("group-defense")).rows
    assert [unparse(entry) for entry in rows[1]] == ["e*V*f′(U)", "e*f(U) - m"]


def traces_of(plot):
    return {trace["uid"]: trace for trace in plot["data"]}


def test_the_centre_of_lotka_and_volterra():
    plots = working(read_link("climate", "alpha=2&page.focus=eigenvalues"), Request(path="")).plots
    eigenvalues = traces_of(plots["eigenvalues"])["eigenvalues"]
    assert sorted(eigenvalues["y"]) == pytest.approx([-math.sqrt(8), math.sqrt(8)])
    plane = traces_of(plots["trace-determinant"])
    assert (plane["place"]["x"][0], plane["place"]["y"][0]) == pytest.approx((0, 8))
    # As α runs over its slider, from 0.1 to 4, the determinant is 4 α.
    assert (plane["path"]["y"].min(), plane["path"]["y"].max()) == pytest.approx((0.4, 16), rel=0.1)


def test_a_selection_keeps_to_its_equilibrium_as_the_slider_moves():
    state = read_link("commensalism", "")
    saddle, focus = sorted(
        (e for e in state.equilibria if e.present.all()), key=lambda e: e.state[1]
    )

    def kinds(e):
        links = (f"phase.selected={selection_of(e, state)}&lambda={x}" for x in (4, 4.6, 12))
        return [
            found and found.kind
            for found in (selected(read_link("commensalism", q)) for q in links)
        ]

    assert kinds(saddle) == [None, "saddle", "saddle"]
    assert kinds(focus) == [None, "stable focus", "unstable focus"]


def test_eigenvectors_lie_along_a_linear_systems_straight_orbits():
    link = nc.link(nc.parse("x' = x + 2*y\ny' = 3*x\nx(0) = -1\ny(0) = -1"), base="")
    path, _, query = link.partition("?")
    state = read_link(path, f"{query}&phase.selected=odd:0,0&phase.zoom=-2:2,-3:3")
    traces = traces_of(frame(state, Request(path="")).plots["phase-portrait"])
    slopes = {t["name"]: t["y"][0] / t["x"][0] for uid, t in traces.items() if "eigenvector" in uid}
    assert slopes == pytest.approx({"eigenvector of 3": 1, "eigenvector of −2": -1.5})


@pytest.mark.parametrize(
    ("link", "count"),
    [
        ("kem-kem?O=1", 4),
        ("kem-kem?F=0&phase.plane=T,S", 3),
        ("climate/warming?time.cursor=50", 2),
        (nc.link(nc.parse("S' = g*I - b*S*I\nI' = b*S*I - g*I\nb = 2\ng = 1"), base=""), 1),
        (nc.link(nc.parse("x' = 1 - x"), base=""), 1),
    ],
)
def test_other_models_have_their_eigenvalues(link, count):
    path, _, query = link.partition("?")
    plots = working(read_link(path, f"{query}&page.focus=jacobian"), Request(path="")).plots
    assert traces_of(plots["eigenvalues"])["eigenvalues"]["x"].size == count
    assert bool(plots["trace-determinant"]) == (count == 2)
