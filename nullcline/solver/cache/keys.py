"""A key that holds everything about a call's arguments, by content; and a result as bytes."""

import copyreg
import hashlib
import io
import pickle
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from nullcline.models.model import Model


class _Canonical(pickle.Pickler):
    """Pickle writes every bit of a number or an array, where `repr` rounds and abridges."""

    dispatch_table: ClassVar[dict[type, Callable[[Any], Any]]] = {  # type: ignore[misc]
        Model: lambda model: (str, (model.digest,))
    }


def _plain_array(array: np.ndarray) -> Any:
    """NumPy's own way takes twice as long for the small arrays that results are made of."""
    if array.dtype.kind not in "biufc":
        return array.__reduce__()
    return np.ndarray, (array.shape, array.dtype.str, bytearray(array.tobytes()))


class _Packer(pickle.Pickler):
    dispatch_table: ClassVar[dict[type, Callable[[Any], Any]]] = {  # type: ignore[misc]
        **copyreg.dispatch_table,
        np.ndarray: _plain_array,
    }


def packed(result: object) -> bytes:
    """For `pickle.loads`."""
    _Packer(buffer := io.BytesIO(), protocol=5).dump(result)
    return buffer.getvalue()


def content_key(value: object) -> str:
    pickler = _Canonical(buffer := io.BytesIO(), protocol=5)
    # Otherwise the bytes would depend on which equal parts are the very same object.
    pickler.fast = True
    pickler.dump(value)
    return hashlib.sha256(buffer.getbuffer()).hexdigest()
