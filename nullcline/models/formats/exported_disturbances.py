"""Events, thresholds and noise, as lines of a SciPy script and of an XPPAUT file."""

import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence

from nullcline.models.errors import InputError, quoted
from nullcline.models.events import Event
from nullcline.models.expressions.syntax import Node, parse
from nullcline.models.model import Scenario
from nullcline.models.numbers import write_number

# A time, the events that happen then, and the variables that die out.
Jumps = Sequence[tuple[float, Sequence[int], Sequence[int]]]
Text = Callable[[Node], str]


def python_events(
    scenario: Scenario,
    names: Mapping[str, str],
    text: Text,
    definitions: list[str],
    populations: Collection[str],
    jumps: Jumps,
) -> list[str]:
    """They make `events`, a list of functions, and `jumps`."""
    model, lines = scenario.model, []
    events, variables = scenario.disturbances.events, ", ".join(names[n] for n in model.variables)
    for event in events:
        parameters = [names[name] for name in dict(event.changes) if name in model.parameters]
        body = [f"global {', '.join(parameters)}"] * bool(parameters) + [f"[{variables}] = state"]
        for name, formula in event.changes:
            value = text(parse(formula))
            value = f"np.maximum({value}, 0)" if name in populations else value
            body += [*definitions, f"{names[name]} = {value}"]
        body.append(f"return np.array([{variables}], dtype=float)")
        lines += ["@events.append", f"def event(t, state):  # {event}"]
        lines += [*(f"    {line}".rstrip() for line in body), "", ""]
    table = {time: (list(fired), list(lost)) for time, fired, lost in jumps}
    return [
        "events = []",
        "",
        "",
        *lines,
        "# By time: the events that happen, and the variables that die out. These times belong to",
        "# the values above: export again after changing one that moves them.",
        *textwrap.wrap(f"jumps = {table!r}", 100, subsequent_indent="    "),
    ]


def xpp_disturbances(
    scenario: Scenario,
    names: Mapping[str, str],
    text: Text,
    populations: Collection[str],
    fresh: Callable[[str], str],
) -> tuple[list[str], dict[str, str]]:
    """Further lines; and for each variable its equation, with {} for the rate.

    `fresh` gives a name that is not yet taken.
    """
    model, own = scenario.model, scenario.disturbances
    lines, rates = (
        [f"wiener {names[n]}" for n in model.wiener],
        dict.fromkeys(model.variables, "{}"),
    )
    for amounts, term in ((own.environmental, "{0}{1}"), (own.demographic, "sqrt({0}*max({2},0))")):
        for name, amount in amounts:
            lines.append(f"wiener {(noise := fresh('w'))}")
            factor = f"*{names[name]}" * (name in populations)
            rates[name] += f"+{term.format(write_number(amount), factor, names[name])}*{noise}"
    alive = {name: fresh("alive") for name in dict(own.threshold) | dict(own.demographic)}
    for name, switch in alive.items():
        level, x = write_number(dict(own.threshold).get(name, 0.0)), names[name]
        is_lost = scenario.values[name] <= float(level)
        lines += [*_held(switch), f"global -1 {{{x}-{level}}} {{{x}=0;{switch}=0}}"]
        lines += [f"global 0 t {{{x}=0;{switch}=0}}"] * is_lost
        rates[name] = f"{switch}*({rates[name]})"
    for event in own.events:
        _check_order(scenario, event)
        changes = []
        for name, formula in event.changes:
            value, x = text(parse(formula)), names[name]
            changes.append(f"{x}=max({value},0)" if name in populations else f"{x}={value}")
            changes += [f"{alive[name]}=({x}>0)"] if name in alive else []
        count = fresh("count") if event.trigger == "every" else ""
        if count:
            lines, changes = [*lines, *_held(count)], [*changes, f"{count}={count}+1"]
        heads = _xpp_heads(event, text, count)
        lines += [f"global {head} {{{';'.join(changes)}}}" for head in heads]
    return lines, rates


def _held(name: str) -> list[str]:
    """A variable that only events change. Unlike a parameter, it starts each run at 1."""
    return [f"{name}'=0", f"init {name}=1"]


def _xpp_heads(event: Event, text: Text, count: str) -> list[str]:
    if event.trigger == "when":
        return [
            f"{sign} {{{text(event.level)}}}" for sign in (1, -1)[: 1 + (event.relation == "==")]
        ]
    time = text(parse(event.moment))
    # XPPAUT misses an event that falls exactly on the end of one of its steps.
    return ["0 t" if time == "0" else f"1 {{t-{count and f'{count}*'}({time})*1.000000001}}"]


def _check_order(scenario: Scenario, event: Event) -> None:
    model = scenario.model
    for k, (_, formula) in enumerate(event.changes):
        earlier = {name for name, _ in event.changes[:k] if name in model.parameters}
        if earlier & {symbol.name for symbol in model.expression(formula).free_symbols}:
            raise InputError(
                f"The event {quoted(str(event))} sets a parameter and then uses it. "
                "XPPAUT would use its old value, so this cannot be exported to it."
            )
