import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.servers import Server
from tests.test_docs import python_examples

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_works_away_from_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    junk = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(ROOT / "nullcline", source / "nullcline", ignore=junk)
    shutil.copytree(ROOT / "scripts", source / "scripts", ignore=junk)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    files = {path.relative_to(source).as_posix() for path in source.glob("nullcline/**/*.*")}
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert files <= set(wheel.namelist())
        wheel.extractall(site)
    assert (site / "nullcline" / "py.typed").exists()
    script = f"{python_examples()}\nassert nc.__file__.startswith({str(site)!r})"
    subprocess.run([sys.executable, "-c", script], cwd=site, check=True, stdout=subprocess.DEVNULL)
    with Server(cwd=site) as server:
        assert server.ask("frame", "kem-kem")["plots"]["time-series"]["data"]
