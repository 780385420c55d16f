"""Reading versioned TOML files, and models from them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Model
from nullcline.models.schema import FORMAT_VERSION, ModelFile

MAX_FILE_BYTES = 200_000
MAX_INHERITANCE = 5

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Schema = TypeVar("Schema", bound=BaseModel)


def read_model(path: Path) -> Model:
    """Read a model file, with the sibling files that it extends."""
    source = validated(ModelFile, _inherited(path, MAX_INHERITANCE), path)
    try:
        return Model(source)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def read_table(path: Path) -> dict[str, Any]:
    """Read a TOML file of a format version that this release knows."""
    try:
        table = tomllib.loads(_read_text(path))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path.name} is nested too deeply.") from None
    if "format" not in table:
        raise InputError(f"{path.name} must begin with the line: format = {FORMAT_VERSION}")
    if table["format"] != FORMAT_VERSION:
        raise InputError(
            f"{path.name} has format {quoted(str(table['format']))}, "
            f"but this release reads format {FORMAT_VERSION}."
        )
    return table


def validated(schema: type[Schema], table: dict[str, Any], path: Path) -> Schema:
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        place = quoted(".".join(str(part) for part in first["loc"]))
        cause = {"extra_forbidden": "this key is not known", "missing": "this key is missing"}.get(
            first["type"], first["msg"].removeprefix("Value error, ").rstrip(".")
        )
        raise InputError(f"{path.name}, at {place}: {cause}.") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path.name} is larger than {MAX_FILE_BYTES // 1000} kB.")
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name}, line {line}: not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path.name} is not UTF-8 text. Save the file as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text)


def _inherited(path: Path, levels: int) -> dict[str, Any]:
    table = read_table(path)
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
