"""The tab of events, the run there and back, and noise."""

from dash import html

from nullcline.components.layout import controls
from nullcline.components.layout.controls import message, scrolling, slot
from nullcline.components.layout.plot_panel import panel
from nullcline.components.links.chance import DIRECTIONS
from nullcline.components.plotting import figures
from nullcline.components.text import Children
from nullcline.models.disturbances import EVENTS, KINDS, noise_key
from nullcline.models.model import Model
from nullcline.models.schema import Quantity
from nullcline.solver.chance.ramps import SPEED, usual_trickle

_CLICKS = {"halves {0}": "{1}/2", "leaves a tenth of {0}": "{1}/10", "doubles {0}": "2*{1}"}


def chance_tab(model: Model) -> Children:
    return [*_events(model), *(_ramp(model) if model.parameters else []), *_noise(model)]


def _section(title: str, settings: Children, results: Children) -> Children:
    return [html.H3(title), html.Div([html.Div(settings), html.Div(results)], className="chance")]


def _hidden(name: str, title: str, lane: str, tools: Children, notes: Children) -> html.Section:
    """Until it has a figure."""
    section = panel(name, title, tools, notes, lane)
    section.hidden = True  # type: ignore[attr-defined]
    return section


def _events(model: Model) -> Children:
    last = model.display.show or list(model.variables)[-1]
    options = []
    for name in dict.fromkeys([last, *model.variables]):
        label, some = model.label(name), f"{model.variables[name].scale / 10:.1g}"
        for words, formula in (_CLICKS | {f"adds {some} to {{0}}": f"{{1}} + {some}"}).items():
            value = f"{name} = {formula.format(label, name)}"
            options.append(html.Option(words.format(label), value=value))
    level = f"{model.variables[last].scale / 2:.1g}"
    examples = [
        f"at 5: {last} = {last}/2",
        f"every 10: {last} = 0.8*{last}",
        f"when {last} > {level}: {last} = 0",
    ]
    settings = [
        html.Label(
            [html.Span("A click in the time series"), html.Select(options, className="click")],
            className="menu",
        ),
        html.Div(className="events"),
        message(EVENTS),
        slot("events-note", "note", role="status"),
        html.P(
            ["Or type one. It can set parameters too:", *(html.Code(text) for text in examples)],
            className="note examples",
        ),
    ]
    run = panel("disturbed", "The run with its events", [], [slot("series-note", "note")])
    results = [
        html.Div(run, className="gallery"),
        html.H4("What would it take to tip?"),
        slot("undisturbed", "note"),
        scrolling("tipping", "The smallest pushes that tip", data_lane="tipping"),
        message("tipping"),
    ]
    return _section("Disturbances", settings, results)


def _ramp(model: Model) -> Children:
    trickle = usual_trickle(model)
    speed = Quantity(value=SPEED, range=(0.002, 2), log=True, domain="positive")
    arrivals = Quantity(
        value=trickle, range=(trickle / 1e4, trickle * 1e4), log=True, domain="non-negative"
    )
    tools = [
        controls.toggle("ramp.run", "Go there and back", "Across the bifurcation diagram's range"),
        controls.menu("ramp.direction", "Direction", DIRECTIONS),
        controls.range_boxes("diagram.range", "Range to cross"),
    ]
    settings = [
        html.P(
            "The diagram's parameter moves slowly across its range and back, and the state is "
            "carried along, without events or noise.",
            className="note",
        ),
        html.Div(tools, className="tools start"),
        controls.slider("ramp.speed", speed, "", label="speed, in ranges per time span"),
        controls.slider(
            "ramp.trickle", arrivals, "", label="immigrants of each species, per unit time"
        ),
        message("ramp", "ramp.direction", "diagram.range"),
    ]
    plot = _hidden("ramp", "There and back", "ramp", [], [slot("ramp-note", "note")])
    return _section("There and back", settings, [html.Div(plot, className="gallery")])


def _noise(model: Model) -> Children:
    sampling = [
        html.Span("Runs"),
        controls.number_box("noise.runs", "Number of runs"),
        html.Span("Seed"),
        controls.number_box("noise.seed", "Seed"),
        controls.action("reseed", "New seed"),
    ]
    risk = controls.toggle(
        "noise.risk", "Risk along the diagram", "The share extinct at 13 values of its parameter"
    )
    settings = [
        html.Div(sampling, className="tools start"),
        message("noise", "noise.runs", "noise.seed"),
        *(_noise_sliders(model, name, k < 2) for k, name in enumerate(model.variables)),
        html.Div(risk, className="tools start") if model.parameters else None,
        message("risk"),
    ]
    basins = controls.toggle("phase.basins", "Basins", "Shade each start by where it ends up")
    plots = [
        _hidden("ensemble", "Runs with noise", "noise", [], [slot("ensemble-note", "note")]),
        _hidden("extinction", "Extinction", "noise", [], [slot("extinction-note", "note")]),
        _hidden(
            "cloud",
            "Where the runs end",
            "noise",
            [basins],
            [html.P("Nullclines and basins are those without noise or events.", className="note")],
        ),
        _hidden("risk", "Risk along the diagram", "risk", [], [slot("risk-note", "note")]),
    ]
    summary = slot("noise-summary", "note", data_lane="noise", role="status")
    return _section(
        "Noise and extinction", settings, [summary, html.Div(plots, className="gallery noisy")]
    )


def _noise_sliders(model: Model, name: str, is_open: bool) -> html.Details:
    variable, rate, who = model.variables[name], 1 / model.time.value, model.label(name)
    is_real = variable.is_declared and not variable.is_population
    size = variable.scale
    # At these ends, noise alone could end a population of usual size within the usual span.
    ends = {
        "environmental": (
            "σ",
            "environmental noise",
            (50 * rate) ** 0.5 * (size if is_real else 1),
        ),
        "demographic": ("v", "demographic variance", size * rate / 3),
        "threshold": ("", "extinct below", size / 5),
    }
    sliders = []
    for kind in KINDS:
        letter, words, end = ends[kind]
        value = dict(getattr(model.disturbances, kind)).get(name, 0.0)
        quantity = Quantity(
            value=value, range=(0, max(float(f"{end:.1g}"), value)), domain="non-negative"
        )
        if not (is_real and kind == "demographic"):
            colour, label = figures.species_colour(model, name), f"{who}: {words}"
            sliders.append(controls.slider(noise_key(kind, name), quantity, letter, colour, label))
    return html.Details([html.Summary(who), *sliders], open=is_open)
