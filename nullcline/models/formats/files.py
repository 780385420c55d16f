"""Reading and writing model files: our versioned TOML, XPPAUT's .ode, and typed equations."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from nullcline.models.disturbances import KINDS
from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.printing import unparse
from nullcline.models.formats.encodings import check_size, decode, read_bytes
from nullcline.models.formats.typed import model_from_text
from nullcline.models.formats.validation import Schema, model_from, validated
from nullcline.models.formats.xpp import xpp_table
from nullcline.models.model import Model, Scenario, head_of
from nullcline.models.schema import DISTURBED_VERSION, FORMAT_VERSION, with_disturbances

MAX_FILE_BYTES = 200_000
MAX_INHERITANCE = 5
MODEL_SUFFIXES = (".toml", ".ode", ".txt")
# By words of tomllib's complaints.
_TOML_CAUSES = {
    "overwrite|twice|Duplicate|mutate|redefine": "this key or heading is given twice",
    "Invalid value": 'text needs straight quotation marks, "like this", and a number is like 0.5',
    "Expected '='": 'a line is key = value, and a key such as "f(x)" needs quotation marks',
    "Expected newline": "something follows the value; a decimal mark is a full stop",
    "Unclosed|Expected '\\]": "a comma or a closing bracket is missing",
    "character '\\\\n'|Unterminated": "a closing quotation mark is missing",
    "(Illegal|invalid) character": "there is a control character in it",
    "Unescaped|hex value|scalar value": "a backslash in quotation marks must be doubled",
    "limit": "a number has too many digits",
}

_log = logging.getLogger(__name__)


def read_model(path: Path) -> Model:
    """Read a model file, with the sibling files that it extends."""
    if path.suffix.lower() in (".ode", ".txt"):
        model = model_from_bytes(read_bytes(path, MAX_FILE_BYTES), path.name)
        # A page shows these notes under its title. A command or a script has no other place.
        if model.summary and path.suffix.lower() == ".ode":
            _log.warning("%s: %s", path.name, model.summary)
        return model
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
    own = scenario.disturbances if scenario else model.disturbances
    noise = {"wiener": list(model.wiener)} | {kind: dict(getattr(own, kind)) for kind in KINDS}
    table = with_disturbances(table, [str(event) for event in own.events], noise)
    table["definitions"] = {
        head_of(d): unparse(d.body)
        for d in (model.shown_definitions | model.definitions_for(own.events)).values()
    }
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
        raise InputError(_toml_fault(str(error), text, name)) from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply.") from None
    if "format" not in table:
        raise InputError(f"{name} must begin with the line: format = {FORMAT_VERSION}")
    versions = (FORMAT_VERSION, DISTURBED_VERSION)
    if table["format"] in map(str, versions):
        raise InputError(f"{name}: write format = {table['format']}, without quotation marks.")
    if table["format"] not in versions:
        raise InputError(
            f"{name} has format {quoted(str(table['format']))}, "
            f"but this release reads format {FORMAT_VERSION} or {DISTURBED_VERSION}."
        )
    return table


def _toml_fault(complaint: str, text: str, name: str) -> str:
    """The parser's complaint in our own words, with the text at which it stopped."""
    cause = next((c for words, c in _TOML_CAUSES.items() if re.search(words, complaint)), "")
    if not (place := re.search(r"\(at line (\d+), column (\d+)\)$", complaint)):
        return f"{name} is not valid TOML at its end: {cause or 'something is unfinished'}."
    line = text.split("\n")[int(place[1]) - 1].strip(" \t")
    if any(character.isspace() and not character.isascii() for character in line):
        cause = "type its spaces again, since one is a no-break space or the like"
    return (
        f"{name}, line {place[1]}, column {place[2]}: {quoted(line)} is not valid TOML"
        f"{cause and ': '}{cause}."
    )


def _inherited(path: Path, levels: int) -> dict[str, Any]:
    table = _read_table(path)
    parent = table.pop("extends", None)
    if parent is None:
        return table
    if not isinstance(parent, str) or not re.fullmatch(r"[\w-]+", parent):
        raise InputError(f"{path.name}: 'extends' must name a file in the same folder.")
    if levels == 0:
        raise InputError(f"{path.name}: 'extends' loops, or goes over {MAX_INHERITANCE} deep.")
    base = _inherited(path.with_name(f"{parent}.toml"), levels - 1)
    return _merged(base, table) | {"format": max(base["format"], table["format"])}


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged
