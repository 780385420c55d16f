"""Results kept in this process, as bytes."""

import threading
from collections import OrderedDict
from contextlib import suppress
from typing import Any

# Two stores, so that a drag's stream of small results cannot push out the slow ones.
# A typical entry takes 1 to 30 kB.
QUICK_BYTES, SLOW_BYTES, LARGEST_ENTRY_BYTES = 16_000_000, 48_000_000, 2_000_000
# Finished answers, which a class asks for many times: some ten sliders' worth of frames.
REPLY_BYTES = 96_000_000
# What a key and its place in the dictionary cost.
_BYTES_PER_ENTRY = 300


class LruBytes:
    """Keeps the most recently used entries, up to a number of bytes."""

    def __init__(self, capacity: int) -> None:
        self._entries: OrderedDict[str, bytes] = OrderedDict()
        self._capacity = self._room = capacity
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        # Each step is atomic, and a class's threads would queue for the lock.
        entry = self._entries.get(key)
        if entry is not None:
            with suppress(KeyError):
                self._entries.move_to_end(key)
        return entry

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


class MemoryStore:
    """`shared` says whether to use what other processes share. A subclass may provide that."""

    def __init__(self) -> None:
        self._quick, self._slow = self._backend(QUICK_BYTES), self._backend(SLOW_BYTES)
        self.replies = self._backend(REPLY_BYTES)

    def get(self, key: str, shared: bool = True) -> bytes | None:
        return self._quick.get(key) or self._slow.get(key)

    def set(self, key: str, entry: bytes, slow: bool, shared: bool = True) -> None:
        if len(entry) <= LARGEST_ENTRY_BYTES:
            (self._slow if slow else self._quick).set(key, entry)
            if shared:
                self.publish({key: entry})

    def publish(self, entries: dict[str, bytes]) -> None:
        """Offer entries to other processes, in one trip."""

    def clear(self) -> None:
        """Forget what this process holds."""
        self._quick.clear()
        self._slow.clear()
        self.replies.clear()

    def _backend(self, capacity: int) -> LruBytes:
        return LruBytes(capacity)
