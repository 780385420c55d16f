"""Which plots a link shows, in which colours, and that no line hides another."""

import numpy as np
import pytest

from nullcline.components.links.addresses import state_of, step_settings
from nullcline.components.links.state import read_link
from nullcline.components.panels.basins import basin_layer
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.captions import is_unchanged
from nullcline.components.panels.charts import chart_panel
from nullcline.components.panels.frame import frame
from nullcline.components.panels.regime_map import regime_panel
from nullcline.components.panels.reply import Request
from nullcline.components.plotting.outcome_colours import outcome_fills
from nullcline.models.papers.catalogue import papers
from nullcline.solver.long_run.regimes import Outcome


def drawn(lane, link, plot, stage=1):
    reply = lane(read_link(*link.partition("?")[::2]), Request(path="", stage=stage))
    traces = reply.plots[plot]["data"] if plot in reply.plots else reply.layers[plot]
    return {trace["uid"]: trace for trace in traces}, reply


@pytest.mark.parametrize(
    ("link", "plots"),
    [
        ("climate?page.plots=bifurcation", "time-series phase-portrait bifurcation"),
        ("climate?page.plots=bifurcation&page.mode=present", "bifurcation"),
        ("climate?page.focus=regime-map", "regime-map time-series phase-portrait"),
        ("group-defense?C=23.5&lesson.step=3", "chart-2 phase-portrait"),
        ("group-defense?lesson.step=3&page.focus=phase-portrait", "phase-portrait chart-2"),
        (
            "climate?phase.selected=even:4,1",
            "phase-portrait jacobian eigenvalues trace-determinant",
        ),
    ],
)
def test_the_stage(link, plots):
    state = read_link(*link.partition("?")[::2])
    assert state.stage.plots == tuple(plots.split()) and not state.settings.problems


@pytest.mark.parametrize(
    "setting",
    ["page.focus=chart-1", "figure.id=fig-9", "ghost.variant=warming", "phase.selected=even:1"],
)
def test_a_bad_choice_of_picture_is_named(setting):
    assert list(read_link("climate", setting).settings.problems) == [setting.partition("=")[0]]


def test_a_caption_lasts_while_its_figure_does():
    figure = "figure.id=fig-3&lambda=0.3&diagram.show=all-species"
    others = ["", "&page.mode=present", "&lambda=0.9", "&m=0.1", "&diagram.vary=s"]
    unchanged = [is_unchanged(read_link("kleptoparasitism", figure + more)) for more in others]
    assert unchanged == [True, True, True, False, False]
    caption = lambda link: str(drawn(chart_panel, link, "chart-0")[1].slots)  # noqa: E731
    assert "default values" not in caption("climate/warming?chart.id=rates")
    assert "default values" in caption("climate/warming?chart.id=rates&E_I=0")


def test_a_step_pins_the_scenario_before_it():
    paper = papers()["kleptoparasitism"]
    state = state_of(paper.variant("sharing"), step_settings(paper, 1))
    assert state.ghost == state.scenario
    steps = list(paper.lesson.steps)
    steps[3] = steps[3].model_copy(update={"pin": "previous"})
    paper = type(paper)(
        paper.id, paper.folder, paper.about, (), paper.lesson.model_copy(update={"steps": steps})
    )
    ghost = state_of(paper.variant("contest"), step_settings(paper, 4)).ghost
    assert ghost.model == paper.variant("sharing").model and ghost.values["lambda"] == 0.6


def test_each_species_has_a_strip_and_the_fold_is_named_on_the_wolves():
    traces, _ = drawn(bifurcation, "kleptoparasitism?diagram.show=all-species", "bifurcation")
    assert [traces[f"stable-{name}"]["yaxis"] for name in "DBW"] == ["y", "y2", "y3"]
    named = [(t["yaxis"], t["text"]) for uid, t in traces.items() if uid.startswith("point-labels")]
    assert named == [("y", []), ("y2", []), ("y3", [" fold "])]


def test_wolves_that_cannot_live_are_a_line_at_zero():
    traces, reply = drawn(bifurcation, "kleptoparasitism?m=0.5", "bifurcation")
    assert reply.plots["bifurcation"]["layout"]["yaxis"]["range"][1] == 1
    assert not np.nan_to_num(traces["stable-W"]["y"]).any() and not traces["points"]["x"].size
    # One dashed line, since several would fill one another's gaps.
    assert np.isnan(traces["unstable-W"]["x"]).sum() == 1


def test_a_line_under_another_is_drawn_wider_there():
    traces, _ = drawn(frame, "kleptoparasitism?lambda=0.5&time.span=1000", "time-series")
    under = traces["under-series-D"]
    assert under["line"]["width"] > 2 * traces["series-B"]["line"]["width"]
    assert np.nanmax(np.abs(under["y"] - 0.625)) < 0.01 and np.nanmax(under["x"]) == 1000
    assert traces["end-D"]["y"] == traces["end-B"]["y"]
    assert not any(uid.startswith("under") for uid in drawn(frame, "climate", "time-series")[0])
    chart = "group-defense?chart.id=responses&nu=1"
    assert "under-line-0" in drawn(chart_panel, chart, "chart-1")[0]


def test_a_magnified_axis_is_pointed_out():
    assert drawn(frame, "climate/warming", "time-series")[1].slots["series-note"].endswith("2.5 %.")
    assert drawn(frame, "climate", "time-series")[1].slots["series-note"] == ""


def test_an_outcome_has_one_colour_in_basins_and_maps():
    def colours(trace):
        return {
            name.partition(": ")[2].lower(): fills
            for fill, name, *more in trace["meta"]["classes"]
            for fills in [[fill, *more]]
        }

    basins = colours(drawn(basin_layer, "commensalism", "phase-portrait", 0)[0]["basins"])
    for paper in ("commensalism", "group-defense"):
        traces, _ = drawn(regime_panel, paper, "regime-map", 0)
        regimes = colours(traces["regimes"])
        assert all(regimes[name] == fills for name, fills in basins.items())
    regimes = colours(drawn(regime_panel, "commensalism", "regime-map", 0)[0]["regimes"])
    both = regimes["either prey alone or steady coexistence"]
    assert both == basins["prey alone"] + basins["steady coexistence"]


def test_outcomes_in_one_picture_never_share_a_colour():
    lost = [tuple(bool(k >> i & 1) for i in range(3)) for k in range(8)]
    outcomes = [Outcome(kind, present) for kind in ("equilibrium", "cycle") for present in lost[1:]]
    (fills,) = outcome_fills([[*outcomes, outcomes[0]]])
    assert len(set(fills)) == len(fills)


def test_the_shading_of_stability_agrees_with_the_solver():
    for level in (24.1, 24.3):
        shades = drawn(chart_panel, f"group-defense?chart.id=responses&C={level}", "chart-0")[0][
            "shades"
        ]
        for e in read_link("group-defense", f"C={level}").equilibria:
            shade = shades["z"][0, shades["x"].searchsorted(e.state[0]) - 1]
            assert not e.present.all() or e.stable == (shade in (0, 1))
