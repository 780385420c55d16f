"""A file's table, checked against its schema, with errors in the user's terms."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Model
from nullcline.models.schema import ModelFile

Schema = TypeVar("Schema", bound=BaseModel)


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
        place = quoted(".".join(str(part) for part in first["loc"]))
        cause = {"extra_forbidden": "this key is not known", "missing": "this key is missing"}.get(
            first["type"], first["msg"].removeprefix("Value error, ").rstrip(".")
        )
        raise InputError(f"{name}, at {place}: {cause}.") from None
