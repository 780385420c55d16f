"""Accepting connections, and dealing them to the server's processes in turn.

A browser keeps its connections for minutes. If every process accepted for itself, the quickest to
wake would be left with most of the class.
"""

import socket
import time
from collections import deque
from collections.abc import Sequence

from waitress import wasyncore

from nullcline.server.connections import Client, Connections
from nullcline.server.workers import Worker

OUT_OF_FILES_SECONDS = 0.02


class Dealer:
    def __init__(
        self, listeners: list[socket.socket], own: Connections, workers: Sequence[Worker] = ()
    ) -> None:
        self._own, self._workers = own, workers
        self._turns: deque[Connections | Worker] = deque([own, *workers])
        for listener in listeners:
            _Acceptor(listener, own, self)

    def run(self) -> None:
        self._own.run(self._even_out)

    def has_room(self) -> bool:
        return any(process.has_room() for process in self._turns)

    def deal(self, client: Client) -> None:
        for _ in range(len(self._turns)):
            self._turns.rotate(-1)
            if self._turns[0].has_room():
                return self._turns[0].take(client)
        self._own.take(client)

    def _even_out(self) -> None:
        """This process is left with the clients who came while the others were starting."""
        while ready := [worker for worker in self._workers if worker.has_room()]:
            emptiest = min(ready, key=lambda worker: worker.load)
            try:
                if self._own.load <= emptiest.load + 1 or not (client := self._own.release()):
                    return
            except OSError:  # no file is left for the moment
                return
            emptiest.take(client)


class _Acceptor(wasyncore.dispatcher):
    accepting = True

    def __init__(self, listener: socket.socket, own: Connections, dealer: Dealer) -> None:
        super().__init__(listener, own.watched)
        self._dealer = dealer

    def readable(self) -> bool:
        return self._dealer.has_room()

    def writable(self) -> bool:
        return False

    def handle_accept(self) -> None:
        try:
            if accepted := self.accept():
                self._dealer.deal(Client(*accepted))
        except OSError:
            time.sleep(OUT_OF_FILES_SECONDS)
