"""Checks that the pins resolve, from wheels alone, for every platform and Python in machines.py.

uv asks the package index, with the markers evaluated for each target. Nothing is installed.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from machines import OLDEST_GLIBC, OLDEST_MACOS, PLATFORMS, Platform, Version, dotted

ROOT = Path(__file__).resolve().parents[1]
SYSTEMS = {
    "win32": "pc-windows-msvc",
    "darwin": "apple-darwin",
    "linux": "manylinux_{}_{}".format(*OLDEST_GLIBC),
}


def pins_in(text: str) -> set[str]:
    return set(re.findall(r"^[\w.-]+==[^\s;]+", text, re.MULTILINE))


def fault(platform: Platform, python: Version, files: list[str]) -> str:
    processor = "x86_64" if platform.processor in ("AMD64", "x86_64") else "aarch64"
    words = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--only-binary", ":all:"]
    words += ["--python-platform", f"{processor}-{SYSTEMS[platform.system]}"]
    words += ["--python-version", dotted(python), "--python", sys.executable, *files]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": dotted((*OLDEST_MACOS, 0))}
    done = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        return " ".join(done.stderr.split())
    chosen = pins_in(done.stdout)
    pinned = pins_in("\n".join((ROOT / name).read_text("utf-8") for name in files))
    if chosen - pinned:
        return f"not pinned: {', '.join(sorted(chosen - pinned))}"
    if any(pin.startswith("cyrk==") for pin in chosen) != (python <= platform.newest_with_cyrk):
        return "machines.py and CyRK's marker disagree"
    return ""


def main() -> bool:
    files, failed = ["requirements.txt", *sys.argv[1:]], False
    for platform in PLATFORMS:
        for minor in range(platform.oldest[1], platform.newest[1] + 1):
            problem = fault(platform, (3, minor), files)
            print(f"{platform.name}, Python 3.{minor}: {problem or 'resolves'}", flush=True)
            failed |= bool(problem)
    return failed


if __name__ == "__main__":
    sys.exit(main())
