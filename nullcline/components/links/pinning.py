"""The pinned scenario, which may be of another variant of the same paper."""

from collections.abc import Mapping
from dataclasses import replace

from nullcline.components.links.settings import Settings, parse_query, write_query
from nullcline.models.disturbances import EVENTS, changed_by
from nullcline.models.errors import InputError
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Variant
from nullcline.models.schema import Setting

# A ghost of the default scenario has no values to list.
UNCHANGED = "no-change"


def comparable(one: Model, other: Model) -> bool:
    """Whether their runs can share axes."""

    def axes(model: Model) -> object:
        variables = [(name, v.label, v.unit) for name, v in model.variables.items()]
        return variables, model.time.unit, model.display.readouts

    return axes(one) == axes(other)


def read_ghost(
    settings: Settings, scenario: Scenario, variant: Variant | None = None
) -> Scenario | None:
    """A pinned scenario, run for the current time span."""
    model = scenario.model
    if variant and len(variant.paper.about.variants) > 1:
        model = _read_variant(settings, variant).model
    defaults = replace(model.defaults(), span=scenario.span)

    def read(text: str) -> Scenario | None:
        # Another variant's values would be taken for this one's.
        if "ghost.variant" in settings.problems:
            return None
        pairs = [] if text == UNCHANGED else [item.partition(":") for item in text.split(",")]
        return defaults.with_values({n: x for n, _, x in pairs})

    def write(ghost: Scenario | None) -> str:
        values = ghost.values.items() if ghost else ()
        return _listed(
            {n: model.quantity(n).write(x) for n, x in values if x != defaults.values[n]}
        )

    ghost = settings.take("ghost.values", None, read, write)
    ghost = ghost or (defaults if "ghost.variant" in settings.changed else None)

    def read_disturbances(text: str) -> str:
        changed_by(model, model.disturbances, parse_query(text))
        return text

    if (text := settings.take("ghost.disturbances", "", read_disturbances)) and ghost:
        return replace(ghost, disturbances=changed_by(model, model.disturbances, parse_query(text)))
    return ghost


def ghost_settings(variant: Variant, settings: Mapping[str, Setting]) -> dict[str, Setting]:
    """Those that pin the scenario of a link."""
    values = {name: text for name, text in as_texts(settings).items() if "." not in name}
    named = {"ghost.variant": variant.id} if len(variant.paper.about.variants) > 1 else {}
    if jumps := {k: x for k, x in settings.items() if k.startswith((EVENTS, "noise.threshold."))}:
        named["ghost.disturbances"] = write_query(jumps)
    return {"ghost.values": _listed(values), **named}


def _listed(values: Mapping[str, str]) -> str:
    return ",".join(f"{name}:{text}" for name, text in values.items()) or UNCHANGED


def _read_variant(settings: Settings, variant: Variant) -> Variant:
    def read(name: str) -> str:
        other = variant.sibling(name)
        if not comparable(variant.model, other.model):
            raise InputError(f"{other.id} has other variables or units, and cannot be pinned here.")
        return other.id

    name = settings.take("ghost.variant", variant.id, read)
    return variant if name == variant.id else variant.sibling(name)
