import re
import shlex
from pathlib import Path

import pytest

import nullcline as nc
from nullcline.cli import main
from nullcline.models.formats.files import model_from_toml
from nullcline.models.formats.typed import model_from_text

ROOT = Path(__file__).parent.parent


def example(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_the_example_models_open():
    assert list(model_from_toml(example("model-files.md", "toml"), "").variables) == ["x", "y"]
    assert model_from_text(example("own-models.md", "text")).parameters["K"].value == 2.5


def python_examples():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    return "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(python_examples(), {})
    printed = capsys.readouterr().out
    assert "3.0 stable point True" in printed and "Did you mean 'lambda'?" in printed
    assert (tmp_path / "diagram.html").exists()


def test_the_example_of_chance_runs():
    exec(example("chance.md", "python"), names := {})
    assert names["run"].jumps and names["noisy"].runs == 200


def test_the_python_page_names_every_function():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [n for n in nc.__all__ if n.islower() and not re.search(rf"[`.]{n}\b", text)] == []


@pytest.mark.parametrize(
    "line", example("command-line.md", "sh").replace("\\\n", "").splitlines()[1:]
)
@pytest.mark.slow
def test_the_example_commands_run(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(line)[1:]) == 0
