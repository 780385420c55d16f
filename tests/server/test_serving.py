"""The plain command, as real processes on loopback."""

import ctypes
import json
import multiprocessing
import os
import signal
import socket
import sys
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, call

import psutil
import pytest

from nullcline.cli import main
from nullcline.server import capacity, serving, workers
from tests.servers import SERVE, Server, eventually

ROOT = Path(__file__).parents[2]
OPTIONS = ("--no-browser", "--port")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix's signals or limits")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "stderr.txt"


@contextmanager
def logged(log, *words, **options):
    server = Server(*words, cwd=ROOT, PYTHONPATH=str(ROOT), **options)
    with log.open("w") as stderr:
        server.options |= {"stderr": stderr, "start_new_session": True}
        with server:
            yield server


def launcher(folder, preamble=""):
    """A script like the installed command. Each worker runs its preamble too."""
    lines = ("import sys", preamble, "from nullcline.cli import main")
    text = "\n".join((*lines, "if __name__ == '__main__': sys.exit(main())"))
    (folder / "launch.py").write_text(text, "utf-8")
    return (sys.executable, folder / "launch.py", *OPTIONS)


@pytest.fixture
def connect():
    """Opens connections that have each had an answer, and are kept alive."""
    capacity.allow_more_open_files()
    with ExitStack() as stack:

        def connections(server, count):
            opened = [HTTPConnection("127.0.0.1", server.port, timeout=60) for _ in range(count)]
            for connection in opened:
                assert is_answered(stack.enter_context(closing(connection)))
            return opened

        yield connections


def is_answered(connection):
    connection.request("GET", "/healthz")
    return connection.getresponse().read() == b"ok"


def ask(connection, lane, path, **more):
    connection.request("POST", f"/api/{lane}", json.dumps({"path": path, "query": "", **more}))
    return json.load(connection.getresponse())


def holders(server, connections):
    """For each process, how many of these connections it has."""
    ports, counts = {c.sock.getsockname()[1] for c in connections}, Counter()
    for process in (psutil.Process(server.process.pid), *server.descendants()):
        with suppress(psutil.NoSuchProcess):
            held = process.net_connections()
            counts[process] = sum(bool(c.raddr) and c.raddr.port in ports for c in held)
    return +counts


def wait_for_shares(server, connections, shares):
    eventually(lambda: sorted(holders(server, connections).values()) == shares, 300)


def spawned(server):
    found = []
    for process in server.descendants():
        with suppress(psutil.NoSuchProcess):
            found += [process] * ("--multiprocessing-fork" in process.cmdline())
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def end(server, how):
    family = server.descendants()
    if how == "ctrl-c":
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(60) == 0
    else:
        getattr(server.process, how)()
    assert family
    eventually(lambda: all(map(has_ended, family)))


ENDINGS = [pytest.param("ctrl-c", marks=posix), "terminate", "kill"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "how"),
    [pytest.param("app.py", "ctrl-c", marks=posix), ("script", "terminate"), ("module", "kill")],
)
def test_workers_share_the_class_and_end_with_the_server(tmp_path, log, connect, start, how):
    commands = {"app.py": (sys.executable, "app.py", *OPTIONS), "script": launcher(tmp_path)}
    words = ("--workers", 2, "--papers", "docs/example-paper")
    with logged(log, *words, command=commands.get(start, SERVE)) as server:
        early = connect(server, 8)
        wait_for_shares(server, early, [4, 4])
        plots = [ask(connection, "frame", "harvest")["plots"] for connection in early]
        assert plots[0]["time-series"]["data"] and plots == plots[:1] * 8
        wait_for_shares(server, connect(server, 20), [10, 10])
        for k, connection in enumerate(early[:3] + early[-3:]):
            body = {"path": "group-defense", "query": f"nu=1.3{k}", "stage": 2}
            connection.request("POST", "/api/map", json.dumps(body))
        assert is_answered(early[3])
        end(server, how)
    assert log.read_text("utf-8") == ""


@pytest.mark.slow
@pytest.mark.parametrize("how", ENDINGS)
def test_a_worker_that_is_still_starting_ends_quietly(log, how):
    with logged(log, "--workers", 2) as server:
        (worker,) = eventually(lambda: spawned(server), 300)
        eventually(lambda: worker.cpu_times().user > 0.2)
        end(server, how)
    assert log.read_text("utf-8") == ""


@pytest.mark.slow
@pytest.mark.skipif(capacity.usable_cores() < 2, reason="one core has no second compiler")
def test_the_first_start_serves_while_it_compiles_and_workers_wait(tmp_path, log):
    with logged(log, "--workers", 3, NULLCLINE_KERNEL_CACHE=str(tmp_path / "kernels")) as server:
        assert server.ask("frame", "commensalism")["plots"]
        assert spawned(server) == []
        end(server, "kill")
    assert log.read_text("utf-8") == ""


@pytest.mark.slow
def test_a_dead_worker_is_replaced_and_no_new_client_is_lost(log, connect):
    with logged(log, "--workers", 2) as server:
        wait_for_shares(server, first := connect(server, 2), [1, 1])
        (worker,) = spawned(server)
        worker.kill()
        for connection in first:
            connection.close()
        wait_for_shares(server, later := connect(server, 10), [5, 5])
        assert all(map(is_answered, later)) and worker not in spawned(server)
    assert log.read_text("utf-8") == "A worker process has ended. Another takes its place.\n"


