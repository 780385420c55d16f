"""What the browser asks of a lane, and what it gets back."""

import binascii
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from dash.development.base_component import Component
from pydantic import BaseModel, Field
from pydantic_core import to_json

from nullcline.components.plotting.figures import Json
from nullcline.models.schema import MAX_READOUTS, MAX_VARIABLES, Finite

# Longer arrays are sent in single precision even when the hand is at rest.
LONGEST_DOUBLE = 4000
MAX_AHEAD = 32


class Hold(BaseModel):
    """The framing of the last full picture. Frames during a drag, and overlays, keep to it."""

    window: tuple[tuple[Finite, Finite], tuple[Finite, Finite]] | None = None
    strips: list[list[str]] | None = Field(default=None, max_length=MAX_VARIABLES + MAX_READOUTS)


class Request(BaseModel):
    path: str = Field(max_length=200)
    query: str = ""
    dragging: bool = False
    hold: Hold = Hold()
    # Slow lanes answer in stages, from a coarse picture to the finished one.
    stage: int = Field(default=0, ge=0, le=9)
    # For frames ahead of a hand: what each adds to the query.
    endings: list[Annotated[str, Field(max_length=200)]] = Field(default=[], max_length=MAX_AHEAD)
    # For the editor, uploads and exports.
    text: str = ""
    name: str = Field(default="", max_length=300)
    file: str = ""  # in base 64
    base_path: str = Field(default="", max_length=200)
    base_source: str = ""
    # The user's answers about a table's layout, by the keys of `Matching`.
    columns: dict[str, int | str] | None = Field(default=None, max_length=300)


@dataclass
class Reply:
    plots: dict[str, Json] = field(default_factory=dict)
    # Traces to lay over another lane's plots.
    layers: dict[str, list[Json]] = field(default_factory=dict)
    # Page elements, by the `data-slot` that they fill.
    slots: dict[str, Any] = field(default_factory=dict)
    # What the next stage will add, if there is one.
    pending: str = ""
    extra: Json = field(default_factory=dict)


def encode(reply: Reply, single_precision: bool) -> bytes:
    def convert(value: object) -> object:
        if isinstance(value, np.ndarray):
            small = single_precision or value.size > LONGEST_DOUBLE or value.dtype == np.float32
            data = value.astype("<f4" if small else "<f8", copy=False).tobytes()
            packed = binascii.b2a_base64(data, newline=False).decode()
            return {"dtype": "f4" if small else "f8", "bdata": packed, "shape": value.shape}
        if isinstance(value, Component):
            return value.to_plotly_json()
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(type(value))

    with np.errstate(over="ignore"):
        return to_json(vars(reply), fallback=convert, inf_nan_mode="null")
