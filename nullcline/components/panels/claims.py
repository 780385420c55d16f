"""What the paper states, beside what the solver computes now."""

import math

from dash import html

from nullcline.components.links.addresses import address_of, picture_settings
from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number
from nullcline.components.text import Children, prose, table
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.papers.catalogue import Paper
from nullcline.teaching.measures import located_along
from nullcline.teaching.verdicts import Judgement, judge

CLAIMS_PER_STAGE = 3
_MARKS = {"holds": "✓", "differs": "≠", "cannot be checked": "?", "matched by construction": "≈"}


def own_values(state: State) -> dict[str, float]:
    """The sliders that the user has moved, if the claims are to use them."""
    defaults = state.model.defaults().values
    return {n: x for n, x in state.scenario.values.items() if state.own_claims and x != defaults[n]}


def claims_panel(state: State, request: Request) -> Reply:
    paper, changes = state.variant.paper, own_values(state)
    done = (
        min(CLAIMS_PER_STAGE * (request.stage + 1), len(paper.claims))
        if request.stage < 9
        else len(paper.claims)
    )
    rows = [_row(paper, judge(paper, claim, changes), changes) for claim in paper.claims[:done]]
    moved = listed(
        [f"{plain_symbol(name)} = {number(value, 6)}" for name, value in changes.items()]
    )
    note = (
        f"Computed with {moved}, where a claim does not set that itself."
        if changes
        else "Computed just now, with the default values."
    )
    left = len(paper.claims) - done
    head = ["Claim", "The paper", "Computed", "Verdict", html.Span("Picture", className="unseen")]
    return Reply(
        slots={
            "claims": table(head, rows),
            "claims-note": f"Checking {left} more…" if left else note,
        },
        pending="Checking…" if left else "",
    )


def _computed(label: str, measure: str, value: float) -> str:
    if math.isnan(value):
        return f"{label}: none"
    name = plain_symbol(located_along(measure))
    place = f"at {name} = " if name and name not in label.split() else ""
    return f"{label}: {place}{number(value, 6)}"


def _row(paper: Paper, judged: Judgement, changes: dict[str, float]) -> Children:
    claim = judged.claim
    computed = [
        html.Div(_computed(label, claim.computed[label], value))
        for label, value in judged.computed.items()
    ]
    # A note is about the default values, and could mislead beside others.
    note = html.Div(prose(claim.note), className="note") if claim.note and not changes else None
    address = address_of(paper.variant(claim.variant), {**changes, **picture_settings(claim)})
    return [
        [html.Div(prose(claim.text)), note],
        claim.stated if isinstance(claim.stated, str) else number(claim.stated, 7),
        computed or "–",
        html.Span(
            f"{_MARKS[judged.verdict]} {judged.verdict}",
            className=f"verdict {judged.verdict.split()[0]}",
        ),
        html.A("Show", href=address, className="button"),
    ]
