"""How hard a stable state must be pushed to tip, or to fire a spike."""

from dash import html

from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.equilibrium_marks import state_text
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.components.text import Children, symbol, table
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.chance.tipping import Tipping, tippings
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.structure.restriction import Restriction

MOST_STATES = 3


def tipping_panel(state: State, request: Request) -> Reply:
    restriction, model = Restriction(state.scenario, state.cursor), state.model
    stable = [e for e in restriction.equilibria() if e.stable and e.isolated]
    own = restriction.own_limit_set()
    stable.sort(key=lambda e: not (own.kind == "equilibrium" and (own.state == e.state).all()))
    if restriction.totals:
        return _said("A sudden loss or gain would change a total that this model keeps.")
    if not stable:
        return _said("No stable equilibrium was found to push, at these values.")
    frozen = f"Frozen at t = {number(state.cursor)}. As time runs on, it may take more or less."
    parts: Children = [html.P(frozen, className="note")] * model.depends_on_time
    for equilibrium in stable[:MOST_STATES]:
        values = equilibrium.state.tolist()
        found = tippings(restriction.system, tuple(values))
        rows = [
            [
                [f"{model.variables[name].label} ", symbol(name)],
                *(_cell(state, each, value, name in restriction.populations) for each in pair),
            ]
            for name, value, pair in zip(model.variables, values, found, strict=True)
        ]
        name = sentence_case(words.outcome(model, "equilibrium", equilibrium.present.tolist()))
        parts += [
            html.P([html.Strong(name), f", at {state_text(state, equilibrium.state)}"]),
            table(["Variable", "Smallest loss", "Smallest gain"], rows),
        ]
    if more := stable[MOST_STATES:]:
        parts.append(html.P(f"Stable equilibria not shown: {len(more)}.", className="note"))
    if inferred := listed([plain_symbol(name) for name in restriction.inferred], "or"):
        note = f"No loss was tried that takes {inferred} to 0 or below."
        parts.append(html.P(note, className="note"))
    return Reply(slots={"tipping": parts})


def _said(text: str) -> Reply:
    return Reply(slots={"tipping": html.P(text)})


def _cell(state: State, found: Tipping | None, value: float, is_population: bool) -> Children:
    if found is None:
        return ["nothing to lose"]
    amount = number(abs(found.push), 3)
    if is_population and value and (found.push < 0 or found.kind != "returns"):
        share = 100 * abs(found.push) / value
        if 99.5 < share < 100 and found.push < 0:  # rounded, the amount would read as all of it
            amount = f"{number(share, 6)} %"
        else:
            amount += f" ({number(share, 3)} %)"
    if found.kind == "returns":
        return [f"none found, up to {amount}"]
    if found.kind == "undecided":
        return [f"undecided beyond {amount}"]
    if found.outcome is None:
        return [html.Strong(amount), " sets off a spike, and then it returns"]
    return [html.Strong(amount), f" leads to {_outcome(state, found.outcome)}"]


def _outcome(state: State, end: LimitSet) -> str:
    """With its place, where its name alone could be that of the state that was pushed."""
    name = words.limit_set_name(state.model, end)
    is_vague = end.kind == "equilibrium" and end.present.all()
    return f"{name}, at {state_text(state, end.state)}" if is_vague else name
