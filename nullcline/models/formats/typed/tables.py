"""A sheet as the table of a model file, with what it inherits from the model being edited."""

from typing import Any

from nullcline.models.disturbances import KINDS
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import Node
from nullcline.models.formats.typed.derivatives import order_of
from nullcline.models.formats.typed.roles import Roles
from nullcline.models.formats.typed.sheet import Entry, Sheet, state_name
from nullcline.models.model import Model, head_of
from nullcline.models.schema import FORMAT_VERSION, MAX_LABEL, Quantity, TimeSpan, with_disturbances


def table_of(
    sheet: Sheet, rates: dict[str, Node], roles: Roles, base: Model | None
) -> dict[str, Any]:
    old_variables, old_parameters = (base.variables, base.parameters) if base else ({}, {})
    kept = [name for name in old_parameters if name in roles.sliders]
    table: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "title": sheet.title[:MAX_LABEL],
        "summary": " ".join(sheet.comments),
        "equations": {name: unparse(tree) for name, tree in rates.items()},
        "definitions": {head_of(d): unparse(d.body) for d in roles.definitions.values()},
        "variables": {
            name: _variable(old_variables.get(name), name, sheet, roles) for name in rates
        },
        "parameters": {
            name: _quantity(old_parameters.get(name), roles.values.get(name), sheet)
            for name in dict.fromkeys(kept + roles.sliders)
        },
        "display": {},
    }
    for name, entry in sheet.equations.items():
        for order in range(1, order_of(entry.head.text)):
            derived = table["variables"][state := state_name(name, order)]
            derived.setdefault("label", f"rate of {state_name(name, order - 1)}")
            if state not in roles.values and state not in old_variables:
                derived["value"] = 0.0
    if base:
        known = {*rates, *roles.sliders, *roles.definitions}
        table["time"] = base.time.model_dump(exclude_defaults=True)
        table["display"] = _display(base, known, set(rates), roles.sliders)
        table["presets"] = {
            title: {key: value for key, value in settings.items() if key in known or "." in key}
            for title, settings in base.source.presets.items()
        }
    if roles.span:
        with sheet.source.blaming(roles.span[1].place):
            TimeSpan().check("the time span", roles.span[0])
        table["time"] = _quantity(base.time if base else None, roles.span, sheet)
    for name in roles.readouts:
        table["display"].setdefault("readouts", {}).setdefault(name, {})
    noise: dict[str, Any] = {"wiener": sheet.wiener}
    for kind in KINDS:
        amounts = getattr(base.disturbances, kind) if base else ()
        noise[kind] = {name: amount for name, amount in amounts if name in rates}
    return with_disturbances(table, [str(event) for event, _ in sheet.events], noise)


def _quantity(
    old: Quantity | None, given: tuple[float, Entry] | None, sheet: Sheet, **changes: Any
) -> dict[str, Any]:
    entry: dict[str, Any] = {"value": old.value if old else 1.0}
    entry |= (old.model_dump(exclude_defaults=True) if old else {}) | changes
    if given:
        entry["value"], line = given
        entry |= {"unit": line.unit} if line.unit else {}
        with sheet.source.blaming(line.place):
            Quantity(value=1.0, domain=entry.get("domain", "real")).check("This value", given[0])
    low, high = entry.get("range", (entry["value"],) * 2)
    if not low <= entry["value"] <= high or (low < 0 and entry.get("domain") == "non-negative"):
        entry = {key: value for key, value in entry.items() if key not in ("range", "log")}
    if entry.get("domain") == "non-negative":
        entry["value"] = abs(entry["value"])
    return entry


def _variable(old: Quantity | None, name: str, sheet: Sheet, roles: Roles) -> dict[str, Any]:
    domain = sheet.domains[name][1] if name in sheet.domains else "real"
    entry = _quantity(old, roles.values.get(name), sheet, domain=domain)
    if name not in sheet.domains:
        del entry["domain"]
    return entry


def _display(
    base: Model, known: set[str], variables: set[str], parameters: list[str]
) -> dict[str, Any]:
    """The base's choices, as far as their names remain. New parameters come first."""
    old, display = base.display, base.display.model_dump(exclude_defaults=True)
    needs = {
        "plane": set(old.plane or ()) <= variables,
        "window": set(old.plane or base.variables) <= variables,
        "show": old.show in variables,
        "vary": old.vary in parameters,
        "range": old.vary in parameters,
        "map": set(old.map or ()) <= set(parameters),
        "web": variables == set(base.variables),
    }
    display = {key: value for key, value in display.items() if needs.get(key, True)}
    if old.main:
        fresh = [name for name in parameters if name not in base.parameters]
        display["main"] = fresh + [name for name in old.main if name in {*variables, *parameters}]
    display["readouts"] = {n: r for n, r in display.get("readouts", {}).items() if n in known}
    return display