@pytest.mark.slow
def test_the_server_goes_on_without_a_worker_that_cannot_start(tmp_path, log, connect):
    command = launcher(tmp_path, "if __name__ != '__main__': sys.exit(1)")
    with logged(log, "--workers", 2, command=command) as server:
        eventually(log.read_text, 300)
        assert list(holders(server, connect(server, 4)).values()) == [4]
    assert (
        log.read_text("utf-8") == "A worker process cannot start. Nullcline goes on without it.\n"
    )


@pytest.mark.slow
def test_every_worker_shares_the_networks_address(tmp_path, log, connect):
    preamble = """
import ifaddr
from nullcline.server import listening
ifaddr.get_adapters = lambda: [ifaddr.Adapter("e", "Wi-Fi", [ifaddr.IP("192.168.1.7", 24, "e")])]
listen = listening.listen
listening.listen = lambda host, port: listen("127.0.0.1", port)
"""
    words = ("--workers", 2, "--host", "0.0.0.0")
    with logged(log, *words, command=launcher(tmp_path, preamble)) as server:
        wait_for_shares(server, connections := connect(server, 2), [1, 1])
        for connection in connections:
            reply = ask(connection, "share", "climate", text=f"{server.url}/climate")
            assert f"http://192.168.1.7:{server.port}/climate" in json.dumps(reply)


@pytest.mark.slow
@posix
def test_more_connections_than_select_or_a_macs_first_limit_allow(tmp_path, log, connect):
    preamble = "from resource import *; setrlimit(RLIMIT_NOFILE, (256, 4096))"
    with logged(log, command=launcher(tmp_path, preamble)) as server:
        assert all(map(is_answered, connect(server, 1100)))
        assert spawned(server) == []
    assert log.read_text("utf-8") == ""


@pytest.mark.slow
@posix
def test_at_a_limit_that_cannot_be_raised_silent_connections_make_room(tmp_path, log, connect):
    preamble = "from resource import *; setrlimit(RLIMIT_NOFILE, (256, 256))"
    with logged(log, command=launcher(tmp_path, preamble)) as server:
        connections = connect(server, 300)
        assert connections[0].sock.recv(1) == b""
        assert ask(connections[-1], "frame", "climate")["plots"]
    assert log.read_text("utf-8") == ""


@pytest.mark.slow
def test_each_worker_adds_its_own_connections_to_windows_limit(tmp_path, log, connect):
    preamble = """
import select
vars(select).pop("poll", None)
def at_most_512(*lists, real=select.select):
    assert max(map(len, lists[:3])) <= 512, "too many file descriptors in select()"
    return real(*lists)
select.select = at_most_512
"""
    with logged(log, "--workers", 2, command=launcher(tmp_path, preamble)) as server:
        wait_for_shares(server, connect(server, 2), [1, 1])
        assert all(map(is_answered, connect(server, 800)))
        # Beyond both limits, a newcomer is still answered.
        assert is_answered(connect(server, 300)[-1])
    assert log.read_text("utf-8") == ""


@pytest.mark.parametrize(
    ("words", "others"),
    [
        ((), 0),
        (("--host", "0.0.0.0"), 3),
        (("--host", "0.0.0.0", "--workers", "1"), 0),
        (("--workers", "3"), 2),
    ],
)
def test_a_class_gets_every_core_and_one_user_gets_one_process(monkeypatch, capsys, words, others):
    for name in ("Worker", "Dealer", "Connections", "prepare_process", "_warming_up"):
        monkeypatch.setattr(serving, name, Mock())
    monkeypatch.setattr(capacity, "default_workers", lambda: 4)
    assert main([*words, *OPTIONS, "0"]) == 0
    for listener in serving.Dealer.call_args.args[0]:
        listener.close()
    assert serving.Worker.call_count == others
    assert (f"{others + 1} workers" in capsys.readouterr().out) == bool(others)


@pytest.mark.parametrize("count", ["0", "-1", "1.5", "all", "1000"])
def test_a_bad_number_of_workers_is_named(capsys, count):
    assert main([f"--workers={count}"]) == 2
    assert "--workers: it must be a whole number from 1 to 32" in capsys.readouterr().err


def test_on_windows_a_waiting_thread_sleeps_for_one_real_millisecond(monkeypatch):
    windll, intervals = Mock(), []
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(
        serving, "sys", SimpleNamespace(platform="win32", setswitchinterval=intervals.append)
    )
    serving._switch_threads_often()
    # CPython truncates to microseconds, and then on Windows to milliseconds.
    assert [int(1e6 * seconds) // 1000 for seconds in intervals] == [1]
    assert windll.mock_calls == [call.winmm.timeBeginPeriod(1)]


@posix
def test_on_windows_a_socket_travels_as_the_bytes_that_share_it(monkeypatch):
    def share(connection, pid):
        assert pid == os.getpid()
        return bytes(ForkingPickler.dumps(connection))

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(socket.socket, "share", share, raising=False)
    monkeypatch.setattr(socket, "fromshare", ForkingPickler.loads, raising=False)
    (ours, theirs), (browser, accepted) = multiprocessing.Pipe(), socket.socketpair()
    with ours, theirs, browser:
        with accepted:
            workers.send_socket(ours, accepted, os.getpid())
        with workers.receive_socket(theirs, ("127.0.0.1", 1)) as received:
            browser.sendall(b"GET")
            assert received.recv(3) == b"GET"
