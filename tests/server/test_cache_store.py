import hmac
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from nullcline.server.cache_store import Store
from nullcline.solver import cache
from nullcline.solver.cache import memory
from nullcline.solver.integration.trajectory import trajectory
from tests.servers import GUNICORN, Server, eventually, redis_server
from tests.support import scenario_of


@pytest.fixture
def counted(monkeypatch):
    """A cached function, and the list of its real calls."""
    monkeypatch.setattr(cache, "store", Store())
    calls = []

    @cache.cached
    def doubled(number, pause=0.0):
        calls.append(number)
        time.sleep(pause)
        return 2 * number

    return doubled, calls


@pytest.fixture
def shared(monkeypatch, counted):
    monkeypatch.delenv("NULLCLINE_CACHE_SECRET", raising=False)
    with redis_server() as (process, url, client):
        monkeypatch.setattr(cache, "store", Store(url))
        yield process, url, client


def test_a_result_is_a_copy_and_belongs_to_its_exact_values():
    first = trajectory(scenario_of("commensalism", lam=6.0))
    end = first.states[-1].copy()
    first.states[:] = 0
    assert (trajectory(scenario_of("commensalism", lam=6.0)).states[-1] == end).all()
    assert (trajectory(scenario_of("commensalism", lam=6.0 + 1e-9)).states[-1] != end).any()


def test_identical_requests_at_once_compute_once(counted):
    doubled, calls = counted
    together = threading.Barrier(12)

    def ask(_):
        together.wait()
        return doubled(4, 0.2)

    with ThreadPoolExecutor(12) as pool:
        assert list(pool.map(ask, range(12))) == [8] * 12
    assert calls == [4]


def test_a_stream_of_quick_results_is_bounded_and_spares_the_slow_ones(counted, monkeypatch):
    doubled, calls = counted
    monkeypatch.setattr(memory, "QUICK_BYTES", 10_000)
    monkeypatch.setattr(cache, "store", Store())
    doubled(-1, 2 * cache.SLOW_SECONDS)
    for number in (*range(1000), 0):
        doubled(number)
    doubled(-1, 2 * cache.SLOW_SECONDS)
    assert calls.count(0) == 2 and calls.count(-1) == 1


@pytest.mark.slow
def test_one_servers_result_is_the_others_hit():
    with (
        redis_server() as (_, url, client),
        Server(NULLCLINE_REDIS_URL=url, NULLCLINE_CACHE_SECRET="ours") as first,
        Server(NULLCLINE_REDIS_URL=url, NULLCLINE_CACHE_SECRET="ours") as second,
    ):
        computed = first.ask("diagram", "commensalism", "e=0.77", stage=1)
        client.config_resetstat()
        assert second.ask("diagram", "commensalism", "e=0.77", stage=1) == computed
        statistics = client.info("stats")
        assert statistics["keyspace_hits"] > 0 and statistics["keyspace_misses"] == 0


def test_a_new_frame_asks_redis_once_and_is_then_whole_in_it(ask, shared):
    client = shared[2]
    computed = ask("frame", "commensalism", "e=0.771")
    assert client.info("stats")["keyspace_misses"] == 1
    cache.store.clear()
    assert ask("frame", "commensalism", "e=0.771") == computed
    statistics = client.info("stats")
    assert statistics["keyspace_misses"] == 1 and statistics["keyspace_hits"] == client.dbsize() > 1
    assert all(client.ttl(key) > 0 for key in client.scan_iter())


def test_a_frame_of_a_drag_shares_only_what_was_slow(ask, shared, monkeypatch):
    client = shared[2]
    monkeypatch.setattr(cache, "SLOW_SECONDS", 600)
    assert ask("frame", "commensalism", "e=0.772", dragging=True)["plots"]
    assert client.dbsize() == 0
    monkeypatch.setattr(cache, "SLOW_SECONDS", 0)
    assert ask("frame", "commensalism", "e=0.773", dragging=True)["plots"]
    assert client.dbsize() > 1 and client.info("stats")["keyspace_misses"] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither signal")
@pytest.mark.parametrize("fault", ["SIGKILL", "SIGSTOP"])
def test_a_stopped_or_hanging_redis_costs_only_speed(counted, shared, fault, caplog):
    doubled, calls = counted
    shared[0].send_signal(getattr(signal, fault))
    assert [doubled(k) for k in (1, 2, 3, 1)] == [2, 4, 6, 2]
    assert calls == [1, 2, 3]
    # One wait, after which Redis is left alone.
    assert caplog.text.count("Redis is left alone") == 1


@pytest.mark.parametrize("entry", [b"", b"rubbish", bytes(32) + pickle.dumps(99)])
def test_a_corrupt_entry_is_computed_again_and_replaced(counted, shared, entry):
    doubled, calls = counted
    client = shared[2]
    doubled(5)
    (key,) = client.keys()
    client.set(key, entry)
    for _ in range(2):
        cache.store.clear()
        assert doubled(5) == 10
    assert calls == [5, 5]


