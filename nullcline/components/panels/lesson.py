"""One step of a lesson, and the solver's word on its challenge."""

from dash import get_relative_path, html

from nullcline.components.layout.controls import action, attributes, slot
from nullcline.components.links.addresses import address_of, step_settings
from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed
from nullcline.components.plotting.figures import Json
from nullcline.components.text import Children, prose
from nullcline.models.errors import InputError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.teaching_schema import Step
from nullcline.teaching.verdicts import broken_rules, is_solved


def step_address(paper: Paper, number: int) -> str:
    assert paper.lesson is not None
    variant = paper.variant(paper.lesson.steps[number - 1].variant)
    return address_of(variant, step_settings(paper, number))


def step_specs(paper: Paper) -> list[Json]:
    """What the browser must know of each step before any picture arrives."""
    return [
        {
            "address": step_address(paper, number),
            "plot": step.plot,
            "sliders": step.own_sliders,
            "veil": () if step.challenge else step.veil,
            "unveiled": step.unveiled,
        }
        for number, step in enumerate(paper.lesson.steps if paper.lesson else (), start=1)
    ]


def solution_text(step: Step) -> str:
    assert step.challenge is not None
    return listed([f"${name} = {value:g}$" for name, value in step.challenge.solution.items()])


def lesson_panel(state: State, request: Request) -> Reply:
    paper = state.variant.paper
    if not (paper.lesson and state.step):
        raise InputError("No lesson is open.")
    step, count = paper.lesson.steps[state.step - 1], len(paper.lesson.steps)
    moves = {"Back": state.step - 1, "Next": state.step + 1, "Restart step": state.step}
    links: Children = [
        html.A(
            label, href=step_address(paper, number), className="button", **attributes(data_slide="")
        )
        if 1 <= number <= count
        else html.Button(label, disabled=True)
        for label, number in moves.items()
    ]
    worksheet = get_relative_path(f"/worksheet/{paper.id}")
    links += [
        html.A("Worksheet", href=worksheet, className="button to-worksheet"),
        action("leave-lesson", "Finish" if state.step == count else "Leave"),
    ]
    card = html.Div(
        [
            html.Div(links, className="tools"),
            html.H2(f"{state.step} of {count}: {step.title}", tabIndex=-1),
            html.P(prose(step.text), className="setting"),
            *(_challenge(step) if step.challenge else _prediction(step)),
        ],
        className="step",
        **attributes(data_phase="predict"),
    )
    reply = Reply(slots={"lesson": card})
    if step.challenge:
        reply.extra["solved"], reply.slots["challenge"] = _status(state, step)
    return reply


def _prediction(step: Step) -> Children:
    options = [
        html.Button(
            option,
            **attributes(data_action="predict", data_right=str(option == step.answer).lower()),
        )
        for option in step.options
    ]
    verdict = [
        html.Strong("That is the answer.", className="if-right"),
        html.Strong(f"The answer is “{step.answer}”.", className="if-wrong"),
    ]
    chosen: Children = ["You chose “", html.Span(className="choice"), "”. ", *verdict]
    return [
        html.P([html.Strong("Predict. "), *prose(step.question)]),
        html.Div(options, className="predict"),
        html.P(chosen, className="chosen"),
        html.Div(
            [html.P([html.Strong("Try it. "), *prose(step.task)]), action("explain", "Explain")],
            className="try",
        ),
        html.P(prose(step.explanation), className="explain", tabIndex=-1),
    ]


def _challenge(step: Step) -> Children:
    assert step.challenge is not None
    helps = (("Hint", step.challenge.hint), ("A solution", solution_text(step)))
    return [
        html.P([html.Strong("Challenge. "), *prose(step.challenge.goal)]),
        html.Div(
            [
                slot("challenge", "note", role="status"),
                *(html.Details([html.Summary(title), *prose(text)]) for title, text in helps),
            ],
            className="predict",
        ),
        html.P(
            [html.Strong("Solved. "), *prose(step.explanation)], className="explain", role="status"
        ),
    ]


def _status(state: State, step: Step) -> tuple[bool, str]:
    paper = state.variant.paper
    if state.model != paper.variant(step.variant).model:
        return False, "This challenge is for another variant. Restart the step."
    if changed := broken_rules(paper, step, state.scenario):
        return (
            False,
            f"Put {listed([plain_symbol(name) for name in changed])} back: it may not change.",
        )
    solved = is_solved(paper, step, state.scenario)
    return solved, "" if solved else "Not yet. The solver checks every move."
