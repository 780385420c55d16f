"""Further serving processes, each kept by a thread of the first one.

They are spawned, never forked, which is the one way that Windows, macOS and Linux share. Over a
pipe the keeper sends a client's address and socket, or None; the worker answers with its load.
"""

import ctypes
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import reduction, resource_tracker
from multiprocessing.process import BaseProcess
from queue import Empty, Queue
from typing import Any

from nullcline.server.connections import TICK_SECONDS, Client, Connections

# Clients on their way to a worker. One that hangs holds up no more than these.
MAX_IN_TRANSIT = 8
MAX_FAILED_STARTS = 3

_log = logging.getLogger(__name__)
_starting = threading.Lock()


class Worker:
    """`prepare` is called in the new process, and returns once that is ready to serve.

    `fall_back` gets the clients that a dying worker did not receive.
    """

    def __init__(
        self, prepare: Callable[[], Connections], fall_back: Callable[[Client], None]
    ) -> None:
        self._prepare, self._fall_back = prepare, fall_back
        self._clients: Queue[Client] = Queue()
        self._lock = threading.Lock()
        self._process: BaseProcess | None = None
        self._held = self._limit = 0
        self._stopped = False

    @property
    def load(self) -> int:
        return self._held + self._clients.unfinished_tasks

    def has_room(self) -> bool:
        return self.load < self._limit and self._clients.unfinished_tasks < MAX_IN_TRANSIT

    def take(self, client: Client) -> None:
        with self._lock:
            (self._clients.put if self._limit else self._fall_back)(client)

    def start(self, after: threading.Thread | None) -> None:
        threading.Thread(target=self._keep, args=(after,), daemon=True).start()

    def stop(self) -> None:
        with _starting:
            self._stopped = True
        self._end_process()

    def _keep(self, after: threading.Thread | None) -> None:
        if after:
            after.join()
        failed_starts = 0
        while failed_starts < MAX_FAILED_STARTS:
            failed_starts += 1
            # On macOS, a socket that is not received raises RuntimeError.
            with suppress(EOFError, OSError, RuntimeError), self._spawned() as (pipe, pid):
                self._limit, failed_starts = pipe.recv(), 0
                while True:
                    self._pass_next(pipe, pid)
            self._withdraw()
            if self._stopped:
                return
            if not failed_starts:
                _log.warning("A worker process has ended. Another takes its place.")
        _log.warning("A worker process cannot start. Nullcline goes on without it.")

    @contextmanager
    def _spawned(self) -> Iterator[tuple[Any, Any]]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        with ours:
            with theirs, _starting, _deaf_to_ctrl_c():
                if self._stopped:
                    raise EOFError
                process = context.Process(target=_work, args=(theirs, self._prepare), daemon=True)
                process.start()
                self._process = process
            yield ours, process.pid

    def _pass_next(self, pipe: Any, pid: int) -> None:
        try:
            client = self._clients.get(timeout=TICK_SECONDS)
        except Empty:
            pipe.send(None)
            self._held = pipe.recv()
            return
        try:
            pipe.send(client.address)
            send_socket(pipe, client.connection, pid)
            self._held = pipe.recv()
        except Exception:
            self._fall_back(client)
            raise
        else:
            client.connection.close()
        finally:
            self._clients.task_done()

    def _withdraw(self) -> None:
        with self._lock:
            self._held = self._limit = 0
        while not self._clients.empty():
            self._fall_back(self._clients.get())
            self._clients.task_done()
        self._end_process()

    def _end_process(self) -> None:
        # It holds nothing that needs saving.
        with _starting:
            if self._process:
                self._process.kill()
                self._process.join()
                self._process = None


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal interrupts every process. One started within this leaves that to its parent."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        # Starting the tracker, which the first spawn would do, unblocks the signal.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield


# Pickling a socket does the same, but leaves it open for ever if the receiver has died.
def send_socket(pipe: Any, connection: socket.socket, pid: int) -> None:
    if sys.platform == "win32":
        pipe.send_bytes(connection.share(pid))
    else:
        reduction.send_handle(pipe, connection.fileno(), pid)


def receive_socket(pipe: Any, address: Any) -> socket.socket:
    if sys.platform == "win32":
        return socket.fromshare(pipe.recv_bytes())
    else:
        # Asking the socket for its family can fail once the browser has hung up.
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        return socket.socket(family, socket.SOCK_STREAM, 0, reduction.recv_handle(pipe))


def _work(pipe: Any, prepare: Callable[[], Connections]) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    connections = prepare()
    threading.Thread(target=_receive, args=(pipe, connections), daemon=True).start()
    connections.run()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _receive(pipe: Any, connections: Connections) -> None:
    with suppress(EOFError, OSError, RuntimeError):
        pipe.send(connections.limit)
        while True:
            address = pipe.recv()
            client = address and Client(receive_socket(pipe, address), address)
            # Before any of the request is read, since without this the parent answers it.
            pipe.send(connections.load + bool(client))
            if client:
                connections.take(client)
    os._exit(0)
