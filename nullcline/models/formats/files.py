"""Reading and writing model files: our versioned TOML, XPPAUT's .ode, and typed equations."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.printing import unparse
from nullcline.models.formats.encodings import check_size, decode, read_bytes
from nullcline.models.formats.typed import model_from_text
from nullcline.models.formats.validation import Schema, model_from, validated
from nullcline.models.formats.xpp import xpp_table
from nullcline.models.model import Model, Scenario, head_of
from nullcline.models.schema import FORMAT_VERSION

MAX_FILE_BYTES = 200_000
MAX_INHERITANCE = 5
MODEL_SUFFIXES = (".toml", ".ode", ".txt")


def read_model(path: Path) -> Model:
    """Read a model file, with the sibling files that it extends."""
    if path.suffix.lower() in (".ode", ".txt"):
        return model_from_bytes(read_bytes(path, MAX_FILE_BYTES), path.name)
    return model_from(_inherited(path, MAX_INHERITANCE), path.name)


def model_from_bytes(data: bytes, name: str) -> Model:
    """A file that stands alone, such as an upload."""
    check_size(data, name, MAX_FILE_BYTES)
    suffix = Path(name).suffix.lower()
    if suffix not in MODEL_SUFFIXES:
        raise InputError(f"{quoted(name)} is not a .toml, .ode or .txt file.")
    if suffix == ".toml":
        return model_from_toml(decode(data, name, legacy=False), name)
    text = decode(data, name, legacy=True)
    try:
        if suffix == ".txt":
            return model_from_text(text)
        table = xpp_table(text, Path(name).stem)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return model_from(table, name)


def model_from_toml(text: str, name: str) -> Model:
    table = _parse_table(text, name)
    if "extends" in table:
        raise InputError(
            f"{name} extends another file. Download the whole model from its page instead."
        )
    return model_from(table, name)


def model_as_toml(model: Model, scenario: Scenario | None = None) -> str:
    """The whole model in one file, with a scenario's values as its defaults if one is given."""
    table: dict[str, Any] = {"format": FORMAT_VERSION} | model.source.model_dump(
        mode="json", exclude_defaults=True
    )
    table["definitions"] = {head_of(d): unparse(d.body) for d in model.shown_definitions.values()}
    table["parameters"] = {
        n: p for n, p in table.get("parameters", {}).items() if n in model.parameters
    }
    for name, variable in model.variables.items():
        if variable.is_declared:
            table["variables"][name]["domain"] = variable.domain
    if scenario:
        table.setdefault("time", {})["value"] = scenario.span
        for name, value in scenario.values.items():
            entry = table["parameters" if name in model.parameters else "variables"][name]
            if value == float("inf"):
                entry["starts_off"] = True
            elif value != model.quantity(name).default:
                entry["range"] = model.quantity(name).slider_range
                entry |= {"value": value, "origin": "ours", "starts_off": False}
    return tomli_w.dumps({key: value for key, value in table.items() if value})


def read_versioned(schema: type[Schema], path: Path) -> Schema:
    return validated(schema, _read_table(path), path.name)


def _read_table(path: Path) -> dict[str, Any]:
    check_size(data := read_bytes(path, MAX_FILE_BYTES), path.name, MAX_FILE_BYTES)
    return _parse_table(decode(data, path.name, legacy=False), path.name)


def _parse_table(text: str, name: str) -> dict[str, Any]:
    """TOML of a format version that this release knows."""
    # tomllib takes quadratic time over one long dotted key.
    if any(line.partition("=")[0].count(".") > 200 for line in text.split("\n")):
        raise InputError(f"{name} is nested too deeply.")
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {str(error)[:200]}.") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply.") from None
    if "format" not in table:
        raise InputError(f"{name} must begin with the line: format = {FORMAT_VERSION}")
    if table["format"] == str(FORMAT_VERSION):
        raise InputError(f"{name}: write format = {FORMAT_VERSION}, without quotation marks.")
    if table["format"] != FORMAT_VERSION:
        raise InputError(
            f"{name} has format {quoted(str(table['format']))}, "
            f"but this release reads format {FORMAT_VERSION}."
        )
    return table


def _inherited(path: Path, levels: int) -> dict[str, Any]:
    table = _read_table(path)
    parent = table.pop("extends", None)
    if parent is None:
        return table
    if not isinstance(parent, str) or not re.fullmatch(r"[\w-]+", parent):
        raise InputError(f"{path.name}: 'extends' must name a file in the same folder.")
    if levels == 0:
        raise InputError(f"{path.name}: 'extends' loops, or goes over {MAX_INHERITANCE} deep.")
    return _merged(_inherited(path.with_name(f"{parent}.toml"), levels - 1), table)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged
