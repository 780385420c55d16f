"""`python -m benchmarks [NAME ...]` prints the tables of docs/performance.md. Run it alone."""

import os
import platform
import sys

import psutil

from benchmarks.browser import starting
from benchmarks.classroom import classroom, memory
from benchmarks.diagrams import diagrams, scaling
from benchmarks.dragging import dragging
from benchmarks.ensembles import ensembles
from benchmarks.lesson import lesson
from benchmarks.trajectories import frames, trajectories
from nullcline.server import warmup
from nullcline.server.serving import prepare_process

BENCHMARKS = {
    each.__name__: each
    for each in (
        trajectories,
        frames,
        diagrams,
        ensembles,
        scaling,
        dragging,
        starting,
        classroom,
        lesson,
        memory,
    )
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
prepare_process()
warmup.finished.wait()
for name in sys.argv[1:] or BENCHMARKS:
    before = psutil.cpu_times()
    BENCHMARKS[name]()
    spent = {k: x - getattr(before, k) for k, x in psutil.cpu_times()._asdict().items()}
    if (stolen := spent.get("steal", 0) / sum(spent.values())) > 0.02:
        print(f"\nOther virtual machines took {stolen:.0%} of the processors' time meanwhile.")
