"""A checked model, and one scenario of it."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import sympy

from nullcline.models.disturbances import (
    EVENTS,
    KINDS,
    NONE,
    Disturbances,
    changed_by,
    checked_amount,
    noise_key,
)
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.events import Event, read_events
from nullcline.models.expressions.effort import check_effort
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import (
    MAX_EXPANDED_SIZE,
    TIME,
    Definition,
    Stepwise,
    Translator,
    distinct_parts,
)
from nullcline.models.expressions.syntax import Call, Name, Number, parse
from nullcline.models.numbers import as_texts
from nullcline.models.schema import ModelFile, Quantity, Setting


class Model:
    """Equations with their variables and parameters.

    Parameters and definitions that the equations never use are left out, so that variants can
    share one file of them. Two models are equal when they compute the same thing.
    """

    def __init__(self, source: ModelFile, constraints: tuple[str, ...] = ()) -> None:
        """`constraints` are expressions that no state of interest makes negative."""
        self.source, self.constraints = source, constraints
        self.title, self.summary = source.title, source.summary
        self.time, self.display = source.time, source.display
        written = _read_definitions(source.definitions)
        _check_names(source, written)
        # The rates are those without noise.
        self.wiener = {name: Definition(name, (), Number(0.0)) for name in source.noise.wiener}
        self.all_definitions = written | self.wiener
        self.variables = {name: source.variables[name] for name in source.equations}

        translator = Translator([*self.variables, *source.parameters], self.all_definitions)
        self.equations = {}
        # Of the equations, in tree nodes with every definition written out.
        rates, self.size = [], 0
        for name, text in source.equations.items():
            with _naming(f"The equation for {name}"):
                self.equations[name] = parse(text)
                rates.append(translator.translate(self.equations[name]))
            self.size += translator.size
            if self.size > MAX_EXPANDED_SIZE:
                raise InputError(
                    f"Written out, the model has more than {MAX_EXPANDED_SIZE} parts, "
                    "which is the limit."
                )
        self.rates = tuple(rates)
        check_effort(self.rates, self.variables, self.size)
        self.diffusion = self._diffusion(written) if self.wiener else ()
        for event in read_events("\n".join(source.events)):
            with _naming(f"In the event {quoted(str(event))}"):
                for tree in event.trees:
                    translator.translate(tree)
        self.definitions = {n: d for n, d in written.items() if n in translator.used}
        for name in self.display.readouts:
            with _naming(f"The readout {name}"):
                translator.translate(Name(name))
        self.parameters = {n: p for n, p in source.parameters.items() if n in translator.used}
        self.quantities: dict[str, Quantity] = {**self.parameters, **self.variables}
        # With those that only readouts need.
        self.shown_definitions = {n: d for n, d in written.items() if n in translator.used}
        parts = distinct_parts(self.rates)
        self.depends_on_time = TIME in parts
        self.switches_in_time = any(isinstance(p, Stepwise) and p.has(TIME) for p in parts)
        self._check_display()
        self.disturbances = self._own_disturbances()

        meaning = (
            self.equations,
            self.all_definitions,
            [(name, v.domain, v.scale) for name, v in self.variables.items()],
            [(name, p.domain) for name, p in self.parameters.items()],
        )
        self.fingerprint = hashlib.sha256(repr(meaning).encode()).hexdigest()[:32]
        # Equal models can differ in ranges and defaults, which searches and fits start from.
        content = (source.model_dump_json(), [v.is_declared for v in self.variables.values()])
        self.digest = hashlib.sha256(repr((content, constraints)).encode()).hexdigest()[:32]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"Model({self.fingerprint})"

    def __str__(self) -> str:
        def values(quantities: Mapping[str, Quantity], suffix: str = "") -> str:
            return ", ".join(f"{n}{suffix} = {q.write(q.default)}" for n, q in quantities.items())

        lines = [self.title, *(f"d{n}/dt = {unparse(tree)}" for n, tree in self.equations.items())]
        lines += [f"{head_of(d)} = {unparse(d.body)}" for d in self.definitions.values()]
        lines += map(str, self.disturbances.events)
        return "\n".join(
            filter(None, [*lines, values(self.parameters), values(self.variables, "(0)")])
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    @property
    def rate_texts(self) -> tuple[str, ...]:
        return tuple(self.source.equations.values())

    def quantity(self, name: str) -> Quantity:
        if name not in self.quantities:
            hint = suggestion(name, self.quantities)
            raise InputError(f"This model has no parameter or variable {quoted(name)}. {hint}")
        return self.quantities[name]

    def parameter(self, name: str) -> Quantity:
        if name not in self.parameters:
            hint = suggestion(name, self.parameters) if self.parameters else "It has none."
            raise InputError(f"This model has no parameter {quoted(name)}. {hint}")
        return self.parameters[name]

    def label(self, name: str) -> str:
        return self.quantity(name).label or name

    def expression(self, text: str) -> sympy.Expr:
        """Any expression in the model's variables, parameters and definitions."""
        return Translator(list(self.quantities), self.all_definitions).translate(parse(text))

    def unused_prefix(self, prefix: str) -> str:
        """Lengthened until none of the model's own names begins with it."""
        while any(name.startswith(prefix) for name in (*self.quantities, *self.all_definitions)):
            prefix += "_"
        return prefix

    def definitions_for(self, events: Iterable[Event]) -> dict[str, Definition]:
        """Those of the equations, and any more that these events need."""
        translator = Translator(list(self.quantities), self.all_definitions)
        for tree in (tree for event in events for tree in event.trees):
            translator.translate(tree)
        needed = (translator.used | self.definitions.keys()) - self.wiener.keys()
        return {name: d for name, d in self.all_definitions.items() if name in needed}

    def own(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of another variant's values that this model has a name for."""
        return {name: value for name, value in values.items() if name in self.quantities}

    def defaults(self) -> "Scenario":
        return Scenario(
            self,
            tuple(p.default for p in self.parameters.values()),
            tuple(v.value for v in self.variables.values()),
            self.time.value,
            self.disturbances,
        )

    def _diffusion(self, written: Mapping[str, Definition]) -> tuple[sympy.Expr, ...]:
        """For each variable in turn, the factor of each white noise in its rate."""
        noises = [sympy.Symbol(name) for name in self.wiener]
        translator = Translator([*self.variables, *self.source.parameters, *self.wiener], written)
        factors = []
        for name, tree in self.equations.items():
            rate = translator.translate(tree)
            factors += [rate.diff(noise) for noise in noises]
            steps = [part for part in distinct_parts([rate]) if isinstance(part, Stepwise)]
            if any(part.has(*noises) for part in (*factors, *steps)):
                raise InputError(
                    f"The equation for {name} is not linear in its white noise, "
                    "which is not supported."
                )
        return tuple(factors)

    def _own_disturbances(self) -> Disturbances:
        texts = {
            noise_key(kind, name): repr(checked_amount(self, kind, name, amount))
            for kind in KINDS
            for name, amount in getattr(self.source.noise, kind).items()
        }
        return changed_by(self, NONE, texts | {EVENTS: "\n".join(self.source.events)})

    def _check_display(self) -> None:
        display = self.display
        with _naming("The display table"):
            for name in display.main:
                self.quantity(name)
            for name in (*(display.plane or ()), *filter(None, [display.show])):
                if name not in self.variables:
                    raise InputError(f"{quoted(name)} is not a variable.")
            if display.vary:
                self.parameter(display.vary)
            for name in display.map or ():
                self.parameter(name)
            for name, interval in display.map_ranges.items():
                _check_range(name, interval, self.parameters.get(name))
            if display.range:
                _check_range(display.vary or "", display.range, self.parameter(display.vary or ""))
            for interval in display.window or ():
                _check_range("the window", interval, None)
            for pair in (display.plane, display.map):
                if pair and pair[0] == pair[1]:
                    raise InputError("A plane or a map needs two different names.")


@dataclass(frozen=True)
class System:
    """A model with its parameters set, and frozen at `time` if it depends on time."""

    model: Model
    parameters: tuple[float, ...]
    time: float = 0.0
    # The variables' typical sizes, where their sliders' ranges would mislead.
    scale: tuple[float, ...] | None = None

    def value(self, name: str) -> float:
        return self.parameters[list(self.model.parameters).index(name)]

    def with_values(self, values: Mapping[str, float]) -> Self:
        """Only the names are checked, since continuation may step beyond a domain."""
        for name in values:
            self.model.parameter(name)
        pairs = zip(self.model.parameters, self.parameters, strict=True)
        return replace(self, parameters=tuple(float(values.get(n, old)) for n, old in pairs))


@dataclass(frozen=True)
class Scenario:
    """Everything that decides one run."""

    model: Model
    parameters: tuple[float, ...]
    start: tuple[float, ...]
    span: float
    disturbances: Disturbances = NONE

    @property
    def is_noisy(self) -> bool:
        own = self.disturbances
        return bool(own.environmental or own.demographic or self.model.wiener)

    @property
    def undisturbed(self) -> Self:
        return self if self.disturbances is NONE else replace(self, disturbances=NONE)

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.model.quantities, self.parameters + self.start, strict=True))

    def with_values(self, values: Mapping[str, Setting]) -> Self:
        """Set parameters and starts by name. A bad name or value raises `InputError`."""
        given = {n: self.model.quantity(str(n)).accept(n, x) for n, x in values.items()}
        return self.with_trial_values(given)

    def with_trial_values(self, values: Mapping[str, float]) -> Self:
        """The same unchecked, for a search whose differences may step beyond a domain."""
        merged = self.values | {name: float(value) for name, value in values.items()}
        return replace(
            self,
            parameters=tuple(merged[name] for name in self.model.parameters),
            start=tuple(merged[name] for name in self.model.variables),
        )

    def with_settings(self, settings: Mapping[str, Setting]) -> Self:
        """Apply and check the settings of a link that concern the run."""
        texts = as_texts(settings)
        values = {name: text for name, text in texts.items() if "." not in name}
        span = self.model.time.read("time.span", texts.get("time.span", repr(self.span)))
        disturbances = changed_by(self.model, self.disturbances, texts)
        return replace(self.with_values(values), span=span, disturbances=disturbances)

    def frozen_at(self, time: float = 0.0) -> System:
        return System(self.model, self.parameters, time if self.model.depends_on_time else 0.0)


