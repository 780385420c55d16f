"""Waitress, answering the connections that it is given instead of accepting its own."""

import logging
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from flask import Flask
from waitress import wasyncore
from waitress.server import TcpWSGIServer

from nullcline.server.capacity import connection_limit
from nullcline.server.http import MAX_REQUEST_BYTES

THREADS = 24
TICK_SECONDS, CLOSING_SECONDS = 0.25, 2.0
# Beyond this share of its limit, a process closes connections that have long been silent.
# A browser keeps six, and opens another when it needs one.
CROWDED_SHARE, SILENT_SECONDS = 0.9, 2.0


class Client(NamedTuple):
    connection: socket.socket
    address: Any


class _Waitress(TcpWSGIServer):
    def getsockname(self) -> tuple[str, int]:
        return self.adj.host, self.adj.port

    def accept_connections(self) -> None:
        pass


class Connections:
    """Those of one process. Other threads may `take` a client and read the `load`."""

    def __init__(self, application: Flask, port: int) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self.limit = connection_limit()
        self.watched: dict[int, Any] = {}
        self._arrivals: deque[Client] = deque()
        self._waitress = _Waitress(
            application,
            self.watched,
            bind_socket=False,
            host="127.0.0.1",
            port=port,
            threads=THREADS,
            max_request_body_size=2 * MAX_REQUEST_BYTES,
            # Reading ahead lets a request notice that its browser has moved on.
            channel_request_lookahead=1,
        )

    @property
    def load(self) -> int:
        return len(self._waitress.active_channels) + len(self._arrivals)

    def has_room(self) -> bool:
        return self.load < self.limit

    def take(self, client: Client) -> None:
        self._arrivals.append(client)
        self._waitress.pull_trigger()

    def release(self) -> Client | None:
        """Give up a connection that is between requests, without closing it."""
        for channel in self._waitress.active_channels.values():
            if _is_idle(channel):
                client = Client(channel.socket.dup(), channel.addr)
                channel.handle_close()
                return client
        return None

    def run(self, tick: Callable[[], None] = lambda: None) -> None:
        """For ever. `tick` is called a few times a second, and only it may `release`."""
        next_tick = 0.0
        while True:
            wasyncore.loop(TICK_SECONDS, use_poll=True, map=self.watched, count=1)
            while self._arrivals:
                self._open(self._arrivals[0])
                self._arrivals.popleft()
            if time.monotonic() > next_tick:
                next_tick = time.monotonic() + TICK_SECONDS
                tick()
                self._make_room()

    def close(self) -> None:
        """Work under way then stops at its next checkpoint, before the interpreter does."""
        for channel in list(self._waitress.active_channels.values()):
            channel.handle_close()
        self._waitress.task_dispatcher.shutdown(timeout=CLOSING_SECONDS)

    def _open(self, client: Client) -> None:
        server = self._waitress
        try:
            server.set_socket_options(client.connection)
            server.channel_class(server, *client, server.adj, map=self.watched)
        except OSError:  # on macOS, if the browser has already hung up
            client.connection.close()

    def _make_room(self) -> None:
        if (surplus := self.load - int(CROWDED_SHARE * self.limit)) > 0:
            channels, since = self._waitress.active_channels.values(), time.time() - SILENT_SECONDS
            silent = [c for c in channels if c.last_activity < since and _is_idle(c)]
            for channel in sorted(silent, key=lambda c: c.last_activity)[:surplus]:
                channel.handle_close()


def _is_idle(channel: Any) -> bool:
    with channel.requests_lock:
        return channel.request is None and not (channel.requests or channel.writable())
