import csv
import math
import re
import subprocess
import sys

import pytest

from tests.servers import Server
from tests.support import command, command_json

MODEL = """format = 1
title = "Décroissance"
[equations]
x = "-k*x"
[variables]
x = { value = 2 }
[parameters]
k = { value = 0.5 }
"""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate nowhere", "no paper 'nowhere'"),
        ("simulate climate/warmng", "Did you mean 'warming'"),
        ("simulate missing.toml", "Cannot read"),
        ("simulate climate --set alpha", "NAME=VALUE"),
        ("simulate climate --set alfa=1", "no parameter or variable"),
        ("simulate climate --set alpha=nan", "not a finite"),
        ("simulate climate --set R=-1", "cannot be negative"),
        ("simulate climate --until 0", "greater than 0"),
        ("simulate climate/allee-predator --set K=off --until 500", "R grows without bound"),
        ("bifurcate climate", "--vary"),
        ("bifurcate climate --vary R=0:1", "no parameter 'R'"),
        ("bifurcate climate --vary alpha=2:1", "low to high"),
        ("bifurcate climate --vary alpha=1:2 --vary alpha=1:3", "different parameters"),
        ("simulate climate --plot model.toml", "must end in .html"),
        ("simulate climate --plot nowhere/a.html", "no folder nowhere"),
        ("simulate climate --csv --json", "not allowed with"),
        ("frobnicate", "invalid choice"),
        ("--port 99999", "port"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(words, cause):
    status, _, error = command(*words.split())
    assert status == 2 and cause in error and error.count("\n") == 1


def test_tables():
    assert command("simulate", "climate", "--until", "15")[1].split("\n")[-2].startswith("15    ")
    assert "stable focus" in command("equilibria", "commensalism")[1]
    assert "23.26047" in command("attractors", "commensalism", "--set", "lambda=6,0")[1]
    assert "supercritical" in command("bifurcate", "commensalism", "--vary", "lambda=0:7")[1]
    assert command("equilibria", "commensalism/drifting", "--at", "900")[1].startswith(
        "Frozen at t = 900"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_file_as_editors_save_it(tmp_path, encoding):
    (path := tmp_path / "decay.toml").write_text(MODEL, encoding, newline="\r\n")
    assert command_json("simulate", path, "--until", 2)["states"]["x"][-1] == pytest.approx(
        2 / math.e
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 3", "this release reads format 1"),
        ("format = 1", "", "format = 1"),
        ("value = 0.5", "valu = 0.5", "parameters.k.valu"),
        ("value = 0.5", "value = nan", "finite"),
        ("-k*x", "-kk*x", "'kk' is not defined"),
        ("[variables]", "[variables", "line 5"),
        ('title = "Décroissance"', 'extends = "../other"', "same folder"),
    ],
)
def test_a_bad_model_file_names_the_place(tmp_path, old, new, cause):
    (path := tmp_path / "bad.toml").write_text(MODEL.replace(old, new), "utf-8")
    status, _, error = command("equilibria", path)
    assert status == 2 and cause in error


@pytest.mark.slow
def test_a_port_in_use_is_named():
    with Server() as server:
        status, _, error = command("--no-browser", "--port", server.port)
    assert status == 2 and "in use" in error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_typed_equations_as_a_text_file(tmp_path, encoding):
    (path := tmp_path / "decay.TXT").write_text(
        "x' = -k×x²\nk = 2\nx(0) = 1", encoding, newline="\r\n"
    )
    assert command_json("simulate", path, "--until", 2)["states"]["x"][-1] == pytest.approx(0.2)
    path.write_text("x' = -k*(x", "utf-8")
    assert "decay.TXT: Line 1" in command("simulate", path)[2]


def test_csv_holds_every_number_of_the_json():
    words = ("simulate", "climate", "--until", 3)
    rows, data = (
        list(csv.DictReader(command(*words, "--csv")[1].splitlines())),
        command_json(*words),
    )
    assert [float(row["t"]) for row in rows] == data["t"]
    assert [float(row["F"]) for row in rows] == data["states"]["F"]


def test_a_plot_is_saved_with_its_library_inside(tmp_path):
    path = tmp_path / "diagram.html"
    status, out, _ = command("bifurcate", "commensalism", "--vary", "lambda=0:7", "--plot", path)
    page = path.read_text("utf-8")
    assert status == 0 and "hopf" in out and '"stable-cycle-' in page
    assert not re.search(r"<script[^>]* src=", page)


def test_greek_letters_survive_a_pipe_in_windows_code_page(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    (file := tmp_path / "greek.toml").write_text(MODEL.replace("Décroissance", "λ"), "utf-8")
    script = """import sys
from nullcline.cli import main
for stream in (sys.stdout, sys.stderr):
    stream.reconfigure(encoding="cp1252")
sys.exit(main())"""
    words = [sys.executable, "-c", script, "simulate", file, "--set", "λ=1"]
    assert "λ" in subprocess.run(words, capture_output=True).stderr.decode()
    words[3:] = ["claims", "kleptoparasitism"]
    assert "λ" in subprocess.run(words, capture_output=True).stdout.decode()
