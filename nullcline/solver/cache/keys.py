"""A key that holds everything about a call's arguments, by content."""

import hashlib
import io
import pickle
from collections.abc import Callable
from typing import Any, ClassVar

from nullcline.models.model import Model


class _Canonical(pickle.Pickler):
    """Pickle writes every bit of a number or an array, where `repr` rounds and abridges."""

    dispatch_table: ClassVar[dict[type, Callable[[Any], Any]]] = {  # type: ignore[misc]
        Model: lambda model: (str, (model.digest,))
    }


def content_key(value: object) -> str:
    pickler = _Canonical(buffer := io.BytesIO(), protocol=5)
    # Otherwise the bytes would depend on which equal parts are the very same object.
    pickler.fast = True
    pickler.dump(value)
    return hashlib.sha256(buffer.getbuffer()).hexdigest()
