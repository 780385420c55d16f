import json
import math
import re
import subprocess
import sys
import urllib.request
import webbrowser
from functools import partial

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure

import nullcline as nc
from nullcline.components.links.state import read_link
from tests.support import command_json

LOGISTIC = "dx/dt = r*x*(1 - x/K)\nr = 1\nK = 3\nx(0) = 0.1"
TIMES = np.arange(8.0)
COUNTS = {"t": TIMES, "x": 5 / (1 + 24 * np.exp(-0.7 * TIMES))}
MAP = {"lambda": (0, 12), "c": (0.5, 0.95)}
ANALYSES = {
    "simulate": lambda: nc.simulate("commensalism", {"lambda": 6}, until=50),
    "equilibria": lambda: nc.equilibria("commensalism/drifting", at=5000),
    "attractors": lambda: nc.attractors("commensalism", {"lambda": 6}),
    "bifurcate": lambda: nc.bifurcate("commensalism", vary={"lambda": (0, 12)}),
    "curves": lambda: nc.bifurcate(
        nc.parse("dx/dt = a + b*x - x^3"), vary={"a": (-1, 1), "b": (-1, 2)}
    ),
    "fit": lambda: nc.fit(nc.parse(LOGISTIC), COUNTS, "r,K,x"),
    "regime_map": lambda: nc.regime_map("commensalism", vary=MAP, size=12),
    "basins": lambda: nc.basins("commensalism", size=12),
    "sensitivity": lambda: nc.sensitivity("kem-kem", variable="S", paths=4),
    "phase_portrait": lambda: nc.phase_portrait("commensalism", {"lambda": 6}),
    "phase line": lambda: nc.phase_portrait(nc.parse(LOGISTIC)),
    "phase space": lambda: nc.phase_portrait("kleptoparasitism", plane=("D", "B", "W")),
}


def state_at(link):
    path, query = re.fullmatch(r"http://[^/]*([^?#]*)[?#]?(.*)", link).groups()
    return read_link(path, query)


@pytest.mark.parametrize("name", ANALYSES)
def test_every_result_prints_and_converts_and_has_a_picture_and_a_page(name):
    result = ANALYSES[name]()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert len(result.to_frame()) and 1 < len(str(result).splitlines()) < 30
    assert "<table>" in result._repr_html_()
    figure = result.plot()
    assert isinstance(figure, Figure) and figure.data and "var(--" not in figure.to_json()
    state = state_at(result.link())
    assert state.settings.problems == {} and state.scenario.values == result.scenario.values


def test_a_run_is_labelled_and_has_the_pages_colours():
    run = nc.simulate(nc.parse(LOGISTIC), {"K": 5, "r": "0,7", "x": np.float32(0.25)}, times=TIMES)
    assert run["x"] == pytest.approx(5 / (1 + 19 * np.exp(-0.7 * TIMES)), rel=1e-6)
    assert run.to_frame().to_dict("list") == {"t": TIMES.tolist(), "x": run["x"].tolist()}
    lines = {trace.uid: trace for trace in nc.simulate("climate").plot().data}
    assert [lines[f"series-{n}"].line.color for n in "RF"] == ["#0072b2", "#d55e00"]


def test_a_run_that_stops_early_warns_and_says_why():
    with pytest.warns(UserWarning, match="x grows without bound"):
        run = nc.simulate(nc.parse("dx/dt = x^2\nx(0) = 1"), until=5)
    assert run.t[-1] == pytest.approx(1, abs=1e-3) and run.problem in str(run)


def test_the_command_line_prints_the_same():
    diagram = nc.bifurcate("commensalism", {"e": 0.7}, vary={"lambda": (0, 12)})
    words = ("bifurcate", "commensalism", "--set", "e=0.7", "--vary", "lambda=0:12")
    assert diagram.to_dict() == command_json(*words)
    frame = diagram.to_frame()
    assert frame[frame.branch.isna()].kind.tolist() == [point.kind for point in diagram.points]


def test_grids_are_labelled_across_and_up():
    rates = "dx/dt = x*(1 - x/K) - x*y\ndy/dt = y*(x - m)\npopulations: x, y"
    frame = nc.regime_map(nc.parse(rates), vary={"K": (0.1, 4), "m": (0.2, 1)}, size=9).to_frame()
    assert ((frame.outcome == "Steady coexistence") == (frame.m < frame.K)).all()
    wells = nc.parse("dx/dt = x - x^3\ndy/dt = -y")
    frame = nc.basins(wells, window={"y": (-1, 1), "x": (-2, 2)}, size=6).to_frame()
    assert list(frame) == ["y", "x", "outcome"]
    assert (frame.outcome.str.contains("x = 1") == (frame.x > 0)).all()


def test_the_portraits_nullcline_is_the_true_one():
    curves = nc.phase_portrait("climate/capacity", window={"R": (1, 19), "F": (0, 2)}).curves
    (piece,) = curves["nullcline-R"]
    assert piece["F"] == pytest.approx((1 - piece["R"] / 20) / 1.2, abs=1e-7)


