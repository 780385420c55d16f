"""What the legends call the pinned scenario."""

from nullcline.components.links.state import State
from nullcline.components.phrasing import number
from nullcline.models.expressions.typeset import plain_symbol

MOST_NAMED = 3


def pinned_label(state: State) -> str:
    """By what sets it apart from the scenario on show."""
    assert state.ghost is not None
    now, model = state.scenario.values, state.ghost.model
    changed = [
        f"{plain_symbol(name)} = {number(value, 6)}"
        for name, value in state.ghost.values.items()
        if value != now.get(name, model.quantity(name).default)
    ]
    other = [model.title or "another variant"] * ("ghost.variant" in state.settings.changed)
    own, current = state.ghost.disturbances, state.scenario.disturbances
    if (own.events, own.threshold) != (current.events, current.threshold):
        other.append("other disturbances" if own.jumps else "undisturbed")
    return ", ".join(["pinned", *other, *changed[:MOST_NAMED], *"…" * (len(changed) > MOST_NAMED)])
