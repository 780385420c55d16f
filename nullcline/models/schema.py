"""The shape of a model file, versions 1 and 2. docs/model-files.md describes it."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.syntax import NAME
from nullcline.models.numbers import LARGEST, read_number, write_number

FORMAT_VERSION = 1
# Only a file with events or noise has this one, so that any other opens in earlier releases too.
DISTURBED_VERSION = 2
MAX_VARIABLES = 24
# Enough for a full matrix of interactions between that many species, and three numbers for each.
MAX_PARAMETERS = 650
MAX_DEFINITIONS = 500
MAX_READOUTS = 30
MAX_NAME = 40
MAX_LABEL = 200
MAX_SUMMARY = 20_000
MAX_PRESETS = 50
MAX_SPAN = 1e9
MIN_SPAN = 1e-9
OFF = "off"

# What XML forbids, so that it would break an exported picture, and what a terminal would obey.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> object:
    """Control characters become spaces. To refuse them would lock out links that hold one."""
    return _UNPRINTABLE.sub(" ", text) if isinstance(text, str) else text


Identifier = Annotated[str, StringConstraints(pattern=f"^{NAME}$", max_length=MAX_NAME)]
Label = Annotated[str, StringConstraints(max_length=MAX_LABEL), BeforeValidator(printable)]
Summary = Annotated[str, StringConstraints(max_length=MAX_SUMMARY), BeforeValidator(printable)]
Finite = Annotated[float, Field(allow_inf_nan=False, strict=True, ge=-LARGEST, le=LARGEST)]
Origin = Literal["paper", "cited", "ours"]
Domain = Literal["real", "non-negative", "positive", "fraction"]
Setting = str | Finite

_DOMAINS: dict[Domain, tuple[float, float, str]] = {
    "real": (-math.inf, math.inf, ""),
    "non-negative": (0.0, math.inf, "cannot be negative"),
    "positive": (math.ulp(0.0), math.inf, "must be greater than 0"),
    "fraction": (0.0, 1.0, "must lie between 0 and 1"),
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Quantity(Table):
    """A number with a slider: a parameter, a variable's start, or the time span."""

    label: Label = ""
    unit: Label = ""
    value: Finite
    range: tuple[Finite, Finite] | None = None
    log: bool = False
    origin: Origin = "ours"
    domain: Domain = "real"
    group: Label = "Parameters"
    # What it means to switch the quantity off, which makes it infinite.
    off: Label = ""
    starts_off: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.check("the value", self.value)
        low, high = self.slider_range
        if low >= high:
            raise ValueError("the range must run from low to high")
        if self.log and low <= 0:
            raise ValueError("a logarithmic range must be above 0")
        for end in self.range or ():
            self.check("the range", end)
        return self

    @property
    def default(self) -> float:
        return math.inf if self.off and self.starts_off else self.value

    @property
    def limits(self) -> tuple[float, float]:
        return _DOMAINS[self.domain][:2]

    @property
    def slider_range(self) -> tuple[float, float]:
        if self.range:
            return self.range
        if self.domain == "fraction":
            return 0.0, 1.0
        if self.log or self.domain == "positive":
            return self.value / 10, self.value * 10
        reach = float(f"{3 * abs(self.value):.2g}") or 1.0
        if self.domain == "real" and self.value <= 0:
            return -reach, reach
        # Short of 0, where a capacity or a time constant would divide by zero.
        return float(f"{reach / 100:.1g}") if self.value and type(self) is Quantity else 0.0, reach

    def check(self, name: str, value: float) -> float:
        low, high, rule = _DOMAINS[self.domain]
        if not low <= value <= high:
            raise InputError(f"{name} {rule}, so {write_number(value)} cannot be used.")
        return value

    def read(self, name: str, text: str) -> float:
        """The value that a user's text stands for, if the model allows it."""
        if self.off and text.strip().lower() == OFF:
            return math.inf
        try:
            value = read_number(text)
        except InputError as error:
            hint = f" For {self.off}, write {OFF}." if self.off else ""
            raise InputError(f"{name}: {error}{hint}") from None
        return self.check(name, value)

    def accept(self, name: str, value: object) -> float:
        """A value from a program, held to the same rules as one that is typed."""
        if isinstance(value, str):
            return self.read(name, value)
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name}: {quoted(repr(value))} is not a number.") from None
        if abs(number) <= LARGEST:
            return self.check(name, number)
        return self.read(name, self.write(number) if self.off and number > 0 else repr(number))

    def write(self, value: float) -> str:
        return OFF if math.isinf(value) else write_number(value)


