"""What the page draws and says of disturbed and noisy runs."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.links.settings import write_query
from nullcline.components.links.state import read_link
from nullcline.components.panels.frame import frame
from nullcline.components.panels.reply import Request
from tests.support import VARIANTS

CULL = write_query({"events.list": "at 100: y = y/10", "page.tab": "chance"})


def test_the_sentence_is_about_the_disturbed_run(ask):
    assert ask("outlook", "commensalism", CULL)["slots"]["sentence"] == (
        "After the event at t = 100, this run leads to prey alone. "
        "Undisturbed, it would lead to steady coexistence."
    )
    slots = ask("frame", "commensalism", CULL)["slots"]
    assert "undisturbed" in slots["undisturbed"] and "undisturbed" in slots["phase-note"]
    assert ask("frame", "commensalism")["slots"]["undisturbed"] == ""
    lost = ask("outlook", "climate", "noise.threshold.F=0.05")["slots"]["sentence"]
    assert "Extinct by the threshold: foxes at t = " in lost


def test_a_drag_gets_a_preview_and_rest_gets_every_run(ask):
    query = "noise.demographic.F=0.01&noise.runs=300&page.tab=chance"
    replies = [ask("noise", "climate", query, stage=k) for k in range(3)]
    assert [r["pending"] for r in replies] == ["50 of 300 runs…", "200 of 300 runs…", ""]
    dragged = ask("noise", "climate", query, dragging=True)
    assert dragged["pending"] == "" and dragged["slots"] == replies[0]["slots"]


@pytest.mark.parametrize("path", [*VARIANTS, "x' = a - x^2", "x' = -y\ny' = x", "x' = x^2*k"])
@pytest.mark.slow
def test_the_whole_tab_works_on_every_model(ask, path):
    model = nc.parse(path) if "=" in path else nc.load(path)
    first = next(iter(model.variables))
    settings = {"events.list": f"at 0.5: {first} = {first}/2", f"noise.environmental.{first}": 0.02}
    settings |= {"page.tab": "chance", "ramp.run": "on", "noise.risk": "on", "noise.runs": 3}
    address, _, source = nc.link(model, base="").partition("?")
    query = f"{source}&{write_query(settings)}".lstrip("&")
    for lane in ("frame", *ask("frame", address, query)["extra"]["lanes"]):
        assert "error" not in ask(lane, address, query), lane


def text_of(part):
    if isinstance(part, dict):
        return text_of(part["props"].get("children")) + " " * (part["type"] in ("Td", "P"))
    return "".join(map(text_of, part)) if isinstance(part, list) else part or ""


@pytest.fixture
def tab(ask):
    """A lane's reply for typed equations, with the tab open and all of it switched on."""

    def answer(lane, equations, query=""):
        address, _, source = nc.link(nc.parse(equations), base="").partition("?")
        return ask(lane, address, f"{source}&page.tab=chance&ramp.run=on&noise.risk=on&{query}")

    return answer


LOGISTIC, GROWTH = "x' = r*x*(1 - x)\nx(0) = 500", "x' = x*(r - x)\nx(0) = 500"
ALLEE = "x' = r*x*(x/A - 1)*(1 - x/K) - 0.1*x\nr = 1\nA = {}\nK = {}\nx(0) = {}"


@pytest.mark.parametrize(
    ("equations", "query", "is_lost"),
    [
        (LOGISTIC, "diagram.range=0.5:2", False),
        (LOGISTIC, "diagram.range=0.5:2&ramp.direction=down&ramp.trickle=0", False),
        ("x' = r*x*(1 + 2*sin(t) - x)\nx(0) = 5000", "diagram.range=0.5:2", False),
        # It is lost at the near end, and returns to far less than its start.
        (GROWTH, "diagram.range=-1:1", False),
        # It holds its own at the near end, and is lost later.
        (GROWTH, "diagram.range=-1:1&ramp.direction=down&ramp.trickle=0", False),
        (GROWTH, "diagram.range=-2:-1", True),
        # It grows again, but from such a depth that it is never seen.
        (GROWTH, "diagram.range=-1:0.1&ramp.trickle=0&ramp.speed=0.2", True),
        (ALLEE.format(2e8, 1e9, 9e8), "diagram.range=0:1", True),
        (ALLEE.format(2e-10, 1e-9, 9e-10), "diagram.range=0:1", True),
    ],
)
def test_a_species_is_lost_from_the_outset_only_if_it_dies_out(tab, equations, query, is_lost):
    note = tab("ramp", equations, query)["slots"]["ramp-note"]
    assert ("Lost before the parameter moves" in note) == is_lost
    assert not (is_lost and "scarce" in note)