@pytest.mark.parametrize(
    "data",
    [
        COUNTS,
        pd.DataFrame(COUNTS).set_index("t"),
        pd.DataFrame(COUNTS).iloc[[0, 1, 3, 4, 6, 7]],
        pd.DataFrame({"x": COUNTS["x"]}, index=TIMES),
    ],
)
def test_a_fit_takes_columns_and_frames(data):
    fitted = nc.fit(nc.parse(LOGISTIC), data, ["r", "K", "x"])
    assert fitted.estimates == pytest.approx({"r": 0.7, "K": 5, "x": 0.2}, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("R", -1, "-1"),
        ("alpha", math.nan, "nan"),
        ("alpha", math.inf, "inf"),
        ("R", 1e200, "1e+200"),
    ],
)
def test_a_bad_value_gets_the_pages_message(name, value, text):
    with pytest.raises(nc.InputError) as caught:
        nc.simulate("climate", {name: value})
    assert str(caught.value) == read_link("climate", f"{name}={text}").settings.problems[name]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nc.load("commensalism").defaults().with_values({"lamda": 9}), "mean 'lambda'"),
        (lambda: nc.load("climate").defaults().frozen_at().with_values({"alfa": 9}), "'alpha'"),
        (partial(nc.equilibria, "commensalism", {"lamda": 9}), "mean 'lambda'"),
        (partial(nc.simulate, "climate", {"R": None}), "not a number"),
        (partial(nc.simulate, "climate", {"R": [1, 2]}), "not a number"),
        (partial(nc.simulate, "climate", [1, 2]), "by name"),
        (partial(nc.simulate, "climate", until=-1), "greater than 0"),
        (partial(nc.simulate, "climate", times=[2, 1]), "in order"),
        (partial(nc.simulate, "climate", times=[0, 9], until=3), "beyond the end"),
        (partial(nc.simulate, 3), "not a model"),
        (partial(nc.simulate, "dx/dt = -x"), "parse"),
        (partial(nc.parse, None), "not text"),
        (partial(nc.attractors, "climate/warming", at=math.nan), "not a finite"),
        (partial(nc.bifurcate, "climate", vary="alpha"), "with its range"),
        (partial(nc.bifurcate, "climate", vary={"alpha": 3}), "two numbers"),
        (partial(nc.bifurcate, "climate", vary={"alpha": (0, math.inf)}), "not a finite"),
        (partial(nc.regime_map, "commensalism", vary=MAP, size=2.5), "whole number"),
        (partial(nc.basins, nc.parse(LOGISTIC)), "two variables"),
        (partial(nc.phase_portrait, "climate", plane=("R", "f")), "mean 'F'"),
        (partial(nc.phase_portrait, "climate", window={"R": (0, 1)}), "each of the plane's"),
        (partial(nc.phase_portrait, "climate", starts=[{"R": -1}]), "cannot be negative"),
        (partial(nc.sensitivity, "climate", spread=100), "below 100"),
        (partial(nc.fit, "climate", {"a": [1], "b": [1, 2]}, "alpha"), "equally long"),
        (partial(nc.fit, "climate", COUNTS, "alpha"), "named after a variable"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(nc.InputError, match=cause):
        call()


def test_links_hold_only_what_differs():
    assert nc.link("climate") == "http://127.0.0.1:8050/climate/lotka-volterra"
    link = nc.link("climate/capacity", {"K": math.inf, "R": 10}, until=7, base="https://a.org/b/")
    assert link == "https://a.org/b/climate/capacity?K=off&time.span=7"
    own = nc.parse(LOGISTIC)
    assert state_at(nc.link(own, {"K": 2})).scenario == own.defaults().with_values({"K": 2})


def test_the_dashboard_is_served_and_opened(monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    address = nc.open_dashboard("commensalism", {"lambda": 6}, block=False)
    assert opened == [address] and address.endswith("/commensalism/basic?lambda=6")
    assert b"Nullcline" in urllib.request.urlopen(address, timeout=30).read()


def test_a_users_text_stays_text_in_a_notebook():
    model = nc.parse("title: <script>alert(1)</script>\ndx/dt = -x")
    assert "<script>" not in nc.simulate(model).plot().layout.title.text
    assert "&lt;" in nc.claims("commensalism")._repr_html_()


@pytest.mark.parametrize(
    ("path", "query"),
    [
        ("commensalism", "lambda=6.6&x=2&time.span=120"),
        ("climate/allee-prey", "K=off&time.span=10"),
        (
            "model",
            nc.link(nc.parse("title: '''\\ + 1/0 + '''\ndx/dt = -k*x"), {"k": 2}).split("?")[1],
        ),
    ],
)
def test_the_exported_lines_give_the_pages_scenario(ask, path, query):
    names = {}
    exec(ask("export", path, query, name="api")["extra"]["text"], names)
    state = read_link(path, query)
    assert names["run"].scenario == state.scenario and names["model"].title == state.model.title


def loaded_by(statement):
    script = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_the_package_loads_no_library():
    new = loaded_by("import nullcline") - loaded_by("pass")
    assert {name.partition(".")[0] for name in new} - sys.stdlib_module_names == {"nullcline"}


@pytest.mark.slow
def test_an_analysis_loads_no_web_library():
    loaded = loaded_by("import nullcline as nc; [getattr(nc, n) for n in nc.__all__]")
    assert "nullcline.solver.cache" in loaded
    assert not loaded & {"dash", "flask", "flask_caching", "werkzeug", "plotly", "pandas"}