class Variable(Quantity):
    """A state variable. Its value is its start; a non-negative one is a population."""

    domain: Literal["real", "non-negative"] = "real"
    off: Literal[""] = ""

    @property
    def scale(self) -> float:
        """A typical size. A start alone says little about it: an invader's is tiny."""
        return max(*map(abs, self.slider_range), 0.0 if self.range else 1.0)

    @property
    def is_declared(self) -> bool:
        """Whether the file gives the domain. If not, it is read from the equations."""
        return "domain" in self.model_fields_set

    @property
    def is_population(self) -> bool:
        return self.domain == "non-negative"


class TimeSpan(Quantity):
    label: Label = "time span"
    value: Finite = 100.0
    log: bool = True
    domain: Literal["positive"] = "positive"
    off: Literal[""] = ""

    def check(self, name: str, value: float) -> float:
        if not MIN_SPAN <= super().check(name, value) <= MAX_SPAN:
            limits = f"{write_number(MIN_SPAN)} and {MAX_SPAN:.0e}".replace("e+0", "e")
            raise InputError(f"{name} must lie between {limits}.")
        return value


class Readout(Table):
    """A defined quantity that the time series shows beside the variables."""

    label: Label = ""
    unit: Label = ""


class Arrow(Table):
    """In a food web. Its ends are variables, or other words, such as a food not modelled."""

    source: Label
    target: Label
    kind: Literal["feeds", "harms", "helps"] = "feeds"
    label: Label = ""
    both_ways: bool = False


class Display(Table):
    """What a page shows first."""

    main: tuple[Identifier, ...] = ()
    plane: tuple[Identifier, Identifier] | None = None
    window: tuple[tuple[Finite, Finite], tuple[Finite, Finite]] | None = None
    scale: Literal["auto", "together", "apart", "log"] = "auto"
    vary: Identifier | None = None
    range: tuple[Finite, Finite] | None = None
    show: Identifier | None = None
    readouts: Annotated[dict[Identifier, Readout], Field(max_length=MAX_READOUTS)] = {}
    # The regime map's parameters, with their ranges if not the sliders'.
    map: tuple[Identifier, Identifier] | None = None
    map_ranges: dict[Identifier, tuple[Finite, Finite]] = {}
    # How far Morris screening varies each parameter, in per cent.
    spread: Annotated[Finite, Field(gt=0, lt=100)] = 50.0
    web: Annotated[tuple[Arrow, ...], Field(max_length=MAX_VARIABLES**2)] = ()


class Noise(Table):
    # Names that stand for white noise in the equations.
    wiener: Annotated[tuple[Identifier, ...], Field(max_length=MAX_VARIABLES)] = ()
    environmental: dict[Identifier, Finite] = {}
    demographic: dict[Identifier, Finite] = {}
    threshold: dict[Identifier, Finite] = {}


class ModelFile(Table):
    format: Literal[1, 2]
    title: Label = ""
    summary: Summary = ""
    equations: Annotated[dict[Identifier, str], Field(min_length=1, max_length=MAX_VARIABLES)]
    definitions: Annotated[dict[str, str], Field(max_length=MAX_DEFINITIONS)] = {}
    variables: dict[Identifier, Variable]
    parameters: Annotated[dict[Identifier, Quantity], Field(max_length=MAX_PARAMETERS)] = {}
    time: TimeSpan = TimeSpan()
    display: Display = Display()
    # Named sets of a link's settings.
    presets: Annotated[dict[Label, dict[str, Setting]], Field(max_length=MAX_PRESETS)] = {}
    events: tuple[str, ...] = ()
    noise: Noise = Noise()

    @model_validator(mode="after")
    def _has_its_version(self) -> Self:
        if self.format < DISTURBED_VERSION and (self.events or self.noise != Noise()):
            raise ValueError(f"a file with events or noise begins format = {DISTURBED_VERSION}")
        return self


def with_disturbances(
    table: dict[str, Any], events: Sequence[str], noise: Mapping[str, Any]
) -> dict[str, Any]:
    """A model file's table with these in the place of its own, and the version that they need."""
    added = {"events": list(events), "noise": {key: each for key, each in noise.items() if each}}
    version = DISTURBED_VERSION if any(added.values()) else FORMAT_VERSION
    kept = {key: value for key, value in table.items() if key not in added}
    return kept | {"format": version} | {key: value for key, value in added.items() if value}
