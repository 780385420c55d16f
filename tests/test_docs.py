import re
import shlex
from pathlib import Path

import pytest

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


@pytest.mark.parametrize(
    "line", example("command-line.md", "sh").replace("\\\n", "").splitlines()[1:]
)
def test_the_example_commands_run(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(line)[1:]) == 0