def test_another_release_or_secret_reads_nothing(counted, shared, monkeypatch):
    doubled, calls = counted
    doubled(5)
    monkeypatch.setattr(cache, "RELEASE", "next")
    doubled(5)
    monkeypatch.setenv("NULLCLINE_CACHE_SECRET", "another")
    monkeypatch.setattr(cache, "store", Store(shared[1]))
    doubled(5)
    assert calls == [5, 5, 5]


class Marker:
    """Unpickling this makes a folder."""

    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return os.mkdir, (self.folder,)


@pytest.mark.parametrize("secret", [None, "", " "])
def test_without_a_secret_nothing_that_others_write_is_unpickled(
    counted, shared, monkeypatch, tmp_path, secret
):
    (doubled, calls), (_, url, client) = counted, shared
    if secret is not None:
        monkeypatch.setenv("NULLCLINE_CACHE_SECRET", secret)
    monkeypatch.setattr(cache, "store", Store(url))
    doubled(5)
    (key,) = client.keys()
    payload, name = pickle.dumps(Marker(tmp_path / "marker")), key[key.index(b"nullcline:") :]
    signature = hmac.digest((secret or "").encode(), name + payload, "sha256")
    # Bare, as Flask-Caching writes it, signed with the empty secret, and under a true signature.
    for head in (b"", b"!", signature, client.get(key)[:32]):
        client.mset({key: head + payload, name: head + payload})
        cache.store.clear()
        assert doubled(5) == 10
    assert calls == [5] * 5 and not (tmp_path / "marker").exists()
    pickle.loads(payload)
    assert (tmp_path / "marker").exists()


def test_an_entry_moved_to_another_key_is_refused(counted, shared):
    (doubled, calls), client = counted, shared[2]
    doubled(5)
    (five,) = client.keys()
    doubled(6)
    (six,) = set(client.keys()) - {five}
    client.set(six, client.get(five))
    cache.store.clear()
    assert (doubled(5), doubled(6), calls) == (10, 12, [5, 6, 6])


FAMILY = """
import multiprocessing, sys
from nullcline.server.cache_store import Store

def read(url):
    print(Store(url).get("key"))

if __name__ == "__main__":
    url, entry = sys.argv[1:]
    store = Store(url)
    print(store.get("key"), flush=True)
    store.publish({"key": entry.encode()})
    worker = multiprocessing.get_context("spawn").Process(target=read, args=(url,))
    worker.start()
    worker.join()
"""


@pytest.mark.slow
def test_without_a_secret_a_server_shares_with_its_own_workers_and_says_so_once(shared, tmp_path):
    (script := tmp_path / "family.py").write_text(FAMILY, "utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    for entry in ("first", "second"):
        words = [sys.executable, script, shared[1], entry]
        done = subprocess.run(words, env=environment, capture_output=True, text=True, check=True)
        assert done.stdout.split() == ["None", f"b'{entry}'"]
        assert done.stderr.count("NULLCLINE_CACHE_SECRET is not set") == 1
    assert shared[2].dbsize() == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
def test_without_a_secret_gunicorns_next_worker_reads_what_the_last_one_wrote(shared):
    _, url, client = shared
    with Server(command=GUNICORN, WEB_CONCURRENCY="1", NULLCLINE_REDIS_URL=url) as server:
        computed = server.ask("diagram", "commensalism", "e=0.77", stage=1)
        (worker,) = server.descendants()
        worker.kill()
        eventually(lambda: not worker.is_running())
        client.config_resetstat()
        assert server.ask("diagram", "commensalism", "e=0.77", stage=1) == computed
        statistics = client.info("stats")
        assert statistics["keyspace_hits"] > 0 and statistics["keyspace_misses"] == 0


def test_a_slow_look_up_of_rediss_name_holds_up_no_request(counted, shared, monkeypatch):
    (doubled, _), client = counted, shared[2]
    answered, look_up, asked = threading.Event(), socket.getaddrinfo, []

    def slow_look_up(*arguments):
        asked.append(threading.current_thread())
        answered.wait(30)
        return look_up(*arguments)

    monkeypatch.setattr(socket, "getaddrinfo", slow_look_up)
    monkeypatch.setattr("nullcline.server.cache_store.REDIS_REST_SECONDS", 0)
    assert (doubled(1), doubled(2), client.dbsize()) == (2, 4, 0)
    (thread,) = asked
    assert thread.is_alive() and thread is not threading.current_thread()
    # The late answer is not wasted.
    answered.set()
    thread.join()
    assert (doubled(3), client.dbsize(), len(asked)) == (6, 1, 1)