def head_of(definition: Definition) -> str:
    """The left side of a definition: K, or h(x)."""
    return definition.name + (
        f"({', '.join(definition.arguments)})" if definition.arguments else ""
    )


def _check_range(name: str, interval: tuple[float, float], quantity: Quantity | None) -> None:
    if not interval[0] < interval[1]:
        raise InputError(f"The range of {name} must run from low to high.")
    if quantity:
        quantity.check(name, interval[0])
        quantity.check(name, interval[1])


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _read_definitions(texts: Mapping[str, str]) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}
    for head, body in texts.items():
        with _naming(f"The definition of {quoted(head)}"):
            match parse(head):
                case Name(name):
                    arguments: tuple[str, ...] = ()
                case Call(name, nodes) if all(isinstance(node, Name) for node in nodes):
                    arguments = tuple(node.name for node in nodes if isinstance(node, Name))
                case _:
                    raise InputError("Write its name like K or h(x).")
            if name in definitions or len(set(arguments)) < len(arguments):
                raise InputError("A name is used twice.")
            definitions[name] = Definition(name, arguments, parse(body))
    return definitions


def _check_names(source: ModelFile, definitions: Mapping[str, Definition]) -> None:
    for name in source.equations:
        if name not in source.variables:
            raise InputError(f"{name} has an equation but no entry under [variables].")
    for name in source.variables:
        if name not in source.equations:
            raise InputError(f"The variable {name} has no entry under [equations].")
    names = [*source.variables, *source.parameters, *definitions, *source.noise.wiener]
    for name, count in Counter(names).items():
        if name in ("t", "if"):
            raise InputError(f"The name {quoted(name)} is built in. Choose another.")
        if count > 1:
            raise InputError(f"The name {quoted(name)} is given to two different things.")
