"""The sentence and the diagram are about the run on screen."""

import re

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.links.state import read_link
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.headline import _course_of, headline
from nullcline.components.panels.reply import Request

LOTKA_VOLTERRA = "x' = x - x*y\ny' = x*y - y\n"
HARVEST = "N' = 0.5*N*(1 - N/100) - 8\npopulations: N\n"
SIR = """S' = mu - b*S*I - mu*S
I' = b*S*I - (g + mu)*I
mu = 0.1
b = 3
g = 1
populations: S, I
"""


def state_at(link):
    if "\n" in link:
        link = nc.link(nc.parse(link), base="")
    return read_link(*link.partition("?")[::2])


@pytest.mark.parametrize(
    ("link", "pattern"),
    [
        ("commensalism?lambda=3", r"The long-run outcome is prey alone\."),
        ("kleptoparasitism?lambda=0.5", r"The long-run outcome is a steady state without wolves\."),
        ("commensalism", r"Two outcomes are possible: prey alone, or steady coexistence;.*"),
        ("climate", r"Orbits are closed.*"),
        ("commensalism?lambda=6", r".*cycling coexistence \(period 23\.3 time units\); this.*"),
        (
            "kem-kem?F=0&O=0",
            r"With no fishes.* other theropods alone\. A few fishes could invade\.",
        ),
        ("kem-kem/no-dmi?F=0", r"With no fishes at the start.* A few fishes could not invade\."),
        ("commensalism?y=0&e=1.11", r"With no predators.* A few predators could invade\."),
        ("commensalism?y=0&e=1.09", r"With no predators.* A few predators could not invade\."),
        ("commensalism/starter?y_1=0", r".*a cycle.* A few main predators could invade\."),
        ("commensalism/starter?y_2=0&y_1=1&x=1.5", r".*a cycle.* A few starter .* not invade\."),
        ("climate/warming?w=0", r"In the 100 years shown: fruit flies down from 80 to 46\.5;.*"),
        ("climate/warming", r".*to 20\.6; spiders up to 40\.9 at t = 50.* about 11,000 years.*"),
        ("group-defense?nu=1.36&C=24.2", r"In the 400 years shown: .*period 10,700 years.*"),
        (
            "climate/allee-prey?A=10&time.span=400",
            r".*foxes gets as low as \de−1\d\d: a real one .*",
        ),
        ("climate/allee-prey?K=off&time.span=30", r"In the 30 time .*without bound.*be gone\."),
        ("group-defense?C=24.35", r"The long-run outcome is prey alone\."),
        (LOTKA_VOLTERRA + "x(0) = 440", r".*On the way x gets as low as \de−1[89]\d, from which.*"),
        ("x' = x*(2 - x - y)\ny' = y*(x - 1)\ny(0) = 0", r"With y = 0 .* A little y would grow\."),
        ("x' = x*(1 - x)\nx(0) = 1e-200\n", r"In the .* The run needs about 460 time units .*"),
        (
            HARVEST + "N(0) = 30",
            r"Two outcomes .*, or a collapse to 0; this start leads to a steady.*",
        ),
        (HARVEST + "N(0) = 19", r"Two outcomes .*; this start leads to a collapse to 0\."),
        (HARVEST.replace("8", "13"), r"The long-run outcome is a collapse to 0\."),
        (SIR, r"The long-run outcome is a steady state\."),
        (SIR + "I(0) = 0", r"With I = 0 at the start.* A little I would grow\."),
        ("dN/dt = r*N*(1 - N/K) - H\nH = 5\nr = 1\nK = 1", r".*a fall without bound\."),
    ],
)
def test_the_sentence(link, pattern):
    with np.errstate(all="ignore"):
        assert re.fullmatch(pattern, headline(state_at(link))[0])


@pytest.mark.parametrize(
    ("early", "late", "told"),
    [
        (1, 1, "swinging between 4 and 6"),
        (1, 2, "swinging between 3 and 7"),
        (2, 1, "swinging between 4 and 6 in the second half"),
    ],
)
def test_swings_that_were_wider_at_first_are_not_told_of_the_whole_run(early, late, told):
    times = np.linspace(0, 10, 1001)
    values = 5 + np.where(times < 5, early, late) * np.sin(2 * np.pi * times)
    assert _course_of(times, values) == told


def test_swings_after_a_cull_leave_out_the_deeper_dip_before_it():
    link = "commensalism?link.version=2&events.list=at 100: y = y/2&noise.threshold.y=0.01"
    assert "prey swinging between 1.71 and 2.04 in the second half;" in headline(state_at(link))[0]


def test_the_diagram_leaves_out_a_species_that_starts_absent():
    state = state_at("kem-kem/dmi?O=0&F=0&phase.plane=T,S&diagram.vary=p&diagram.show=T")
    reply = bifurcation(state, Request(path="", stage=1))
    stable = next(t for t in reply.plots["bifurcation"]["data"] if t["uid"] == "stable-T")
    alive = stable["y"] > 0
    end = nc.simulate("kem-kem", {"O": 0, "F": 0}, until=1000)["T"][-1]
    order = stable["x"][alive].argsort()
    assert np.interp(20, stable["x"][alive][order], stable["y"][alive][order]) == pytest.approx(
        end, rel=1e-3
    )
    assert reply.slots["diagram-note"] == "With no fishes, as in this run."
    assert [e.state[2] for e in state.equilibria if e.stable] == pytest.approx([end], rel=1e-6)


def test_the_api_and_a_portrait_of_the_absent_species_keep_the_whole_community():
    assert len(state_at("commensalism?y=0").equilibria) == 4
    figure = nc.bifurcate("commensalism", {"y": 0}, vary={"lambda": (0, 12)}).plot()
    assert len(next(trace for trace in figure.data if trace.uid == "points").x) == 3


def test_a_diagram_far_from_the_run_says_so():
    assert "far from" in headline(state_at("climate/warming"))[1]
    assert headline(state_at("commensalism"))[1] == ""


@pytest.mark.slow
def test_a_model_too_large_to_search_in_full_says_so():
    text = "".join(f"x{k}' = x{k}*(1 - x{k} - 0.3*x{(k + 1) % 14})\n" for k in range(14))
    assert "some outcomes may be missed" in headline(state_at(text))[0]
    found = nc.equilibria(nc.parse(text))
    assert "16,384 combinations" in str(found) and "left_out" in found.to_dict()
    assert "left_out" not in nc.equilibria("kem-kem").to_dict()
