"""A Flask-Caching backend that keeps the most recently used entries, up to a number of bytes.

SimpleCache bounds only their number, and once it is full it sorts them all at every write.
"""

import threading
from collections import OrderedDict
from typing import Any

from flask import Flask
from flask_caching.backends.base import BaseCache

# What a key and its place in the dictionary cost.
_BYTES_PER_ENTRY = 300


class RecentBytes(BaseCache):
    def __init__(self, capacity: int) -> None:
        super().__init__()
        self._entries: OrderedDict[str, bytes] = OrderedDict()
        self._capacity = self._room = capacity
        self._lock = threading.Lock()

    @classmethod
    def factory(
        cls, app: Flask, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]
    ) -> "RecentBytes":
        return cls(config["CACHE_THRESHOLD"])

    def get(self, key: str) -> bytes | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def set(self, key: str, value: bytes, timeout: Any = None) -> bool:
        with self._lock:
            if key in self._entries:
                return False
            self._entries[key] = value
            self._room -= len(value) + _BYTES_PER_ENTRY
            while self._room < 0:
                self._room += len(self._entries.popitem(last=False)[1]) + _BYTES_PER_ENTRY
        return True

    def clear(self) -> bool:
        with self._lock:
            self._entries.clear()
            self._room = self._capacity
        return True
