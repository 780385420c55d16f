"""How many processes and connections this machine allows."""

import math
import os
import select
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# A worker takes up to 450 MB, and the teacher's browser needs a share of the laptop too.
MAX_DEFAULT_WORKERS = 6
WORKER_BYTES = 500_000_000
OPEN_FILES = 4096
# Windows has only select(), which takes 512 sockets.
SELECT_CONNECTIONS = 500

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min(cores + [math.ceil(quota / period) for quota, period in quotas])


def default_workers() -> int:
    memory = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    fitting = [size // WORKER_BYTES for (size,) in memory]
    return max(1, min(usable_cores(), MAX_DEFAULT_WORKERS, *fitting))


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each Linux control group that this process is within.

    Version 2 names no controller. Where there is no limit, it says "max" and version 1 says -1.
    """
    try:
        memberships = [line.split(":", 2) for line in OWN_CGROUPS.read_text("utf-8").splitlines()]
    except (OSError, ValueError):
        return
    for _, controllers, path in memberships:
        if controller in controllers.split(","):
            for group in (own := Path(path.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):
                    texts = [
                        (CGROUPS / controller / group / name).read_text("utf-8") for name in names
                    ]
                    if min(numbers := [int(word) for word in " ".join(texts).split()]) > 0:
                        yield numbers


def allow_more_open_files() -> None:
    """macOS starts a process with 256, which some forty browsers use up."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < OPEN_FILES:
            wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def connection_limit() -> int:
    """For one process. Half of its files are left for assets, kernels and the like."""
    files = OPEN_FILES
    if sys.platform != "win32":
        import resource

        if (soft := resource.getrlimit(resource.RLIMIT_NOFILE)[0]) != resource.RLIM_INFINITY:
            files = min(files, soft)
    return files // 2 if hasattr(select, "poll") else min(files // 2, SELECT_CONNECTIONS)
