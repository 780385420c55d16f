"""A file's table, checked against its schema, with errors in the user's terms."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Model
from nullcline.models.schema import ModelFile

Schema = TypeVar("Schema", bound=BaseModel)

_NUMBER = "this must be a number, with no quotation marks"
_TABLE = "this must be a table, such as {{ value = 1 }}, or stand under a [heading] of its own"
_LIST = "this must be a list in square brackets"
_SWITCH = "this must be true or false"
_WHOLE = "this must be a whole number"
# By pydantic's kind of error, and filled in from that error's context.
_CAUSES = {
    "extra_forbidden": "this key is not known",
    "missing": "this key is missing",
    "value_error": "{error}",
    "literal_error": "this must be {expected}",
    "string_type": "this must be text in quotation marks",
    "string_too_long": "this is longer than {max_length} characters",
    "string_pattern_mismatch": "a name must begin with a letter from A to Z, and go on with "
    "letters, digits or _",
    "finite_number": "this must be a finite number",
    "greater_than": "this must be greater than {gt:g}",
    "greater_than_equal": "this must be at least {ge:g}",
    "less_than": "this must be less than {lt:g}",
    "less_than_equal": "this must be at most {le:g}",
    "too_long": "there are {actual_length} entries, and the limit is {max_length}",
    "too_short": "there must be at least {min_length} entry",
    **dict.fromkeys(("float_type", "float_parsing"), _NUMBER),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), _WHOLE),
    **dict.fromkeys(("bool_type", "bool_parsing"), _SWITCH),
    **dict.fromkeys(("dict_type", "model_type"), _TABLE),
    **dict.fromkeys(("tuple_type", "list_type"), _LIST),
}


def model_from(table: dict[str, Any], name: str) -> Model:
    source = validated(ModelFile, table, name)
    try:
        return Model(source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def validated(schema: type[Schema], table: dict[str, Any], name: str) -> Schema:
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        keys = _keys(first, table)
        place = f", at {quoted('.'.join(keys))}" if keys else ""
        raise InputError(f"{name}{place}: {_cause(first, len(keys))}.") from None


def _keys(error: ErrorDetails, table: Any) -> list[str]:
    """The way to the fault, without the steps that name pydantic's own types."""
    keys: list[str] = []
    for key in error["loc"]:
        in_list = isinstance(table, list | tuple) and isinstance(key, int) and key < len(table)
        if not (in_list or (isinstance(table, dict) and key in table)):
            return [*keys, key] if error["type"] == "missing" and isinstance(key, str) else keys
        keys.append(str(key))
        table = table[key]
    return keys


def _cause(error: ErrorDetails, depth: int) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing" and depth < len(error["loc"]):
        return "this list is too short"
    if kind == "string_type" and depth < len(error["loc"]):
        return "this must be a finite number, or text in quotation marks"
    if kind == "too_long":
        context["actual_length"] = len(error["input"])
    return _CAUSES.get(kind, "this value cannot be used").format(**context).rstrip(".")
