"""A lesson on paper, with the answers on a page of their own."""

from dash import html

from nullcline.components.layout.controls import attributes
from nullcline.components.panels.lesson import solution_text, step_address
from nullcline.components.phrasing import listed
from nullcline.components.text import Children, prose
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Paper
from nullcline.models.papers.teaching_schema import Step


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
    return html.Main(
        [
            html.Div(tools, className="tools start screen-only"),
            html.H1(paper.lesson.title),
            html.P(f"{paper.about.question} After {paper.about.citation}", className="note"),
            html.P(paper.about.caution, className="note") if paper.about.caution else None,
            html.P(["Name", html.Span(className="blank")], className="answer-line"),
            *(_step(paper, step, number) for number, step in enumerate(steps, start=1)),
            html.Details(
                [
                    html.Summary("Answers (printed only while open)"),
                    html.H2("Answers"),
                    html.Ol(answers),
                ]
            ),
        ],
        className="worksheet",
        **attributes(data_page="worksheet"),
    )


def _step(paper: Paper, step: Step, number: int) -> html.Section:
    values = [
        f"${name} = {text}$" for name, text in as_texts(step.settings).items() if "." not in name
    ]
    setting = (
        f"{paper.variant(step.variant).model.title}{f', with {listed(values)}' if values else ''}."
    )
    parts: Children = [
        html.H2(html.A(f"{number}. {step.title}", href=step_address(paper, number))),
        html.P(prose(f"Model: {setting}"), className="note"),
        html.P(prose(step.text)),
    ]
    if step.challenge:
        parts.append(html.P([html.Strong("Challenge. "), *prose(step.challenge.goal)]))
        prompts = ("What I changed", "Why it works")
    else:
        parts += [
            html.P([html.Strong("Predict. "), *prose(step.question)]),
            html.Ul([html.Li(option) for option in step.options], className="choices"),
            html.P([html.Strong("Try it. "), *prose(step.task)]),
        ]
        prompts = ("What I saw", "Why")
    parts += [
        html.P([prompt, html.Span(className="blank")], className="answer-line")
        for prompt in prompts
    ]
    return html.Section(parts)
