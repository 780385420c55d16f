"""Installing on other machines, and what a checkout must avoid for their sake."""

import ast
import importlib
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from scripts import machines
from scripts.machines import PLATFORMS, Machine, dotted

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
TARGETS = [
    pytest.param(platform, (3, minor), id=f"{platform.name}, 3.{minor}")
    for platform in PLATFORMS
    for minor in range(platform.oldest[1], platform.newest[1] + 1)
]
NEW_ENOUGH = (99,)


def wanted(lines, platform, python):
    facts = {
        "sys_platform": platform.system,
        "platform_machine": platform.processor,
        "python_version": dotted(python),
        "python_full_version": dotted((*python, 5)),
    }
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(facts)]


@pytest.mark.parametrize(("platform", "python"), TARGETS)
def test_each_machine_gets_one_pin_of_each_package_and_cyrk_where_it_has_a_wheel(platform, python):
    lines = re.findall(r"(?m)^\w.*", (ROOT / "requirements.txt").read_text("utf-8"))
    pins = wanted(lines, platform, python)
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins}
    assert len(versions) == len(pins)
    assert ("cyrk" in versions) == (python <= platform.newest_with_cyrk)
    needs = {r.name.lower(): r for r in wanted(PROJECT["dependencies"], platform, python)}
    assert ("cyrk" in needs) == ("cyrk" in versions)
    assert all(need.specifier.contains(versions[name]) for name, need in needs.items())
    machine = Machine(platform.system, platform.processor, python, NEW_ENOUGH)
    assert machines.refusal(machine) == ""
    assert ("CyRK" in machines.advice(machine)) == ("cyrk" not in versions)


@pytest.mark.parametrize(
    ("machine", "cause"),
    [
        (Machine("darwin", "arm64", (3, 9), (15, 1)), "this is 3.9: use Python 3.14"),
        (Machine("darwin", "x86_64", (3, 14), (13,)), "this is 3.14: use Python 3.13"),
        (Machine("win32", "AMD64", (3, 16)), "this is 3.16: use Python 3.14"),
        (Machine("darwin", "arm64", (3, 12), (11, 7)), "macOS 12 or later"),
        (Machine("linux", "x86_64", (3, 12), (2, 17)), "this has 2.17"),
        (Machine("linux", "x86_64", (3, 12)), "another C library"),
        (Machine("linux", "armv7l", (3, 12), (2, 36)), "linux on armv7l"),
        (Machine("win32", "AMD64", (3, 14), (), "a free-threaded one"), "free-threaded"),
    ],
)
def test_a_machine_that_cannot_be_served_is_told_why_in_one_sentence(machine, cause, monkeypatch):
    sentence = machines.refusal(machine)
    assert cause in sentence and ". " not in sentence and sentence.endswith(".")
    monkeypatch.setenv("NULLCLINE_ANY_MACHINE", "1")
    assert machines.refusal(machine) == ""


def test_the_readme_names_each_platform_with_its_pythons():
    readme = (ROOT / "README.md").read_text("utf-8")
    for platform in PLATFORMS:
        assert (
            f"| {platform.name} | {dotted(platform.oldest)} to {dotted(platform.newest)} |"
            in readme
        )


@pytest.mark.slow
def test_a_venv_that_does_not_work_is_made_anew(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (tmp_path / "requirements.txt").touch()
    (stale := tmp_path / ".venv" / "stale").parent.mkdir()
    for kept in (False, True):
        stale.touch()
        subprocess.run([sys.executable, tmp_path / "scripts" / "install.py"], check=True)
        assert stale.exists() == kept


def test_pip_is_not_reached_on_a_machine_that_is_refused(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    install = importlib.import_module("install")
    monkeypatch.setattr(install, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(
        install.machines, "this_machine", lambda: Machine("darwin", "arm64", (3, 9))
    )
    with pytest.raises(SystemExit, match=r"this is 3\.9"):
        install.make_venv()
    assert not install.VENV.exists()


def test_a_windows_checkout_keeps_the_line_ends_that_a_shell_needs(tmp_path):
    for name in (".gitattributes", "scripts/slim-image.sh"):
        shutil.copy(ROOT / name, tmp_path)
    for words in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=copy/"]):
        subprocess.run(["git", "-c", "core.autocrlf=true", *words], cwd=tmp_path, check=True)
    assert b"\r" not in (tmp_path / "copy" / "slim-image.sh").read_bytes()


def test_no_text_file_is_read_or_written_in_the_regions_code_page():
    careless = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("nullcline", "scripts", "benchmarks", "tests")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and len(node.args) == {"read_text": 0, "write_text": 1}.get(getattr(node.func, "attr", ""))
        and "encoding" not in {keyword.arg for keyword in node.keywords}
    ]
    assert careless == []


def test_scripts_avoid_what_older_safari_lacks():
    for path in (ROOT / "nullcline" / "assets" / "js").glob("*.mjs"):
        lacking = re.findall(r"\(\?<[=!]|AbortSignal\.(?:any|timeout)", path.read_text("utf-8"))
        assert lacking == [], path.name


def test_the_workflow_runs_on_windows_and_macos():
    workflow = yaml.safe_load((ROOT / ".github/workflows/other-systems.yml").read_bytes())
    (job,) = workflow["jobs"].values()
    assert {name.split("-")[0] for name in job["strategy"]["matrix"]["os"]} == {"windows", "macos"}
    assert any("pytest" in step.get("run", "") for step in job["steps"])
