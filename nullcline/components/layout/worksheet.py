"""A lesson on paper, with the answers on a page of their own."""

import json

from dash import html
from plotly.io.json import to_json_plotly

from nullcline.components.layout.controls import attributes, slot
from nullcline.components.links.addresses import state_of, step_settings
from nullcline.components.links.plots import ALL_SPECIES, PERIOD
from nullcline.components.links.settings import Interval
from nullcline.components.links.state import State, charts_of
from nullcline.components.panels.lesson import solution_text, step_address
from nullcline.components.phrasing import listed, number
from nullcline.components.text import Children, prose, symbol, typeset_equations
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper, Variant
from nullcline.models.papers.teaching_schema import Step

# An axis's title, and its ends if they are known beforehand.
_Axis = tuple[Children, Interval | None]
_FIXED_AXES = {
    "eigenvalues": ("real part", "imaginary part"),
    "trace-determinant": ("trace", "determinant"),
}


def worksheet_page(paper: Paper) -> html.Main:
    assert paper.lesson is not None
    steps = paper.lesson.steps
    answers = [
        html.Li(
            prose(
                f"For instance {solution_text(s)}. {s.explanation}"
                if s.challenge
                else f"{s.answer}. {s.explanation}"
            )
        )
        for s in steps
    ]
    tools = [
        html.Button("Print", className="primary", **attributes(data_action="print")),
        html.A("Open the lesson", href=step_address(paper, 1), className="button"),
    ]
    closed = (
        "These links work only on this computer. For a class, print this page from a server that "
        "the students can reach, or start Nullcline with --host 0.0.0.0."
    )
    sections: Children = []
    slots: dict[str, Children] = {}
    for k, step in enumerate(steps, start=1):
        variant = paper.variant(step.variant)
        if variant.id not in slots:
            slots[variant.id] = typeset_equations(variant.model)
            sections.append(_model(variant))
        sections.append(_step(paper, step, k))
    spec = {"path": paper.id, "slots": json.loads(to_json_plotly(slots))}
    return html.Main(
        [
            html.Div(tools, className="tools start screen-only"),
            html.P(closed, className="caution if-local screen-only", hidden=True),
            html.H1(paper.lesson.title),
            html.P(f"{paper.about.question} After {paper.about.citation}", className="note"),
            html.P(paper.about.caution, className="note") if paper.about.caution else None,
            html.P(["Name", html.Span(className="blank")], className="answer-line"),
            *sections,
            html.Details(
                [
                    html.Summary("Answers (printed only while open)"),
                    html.H2("Answers"),
                    html.Ol(answers),
                ]
            ),
        ],
        className="worksheet",
        **attributes(data_page="worksheet", data_spec=json.dumps(spec)),
    )


def _model(variant: Variant) -> html.Section:
    model = variant.model
    meanings = [
        f"${name} = {q.write(q.default)}$ {q.label}".strip() for name, q in model.parameters.items()
    ]
    variables = listed([f"${name}$ is {model.label(name)}" for name in model.variables])
    title = model.title or variant.id
    return html.Section(
        [
            html.H2(f"Model: {title}"),
            slot(variant.id, "scrolls", tabIndex=0, role="group", aria_label=f"Equations: {title}"),
            html.P(prose(f"Here {variables}. {'; '.join(meanings)}."), className="note"),
        ],
        className="model",
    )


def _step(paper: Paper, step: Step, count: int) -> html.Section:
    values = [
        f"${name} = {text}$" for name, text in as_texts(step.settings).items() if "." not in name
    ]
    variant, address = paper.variant(step.variant), step_address(paper, count)
    setting = f"{variant.model.title}{f', with {listed(values)}' if values else ''}."
    parts: Children = [
        html.H2(html.A(f"{count}. {step.title}", href=address)),
        html.P(prose(f"Model: {setting}"), className="note"),
        html.P(prose(step.text)),
    ]
    if step.challenge:
        parts.append(html.P([html.Strong("Challenge. "), *prose(step.challenge.goal)]))
        prompts = ("What I changed", "Why it works")
    else:
        parts += [
            html.P([html.Strong("Predict. "), *prose(step.question)]),
            html.Ul([html.Li(option) for option in step.options], className="options"),
            html.P([html.Strong("Try it. "), *prose(step.task)]),
        ]
        prompts = ("What I saw", "Why")
    lines = [
        html.P([text, html.Span(className="blank")], className="answer-line")
        for prompt in prompts
        for text in (prompt, "")
    ]
    state = state_of(variant, step_settings(paper, count))
    work = [_blank_axes(*_axes(state, step)), html.Div(lines), html.Div(className="code")]
    link = html.A(address, href=address, className="address")
    return html.Section([*parts, html.Div(work, className="work"), link], className="exercise")


def _axes(state: State, step: Step) -> tuple[_Axis, _Axis]:
    """Those of the step's own plot."""

    def named(name: str) -> Children:
        return [f"{state.model.quantity(name).label} ", symbol(name)]

    def ranged(name: str, low: float, high: float) -> _Axis:
        return named(name), (low, high)

    every: _Axis = ([listed([state.model.label(name) for name in state.model.variables])], None)
    if step.plot in ("bifurcation", "ramp") and (axis := state.diagram.axis):
        shown = {ALL_SPECIES: every, PERIOD: (["period"], None)}.get(state.diagram.show)
        return ranged(axis.name, axis.low, axis.high), shown or (named(state.diagram.show), None)
    if step.plot in ("phase-portrait", "cloud") and len(state.phase.names) > 1:
        return (named(state.phase.names[0]), None), (named(state.phase.names[1]), None)
    if step.plot == "regime-map" and state.map_axes:
        across, up = (ranged(a.name, a.low, a.high) for a in state.map_axes)
        return across, up
    if step.plot in _FIXED_AXES:
        return ([_FIXED_AXES[step.plot][0]], None), ([_FIXED_AXES[step.plot][1]], None)
    time: _Axis = (["time"], (0.0, state.scenario.span))
    if step.plot == "extinction":
        return time, (["extinct (% of runs)"], (0.0, 100.0))
    chart = charts_of(state.variant).get(state.chart)
    if not (chart and state.stage.focus.startswith("chart-")):
        return time, every
    panel = chart.panels[int(state.stage.focus[-1])]
    if panel.kind == "orbits":
        return (named(state.phase.names[0]), None), (named(state.phase.names[-1]), None)
    sweep = panel.across
    along = ([sweep.label] if sweep.label else named(sweep.name), sweep.range) if sweep else time
    return along, ([panel.title], None)


def _blank_axes(across: _Axis, up: _Axis) -> html.Div:
    def titled(axis: _Axis, side: str) -> html.Div:
        low, high = map(number, axis[1]) if axis[1] else ("", "")
        return html.Div([html.Span(low), html.Span(axis[0]), html.Span(high)], className=side)

    parts = [titled(up, "up"), html.Div(className="grid"), titled(across, "across")]
    return html.Div(
        parts, className="axes", role="img", **attributes(aria_label="Axes to sketch on")
    )
