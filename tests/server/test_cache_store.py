import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from nullcline.server.cache_store import Store
from nullcline.solver import cache
from nullcline.solver.cache import memory
from nullcline.solver.integration.trajectory import trajectory
from tests.servers import Server, redis_server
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
        Server(NULLCLINE_REDIS_URL=url) as first,
        Server(NULLCLINE_REDIS_URL=url) as second,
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


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_stopped_or_hanging_redis_costs_only_speed(counted, shared, fault, caplog):
    doubled, calls = counted
    shared[0].send_signal(fault)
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
