"""The settings of noisy runs and of the run there and back."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from nullcline.components.links.settings import Settings
from nullcline.models.disturbances import KINDS, noise_key
from nullcline.models.errors import InputError
from nullcline.models.model import Model
from nullcline.models.numbers import read_number, whole_number, write_number
from nullcline.solver.chance.ensembles import MAX_SEED, RUNS, SEED
from nullcline.solver.chance.ramps import SPEED, usual_trickle

TAB = "chance"
MOST_RUNS = 10_000
SPEEDS = (1e-4, 100.0)
DIRECTIONS = {"up": "up, then down", "down": "down, then up"}
# A link with any key that begins so is of version 2. assets/js/store.mjs has the same list.
_KEYS = ("events.", "noise.", "ramp.", "ghost.disturbances")


@dataclass(frozen=True)
class RampView:
    on: bool = False
    speed: float = SPEED
    trickle: float = 0.0
    downward: bool = False


@dataclass(frozen=True)
class ChanceView:
    runs: int = RUNS
    seed: int = SEED
    risk: bool = False
    ramp: RampView = field(default_factory=RampView)


def read_chance(settings: Settings, model: Model) -> ChanceView:
    runs = settings.take("noise.runs", RUNS, _runs)
    seed = settings.take("noise.seed", SEED, _seed)
    ramp = RampView(
        settings.switch("ramp.run"),
        settings.take("ramp.speed", SPEED, _speed, write_number),
        settings.take("ramp.trickle", usual_trickle(model), _trickle, write_number),
        settings.choose("ramp.direction", DIRECTIONS) == "down",
    )
    return ChanceView(runs, seed, settings.switch("noise.risk"), ramp)


def chance_sliders(model: Model) -> list[str]:
    noises = [noise_key(kind, name) for name in model.variables for kind in KINDS]
    return [*noises, "ramp.speed", "ramp.trickle"]


def uses_chance(keys: Iterable[str]) -> bool:
    return any(key.startswith(_KEYS) for key in keys)


def _runs(text: str) -> int:
    return whole_number("The number of runs", read_number(text), 1, MOST_RUNS)


def _seed(text: str) -> int:
    return whole_number("The seed", read_number(text), 0, MAX_SEED)


def _speed(text: str) -> float:
    if not SPEEDS[0] <= (speed := read_number(text)) <= SPEEDS[1]:
        raise InputError(f"The speed must lie between {SPEEDS[0]:g} and {SPEEDS[1]:g}.")
    return speed


def _trickle(text: str) -> float:
    if (trickle := read_number(text)) < 0:
        raise InputError("The number of immigrants cannot be negative.")
    return trickle
