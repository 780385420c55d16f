import os
import select
import sys

import pytest

from nullcline.server import capacity


@pytest.mark.parametrize(
    ("cores", "membership", "files", "workers"),
    [
        (4, None, {}, 4),
        (64, None, {}, capacity.MAX_DEFAULT_WORKERS),
        (4, "0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 4),
        (4, "0::/", {"cpu.max": "150000 100000"}, 2),
        (4, "0::/", {"cpu.max": "10000 100000"}, 1),
        (2, "0::/", {"cpu.max": "800000 100000"}, 2),
        (4, "0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        (4, "0::/", {"memory.max": "1073741824"}, 2),
        (4, "0::/", {"memory.max": "400000000"}, 1),
        (4, "3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"}, 2),
        (4, "3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 4),
        (4, "5:memory:/", {"memory/memory.limit_in_bytes": "1610612736"}, 3),
    ],
)
def test_workers_fit_the_cores_and_the_control_group(
    monkeypatch, tmp_path, cores, membership, files, workers
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(capacity, "CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "OWN_CGROUPS", tmp_path / "own")
    for name, text in (files | ({"own": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n", "utf-8")
    assert capacity.default_workers() == workers


@pytest.mark.parametrize(("counted", "cores"), [(3, 3), (None, 1)])
def test_windows_and_macos_have_no_affinity(monkeypatch, tmp_path, counted, cores):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: counted)
    monkeypatch.setattr(capacity, "OWN_CGROUPS", tmp_path / "none")
    assert capacity.usable_cores() == cores


def test_windows_stays_within_what_select_takes(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.delattr(select, "poll", raising=False)
        windows.setitem(sys.modules, "resource", None)
        capacity.allow_more_open_files()
        limit = capacity.connection_limit()
    assert limit == 500
