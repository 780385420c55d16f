"""What release 0.1.0 offered, and what users stored with it. Only these tests use the old names."""

import importlib
import inspect
import json
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.links.state import read_link
from tests.servers import Server

HERE = Path(__file__).parent
NAMES = json.loads((HERE / "names-0.1.0.json").read_text("utf-8"))
LINKS = json.loads((HERE / "links-0.1.0.json").read_text("utf-8"))


def in_new_process(script):
    """Old names add members to today's classes, which other tests should not come to rely on."""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def check_every_name():
    for path, released in NAMES.items():
        module, _, name = path.partition(":")
        thing = importlib.import_module(module)
        for part in name.split("."):
            thing = getattr(thing, part)
        if released is None:
            continue
        now = inspect.signature(getattr(thing, "py_func", thing)).parameters
        positional = [n for n, kind, _ in released if kind.startswith("POSITIONAL")]
        assert list(now)[: len(positional)] == positional, path
        assert {n for n, _, _ in released} <= set(now), path
        needed = {n for n, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
        assert needed <= {n for n, _, required in released if required}, path


def check_old_code():
    from nullcline.models.catalogue import load_model
    from nullcline.solver.attractors import census, fate_of, solve_cycle
    from nullcline.solver.compiled import Dynamics
    from nullcline.solver.cycles import cycle_diagram
    from nullcline.solver.equilibria import equilibria
    from nullcline.solver.fate import Fate, Settler
    from nullcline.solver.kernels.roots import find_roots
    from nullcline.solver.stability import spectra

    from nullcline import reports
    from nullcline.solver import cache
    from nullcline.solver.axis import Axis
    from nullcline.solver.continuation import Follower, LostCurve
    from nullcline.solver.kernels.base import Field

    system = load_model("commensalism").defaults().with_values({"lambda": 6}).frozen_at()
    dynamics, axis = Dynamics(system), Axis("lambda", 0, 12)
    assert axis.value(share=0.5) == 6 and axis.share(3) == 0.25
    with cache.kept_at_hand():
        assert sorted(a.kind for a in census(system).attractors) == ["cycle", "equilibrium"]
    fate = Settler(dynamics, equilibria(system)).fate(np.array([1.9, 1.1]))
    assert isinstance(fate, Fate) and isinstance(dynamics.field, Field)
    assert solve_cycle(dynamics, fate=fate).period == pytest.approx(23.26047)
    assert fate_of(system, (1.9, 1.1)).loop.shape[1] == 2
    assert cycle_diagram(system, axis).loops[0][1].share == pytest.approx(7.7423 / 12, rel=1e-5)
    roots = np.empty((9, 2))
    assert find_roots(field=dynamics.field, attempts=9, hints=roots[:0], roots=roots) == 4
    assert spectra(dynamics, np.ones(2, bool), roots[:1]).slopes.shape == (1, 2, 2)
    assert issubclass(LostCurve, ArithmeticError) and Follower.through
    cache.Store().share({})
    options = Namespace(model="climate", set=["R=3"], at="0", json=False)
    assert "centre" in reports.equilibria(options).text


@pytest.mark.parametrize("check", ["check_every_name", "check_old_code"])
@pytest.mark.slow
def test_old_names(check):
    in_new_process(f"from {__name__} import {check}; {check}()")


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        importlib.import_module("nullcline.solver.nothing")
    with pytest.raises(ImportError):
        from nullcline.solver.continuation import Nothing  # noqa: F401


@pytest.mark.slow
def test_gunicorns_old_settings_serve():
    command = (sys.executable, "-m", "gunicorn", "-c", "python:nullcline.gunicorn_config")
    with Server(command=command) as server:
        assert server.ask("frame", "climate")["plots"]


@pytest.mark.parametrize("link", LINKS, ids=[link[:30] for link in LINKS])
def test_a_link_opens_whole_and_its_runs_end_where_they_did(ask, link):
    path, _, query = link.partition("?")
    state = read_link(path, query)
    assert state.settings.problems == {} and ask("frame", path, query)["extra"]["trouble"] == ""
    scenarios = [state.scenario, *filter(None, [state.ghost])]
    runs = [nc.simulate(s.model, s.values, until=s.span) for s in scenarios]
    ends = sorted(values[-1] for run in runs for values in run.states.values())
    assert ends == pytest.approx(LINKS[link], rel=1e-4)


def test_a_model_file_of_format_1_opens_whole():
    model = nc.load(HERE / "model-format-1.toml")
    assert model.source == read_link(*list(LINKS)[-1].split("?")).model.source
    assert model.parameters["K"].off == "no limit" and model.parameters["r"].log
    assert model.source.presets == {"Heavy harvest": {"H": 0.6}}
    ends = sorted(values[-1] for values in nc.simulate(model).states.values())
    assert ends == pytest.approx(list(LINKS.values())[-1], rel=1e-4)


def test_links_to_presets_and_steps_open_on_the_same_step():
    """Each link to a step is listed with the slider that it pointed at."""
    for link, slider in json.loads((HERE / "teaching-links-0.1.0.json").read_text("utf-8")).items():
        state = read_link(*link.partition("?")[::2])
        assert state.settings.problems == {}, link
        if slider:
            step = state.variant.paper.lesson.steps[state.step - 1]
            assert (step.variant, step.control) == (state.variant.id, slider)
            assert state.stage.focus == step.plot
