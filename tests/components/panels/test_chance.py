"""What the page draws and says of disturbed and noisy runs."""

import pytest

import nullcline as nc
from nullcline.components.links.settings import write_query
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
