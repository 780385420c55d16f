import pytest

from nullcline.components.links.state import read_link
from nullcline.components.panels.editing import edited_model
from nullcline.components.panels.reply import Request
from nullcline.models.formats.typed import model_as_text
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import load_model, packed_model
from nullcline.server.app import create_app


@pytest.fixture(autouse=True, scope="module")
def app():
    """Addresses are relative to an app."""
    create_app()


def edit(text, path="model", query=""):
    return edited_model(read_link(path, query), Request(path=path, text=text)).extra


def page_after(*arguments):
    return read_link("model", edit(*arguments)["address"].partition("?")[2])


def test_a_new_model_opens_on_its_own_scales_and_keeps_what_was_typed():
    model = page_after("dN/dt = rN(1 - N/K)\nr = 0.001, K = 5000, N(0) = 20").model
    assert model.defaults().values == {"r": 0.001, "K": 5000, "N": 20}
    # The population is half way to K at ln(249)/r.
    assert model.time.value > 5517 and model.variables["N"].slider_range[1] >= 5000


def test_a_typed_span_wins_over_the_slider_and_the_first_view():
    assert page_after("u' = -0.001*u\ntmax = 100").model.time.value == 100
    assert page_after("u' = -u\ntmax = 7", "model", "time.span=30").scenario.span == 7
    assert page_after("u' = -u", "model", "time.span=30").scenario.span == 30


def test_an_edited_paper_keeps_its_page():
    paper = load_model("climate/capacity")
    text = model_as_text(paper).replace("- delta*F", "- delta*F - h*F")
    model = page_after(text, "climate/capacity").model
    assert {n: model.quantity(n) for n in paper.quantities} == paper.quantities
    assert model.time == paper.time and model.display.window == paper.display.window


def test_the_preview_lists_what_was_understood():
    summary = edit("S' = -βSI/N\nI' = βSI/N\nN = 1000 people\nS(0) = N - 1, I₀ = 1")["summary"]
    assert summary == (
        "Variables: S and I. Sliders: β and N = 1000 people. Starts: S(0) = 999 and I(0) = 1. "
        "S(0) is worked out once, as 999, and does not follow N."
    )


def test_a_question_comes_with_its_texts():
    readings = edit("u' = 1/2u")["readings"]
    assert [reading["text"] for reading in readings] == ["u' = 1/(2u)", "u' = (1/2)u"]
    assert edit("u' = u(t - 1)")["readings"] == []


def test_a_fixed_window_is_given_up_when_the_scale_changes():
    source = load_model("climate/capacity").source
    display = source.display.model_copy(update={"window": ((0, 25), (0, 5))})
    base = Model(source.model_copy(update={"display": display}))
    packed = packed_model(base)

    def window(line):
        request = Request(path="model", text=f"{model_as_text(base)}\n{line}", base_source=packed)
        address = edited_model(read_link("model", f"model.source={packed}"), request).extra[
            "address"
        ]
        return read_link("model", address.partition("?")[2]).model.display.window

    assert (window("K = 22"), window("K = 2000")) == (display.window, None)
