"""What acts on a run besides its equations: events, noise and thresholds of extinction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.events import Event, read_events, write_events
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import TIME
from nullcline.models.expressions.syntax import parse
from nullcline.models.expressions.values import value_of
from nullcline.models.numbers import write_number
from nullcline.models.schema import Quantity

if TYPE_CHECKING:
    from nullcline.models.model import Model

EVENTS = "events.list"
KINDS = {
    "environmental": "The environmental noise",
    "demographic": "The demographic variance",
    "threshold": "The threshold",
}
_AMOUNT = Quantity(value=0, domain="non-negative")

# Variables with their amounts, of which none is 0.
Amounts = tuple[tuple[str, float], ...]
# As a link's `Settings.take`: from a key, its default, a reader and a writer, to its value.
Take = Callable[[str, Any, Callable[[str], Any], Callable[[Any], str]], Any]


@dataclass(frozen=True)
class Disturbances:
    events: tuple[Event, ...] = ()
    environmental: Amounts = ()
    demographic: Amounts = ()
    threshold: Amounts = ()

    @property
    def jumps(self) -> bool:
        """Whether they change even the run without noise."""
        return bool(self.events or self.threshold)

    def left_out(self, model: "Model") -> str:
        """What an analysis of the equations alone says of itself. Empty if there are none."""
        is_any = self.jumps or self.environmental or self.demographic or model.wiener
        return "This describes the undisturbed system, without events or noise." * bool(is_any)

    def settings(self, model: "Model") -> dict[str, str]:
        """All of them, as a link has them."""
        amounts = {
            noise_key(kind, name): write_number(dict(getattr(self, kind)).get(name, 0.0))
            for kind in KINDS
            for name in model.variables
        }
        return {EVENTS: write_events(self.events), **amounts}


NONE = Disturbances()


def noise_key(kind: str, name: str) -> str:
    return f"noise.{kind}.{name}"


def take_disturbances(model: "Model", usual: Disturbances, take: Take) -> Disturbances:
    events = take(EVENTS, usual.events, partial(checked_events, model), write_events)
    amounts = []
    for kind in KINDS:
        given, found = dict(getattr(usual, kind)), []
        for name in model.variables:
            read = partial(checked_amount, model, kind, name)
            if amount := take(noise_key(kind, name), given.get(name, 0.0), read, write_number):
                found.append((name, amount))
        amounts.append(tuple(found))
    return Disturbances(events, *amounts) if events or any(amounts) else NONE


def changed_by(model: "Model", usual: Disturbances, texts: Mapping[str, str]) -> Disturbances:
    """With those of a link's settings that concern them. A bad one raises `InputError`."""
    return take_disturbances(
        model, usual, lambda key, default, read, _: read(texts[key]) if key in texts else default
    )


def checked_amount(model: "Model", kind: str, name: str, value: object) -> float:
    if name not in model.variables:
        hint = suggestion(name, model.variables)
        raise InputError(f"{KINDS[kind]} is for a variable, which {quoted(name)} is not. {hint}")
    amount, variable = _AMOUNT.accept(f"{KINDS[kind]} of {name}", value), model.variables[name]
    if amount and kind == "demographic" and variable.is_declared and not variable.is_population:
        raise InputError(f"{name} is no population, so it can have no demographic variance.")
    return amount


def checked_events(model: "Model", text: str) -> tuple[Event, ...]:
    events = read_events(text)
    for event in events:
        try:
            _check(model, event)
        except InputError as error:
            raise InputError(f"In the event {quoted(str(event))}: {error}") from None
    return events


def time_of(event: Event, model: "Model", values: Mapping[str, float]) -> float:
    """Its time or its period, at these values of the parameters."""
    time = value_of(parse(event.moment), values, model.all_definitions)
    if event.trigger == "every" and time <= 0:
        raise InputError("The period must be greater than 0.")
    if time < 0:
        raise InputError("The time cannot be negative.")
    return time


def _check(model: "Model", event: Event) -> None:
    for name, formula in event.changes:
        model.quantity(name)
        model.expression(formula)
    moving = {TIME.name, *model.variables}
    if event.trigger == "when":
        if not model.expression(unparse(event.level)).free_symbols:
            raise InputError("The condition never changes.")
    elif not (needs := {s.name for s in model.expression(event.moment).free_symbols}):
        time_of(event, model, {})
    elif needs & moving:
        raise InputError("A time or a period can depend only on parameters. Otherwise use when.")
