"""Events and noise in model files, typed text, XPPAUT's files, links and exports."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.links.settings import write_query
from nullcline.components.links.state import read_link
from nullcline.models.formats.files import model_as_toml, model_from_bytes
from nullcline.models.formats.typed import model_as_text
from nullcline.solver.integration.disturbed import run_of, sampled_run
from tests.xppaut import run_xppaut

TYPED = "x' = r*x*(1 - x) + s*x*w\nh = 0.3\nevery 2: x = (1 - h)*x  # a harvest\nwiener: w\n"
SETTINGS = {
    "events.list": "at 0: x = 1.9; every 30.01: x = 0.9*x; "
    "when y > 0.7: y = y - K/50; at 150.03: c = 1.1",
    "noise.threshold.y": "0.01",
}
QUERY = write_query(SETTINGS)


def test_typed_events_and_noise_survive_the_editor_and_a_file():
    model = nc.parse(TYPED)
    assert list(model.parameters) == ["r", "s", "h"] and str(model.diffusion) == "(s*x,)"
    assert model_as_toml(model).startswith("format = 2")
    for again in (nc.parse(model_as_text(model)), nc.parse(model_as_toml(model))):
        assert (again.disturbances, again.diffusion) == (model.disturbances, model.diffusion)
    assert (
        "undisturbed" in str(nc.equilibria(model)) and nc.attractors(model).to_dict()["undisturbed"]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = -x\nat 1: x = X/2", "Line 2.*uses X, which needs a value"),
        ("x' = -x\nat 1: x = x/", "Line 2.*the text ends"),
        ("x' = w^2\nwiener: w", "not linear"),
        ("x' = (w > 0)\nwiener: w", "not linear"),
        ("x' = -x\nwiener: x", "two different things"),
        (model_as_toml(nc.parse(TYPED)).replace("format = 2", "format = 1"), "format = 2"),
    ],
)
def test_what_cannot_be_read_says_why(text, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.parse(text)


def test_only_what_uses_them_has_the_new_versions():
    assert model_as_toml(nc.load("climate")).startswith("format = 1")
    assert nc.link("climate", {"R": 3}).endswith("?R=3")
    state = read_link("commensalism", QUERY)
    assert state.settings.changed == SETTINGS | {"link.version": "2"}
    assert read_link("commensalism", write_query(state.settings.changed)).scenario == state.scenario


@pytest.mark.parametrize(
    "setting", ["events.list=soon", "noise.threshold.y=-1", "noise.runs=1e9", "ramp.speed=0"]
)
def test_a_bad_setting_spoils_no_other(setting):
    settings = read_link("commensalism", f"x=3&{setting}").settings
    assert list(settings.problems) == [setting.partition("=")[0]] and settings.changed == {"x": "3"}


def test_a_pin_keeps_its_own_events():
    pinned = write_query({"ghost.values": "no-change", "ghost.disturbances": QUERY})
    assert read_link("commensalism", pinned).ghost == read_link("commensalism", QUERY).scenario


def test_every_export_gives_the_same_run(ask, tmp_path):
    scenario = read_link("commensalism", QUERY).scenario
    ours = run_of(scenario)
    assert {len(jump.lost) for jump in ours.jumps} == {0, 1} and len(ours.jumps) > 9

    def exported(kind):
        return ask("export", "commensalism", QUERY, name=kind)["extra"]["text"]

    assert nc.simulate(nc.parse(exported("toml")))["y"] == pytest.approx(ours.states[:, 1])
    exec(exported("api"), names := {})
    assert names["run"]["y"] == pytest.approx(ours.states[:, 1])
    exec(exported("py"), names := {"__name__": "script"})
    times = np.linspace(0.5, 199.5, 200)
    expected = sampled_run(scenario, times).states
    theirs = np.array([np.interp(times, names["solution"].t, y) for y in names["solution"].y]).T
    assert theirs == pytest.approx(expected, abs=1e-6)
    rows = run_xppaut(exported("ode"), tmp_path)
    assert rows[5::10, 1:3] == pytest.approx(expected, abs=2e-3)


def test_exported_noise_is_read_back_as_the_same_terms(ask):
    query = "noise.environmental.R=0.1&noise.environmental.F=0.2"
    text = ask("export", "climate", query, name="ode")["extra"]["text"]
    factors = model_from_bytes(text.encode(), "noisy.ode").diffusion
    assert [float(g.subs({"R": 3, "F": 5})) for g in factors] == pytest.approx([0.3, 0, 0, 1])


@pytest.mark.parametrize(
    "lines",
    [
        "global 1 x-1.5 {x=.25;y=x+y}",
        "global -1 {1.5-x} {a=a*1.3;x=-1}",
        "global 0 t {y=2}\nglobal 1 t-3.013 {y=0}",
        "global 1 x-1.5 {x=0;y=y+1}\nglobal 1 y-1.2 {y=-1}",
    ],
)
def test_globals_act_as_in_xppaut(lines, tmp_path):
    text = f"x'=a\ny'=-y/9\npar a=.937\ninit x=.1,y=.5\n{lines}\n@ total=8,dt=.001,nout=100\ndone\n"
    rows = run_xppaut(text, tmp_path)[1:]
    run = sampled_run(model_from_bytes(text.encode(), "a.ode").defaults(), rows[:, 0])
    assert run.jumps and run.states == pytest.approx(rows[:, 1:3], abs=1e-3)


def test_wiener_has_xppauts_variance(tmp_path):
    text = "wiener w\nx'=-2*x+s*w\npar s=.5\n@ total=2000,dt=.005,nout=100,meth=euler\ndone\n"
    ours = nc.ensemble(model_from_bytes(text.encode(), "a.ode"), until=20, runs=300)
    theirs = run_xppaut(text, tmp_path)[:, 1].std()
    assert ours.sd["x"][50:].mean() == pytest.approx(theirs, rel=0.06)
