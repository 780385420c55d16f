"""Models, values and ranges as a program gives them, checked as the page checks them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from nullcline.analyses.progress import stage
from nullcline.models.disturbances import EVENTS, checked_amount, noise_key
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.files import model_from_toml
from nullcline.models.formats.typed import model_from_text
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import whole_number
from nullcline.models.papers.catalogue import load_model
from nullcline.models.schema import Quantity
from nullcline.solver.axis import Axis
from nullcline.solver.structure.restriction import Restriction

ModelLike = Model | str | os.PathLike[str]
Number = float | str
Values = Mapping[str, Number] | None
Events = str | Sequence[str] | None
Ranges = Mapping[str, Sequence[Number]]

_ANY_NUMBER = Quantity(value=0)


def load(model: ModelLike) -> Model:
    """A paper's model, such as "commensalism/basic", or one from a .toml, .ode or .txt file."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"{quoted(repr(model))} is not a model, a paper's id or a path.")
    if isinstance(model, str) and "=" in model and not os.path.exists(model):
        raise InputError("Equations are read by parse(); this takes a paper's id or a path.")
    return load_model(os.fspath(model))


def parse(text: str) -> Model:
    """A model from equations as they are typed in the editor, or from a model file's text."""
    if not isinstance(text, str):
        raise InputError(f"{quoted(repr(text))} is not text. Files are read by load().")
    if re.search(r"^[ \t]*\[equations\]", text, re.MULTILINE):
        return model_from_toml(text, "The model")
    return model_from_text(text)


def scenario_from(model: ModelLike, values: Values, until: Number | None = None) -> Scenario:
    if not isinstance(values, Mapping | None):
        raise InputError('Give values by name, such as {"lambda": 6}.')
    scenario = load(model).defaults().with_values(values or {})
    if until is None:
        return scenario
    return replace(scenario, span=scenario.model.time.accept("The time span", until))


def disturbed(scenario: Scenario, events: Events, amounts: Mapping[str, Values]) -> Scenario:
    """With these events after the model's own, and these amounts by kind of noise and variable."""
    given = [events] if isinstance(events, str) else events or []
    if not (isinstance(given, Sequence) and all(isinstance(text, str) for text in given)):
        raise InputError('Give events as text, such as ["at 5: y = y/2"].')
    settings = {EVENTS: "\n".join([*map(str, scenario.disturbances.events), *given])}
    for kind, named in amounts.items():
        if not isinstance(named, Mapping | None):
            raise InputError(f'Give {kind} by variable, such as {{"x": 0.1}}.')
        for name, value in (named or {}).items():
            settings[noise_key(kind, name)] = repr(
                checked_amount(scenario.model, kind, str(name), value)
            )
    return scenario.with_settings(settings)


def restricted(scenario: Scenario, at: Number, axes: Sequence[Axis] = ()) -> Restriction:
    time = number("The time", at)
    with stage("Reading the equations"):
        return Restriction(scenario, time, axes)


def number(name: str, value: object) -> float:
    return _ANY_NUMBER.accept(name, value)


def count(name: str, value: object, low: int, high: int) -> int:
    return whole_number(name, number(name, value), low, high)


def variable(model: Model, name: str) -> str:
    if name not in model.variables:
        hint = suggestion(str(name), model.variables)
        raise InputError(f"This model has no variable {quoted(str(name))}. {hint}")
    return name


def interval(name: str, ends: object) -> tuple[float, float]:
    try:
        low, high = () if isinstance(ends, str) else ends  # type: ignore[misc]
    except (TypeError, ValueError):
        raise InputError(f"Give the range of {name} as two numbers, such as (0, 12).") from None
    return number(name, low), number(name, high)  # type: ignore[has-type]


def axes_from(model: Model, vary: Ranges, counts: tuple[int, ...]) -> list[Axis]:
    if not isinstance(vary, Mapping) or len(vary) not in counts:
        wanted = "one or two parameters" if 1 in counts else "two parameters"
        raise InputError(f'Vary {wanted}, each with its range, as in {{"lambda": (0, 12)}}.')
    return [Axis.checked(model, str(n), *interval(n, ends)) for n, ends in vary.items()]
