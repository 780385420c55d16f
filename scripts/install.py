"""Installs the pinned packages into .venv, which is made anew if its Python will not do.

Like machines.py, it keeps to the Python of release 3.6.
"""

import subprocess
import sys
from pathlib import Path

import machines

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def succeeds(*words: str) -> bool:
    try:
        return not subprocess.call(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except OSError:
        return False


def make_venv() -> None:
    machines.check()
    if not succeeds(sys.executable, "-c", "import ensurepip, venv"):
        sys.exit("This Python cannot make a .venv: on Debian or Ubuntu, install python3-venv.")
    if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        sys.exit(f"{VENV} could not be made: close any program that uses it, and delete it.")
    advice = machines.advice(machines.this_machine())
    if advice:
        print(advice, flush=True)


if __name__ == "__main__":
    if not (succeeds(PYTHON, machines.__file__) and succeeds(PYTHON, "-c", "import pip")):
        make_venv()
    sys.exit(
        subprocess.call([PYTHON, "-m", "pip", "install", "-r", str(ROOT / "requirements.txt")])
    )