def test_a_peak_of_immigrants_alone_is_no_arrival(tab):
    query = "diagram.range=-100:-0.1&x=0"
    assert "scarce" not in tab("ramp", GROWTH, query)["slots"]["ramp-note"]


@pytest.mark.parametrize(
    ("equations", "query", "said"),
    [
        ("x' = a + x^2\nx(0) = -1", "diagram.range=-1:1", "without bound: the run stops at a = 0."),
        ("x' = a + x^2\nx(0) = 2", "diagram.range=-1:1", "the run stops before it sets out."),
        ("x' = -x\ny' = sqrt(1 - a) - y", "diagram.range=0:2", "for y has no finite value"),
    ],
)
def test_a_ramp_that_stops_says_why_and_where(tab, equations, query, said):
    assert said in tab("ramp", equations, query)["slots"]["ramp-note"]


def test_a_tip_names_the_state_beyond_the_boundary(tab):
    # One of the pushes that are tried lands exactly on the unstable state at 0.3.
    said = text_of(tab("tipping", "x' = x*(x/0.3 - 1)*(1 - x)\nx(0) = 1")["slots"]["tipping"])
    assert "0.3 leads to a steady state, at x = 1 " in said
    assert "No loss was tried that takes x to 0 or below." in said


def test_a_share_that_cannot_change_is_explained(tab):
    model = "x' = x*(1 - x)\ny' = y*(x - m)\nz' = -z\nm = 2\nx(0) = 1\ny(0) = 0\nz(0) = 1"
    for lane, slot in (("noise", "extinction-note"), ("risk", "risk-note")):
        note = tab(lane, model, "noise.demographic.x=0.01&noise.runs=10")["slots"][slot]
        assert "Absent from the start: y." in note and "no decline of z counts" in note
    assert "nothing to count" in tab("risk", "x' = -a - x")["slots"]["risk-note"]


def test_a_total_that_is_not_kept_is_pointed_out(tab):
    model = "S' = I - b*S*I\nI' = b*S*I - I\nb = 2\nS(0) = 0.9\nI(0) = 0.1"
    noisy = tab("noise", model, "noise.environmental.I=0.1&noise.runs=10")
    assert "changes a total" in noisy["slots"]["noise-summary"]
    assert "add to a total" in tab("ramp", model)["slots"]["ramp-note"]
    assert "add to a total" not in tab("ramp", model, "ramp.trickle=0")["slots"]["ramp-note"]


@pytest.mark.parametrize("equations", ["x' = 1 - x", "x' = 1 - x\ny' = x - y\nz' = y - z"])
def test_a_jump_is_no_part_of_the_run_on_a_line_or_in_space(equations):
    model = nc.parse(equations)
    address, _, source = nc.link(model, base="").partition("?")
    query = write_query({"events.list": "at 50: x = 3", "phase.plane": ",".join(model.variables)})
    state = read_link(address, f"{source}&{query}")
    figure = frame(state, Request(path="")).plots["phase-portrait"]
    run, jump = (
        np.asarray(next(t["x"] for t in figure["data"] if t["uid"] == uid))
        for uid in ("trajectory", "jumps")
    )
    (gap,) = np.flatnonzero(np.isnan(run))
    assert [run[gap - 1], run[gap + 1]] == pytest.approx([1, 3])
    assert jump[[0, -2]] == pytest.approx([1, 3])


@pytest.mark.parametrize(
    ("event", "ending"), [("x = 1.5", "a steady state (x = 1)."), ("x = 2.5", "a steady state.")]
)
def test_a_run_that_tips_does_not_read_like_the_undisturbed_one(tab, event, ending):
    query = write_query({"events.list": f"at 5: {event}"})
    reply = tab("outlook", "x' = (1 - x)*(x - 2)*(x - 3)\nx(0) = 4", query)
    assert f"this run leads to {ending} Undisturbed" in reply["slots"]["sentence"]
