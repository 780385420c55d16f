import io

import numba

from nullcline.analyses.progress import stage
from nullcline.cli import progress
from tests.servers import eventually


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_shows_the_stage_and_is_left_clean(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with (
        progress.progress_line(terminal := Terminal()) as line,
        line.following(),
        stage("Following cycles"),
    ):
        eventually(lambda: "Following cycles... " in terminal.getvalue())
    *_, last, after = terminal.getvalue().split("\r")
    assert last.isspace() and after == ""


def test_compiling_is_named_while_it_lasts():
    seen = []

    def spy():
        pass

    with progress.progress_line(io.StringIO()) as line, line.following():
        numba.extending.overload(spy)(lambda: seen.append(line.text) or (lambda: None))
        numba.njit(lambda: spy())()
        assert seen[0].startswith("Compiling") and line.text == "Loading"


def test_a_pipe_gets_nothing(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.progress_line(pipe := io.StringIO()), stage("Following cycles"):
        pass
    assert pipe.getvalue() == ""
