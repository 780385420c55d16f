"""Models beyond the limits of docs/limits.md are refused before they take much time or memory."""

import json
import subprocess
import sys

import pytest

from nullcline.models.formats.files import model_from_bytes
from nullcline.models.papers.catalogue import packed_model
from nullcline.solver.integration.trajectory import trajectory

# For all the files together, with Python's start. Without its limit, each would take far more.
CPU_SECONDS, MEMORY_BYTES = 40, 600_000_000
READER = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_SECONDS}, {CPU_SECONDS}))
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_BYTES}, {MEMORY_BYTES}))
from nullcline.models.errors import InputError
from nullcline.models.formats.files import model_from_bytes
for name, text in json.load(sys.stdin):
    try:
        model_from_bytes(text.encode(), name)
        print("read", flush=True)
    except InputError as error:
        print(error, flush=True)
"""
ALL = "+".join(f"x{k}" for k in range(24))


def toml(equations, more=""):
    rates = "".join(f'{name} = "{rate}"\n' for name, rate in equations.items())
    starts = "".join(f"{name}.value = 1\n" for name in equations)
    return f"format = 1\n[equations]\n{rates}[variables]\n{starts}{more}"


def many(pattern, count, joint="\n"):
    return joint.join(pattern.format(k) for k in range(count))


ODE_FILES = [
    (many("x{}'=1", 25), "25 variables, and the limit is 24"),
    ("x'=1\npar a[1..651]=1", "651 parameters, and the limit is 650"),
    ("x'=1\nc[1..501]=1", "501 definitions, and the limit is 500"),
    ("x[1..999999999]'=1", "limit is 5000 lines"),
    ("%[1..999999999]\n" + "b x\n" * 9 + "%", "limit is 5000 lines"),
    ("x[1..4000]'=" + "1+" * 50_000 + "1", "400 kB"),
    ("x'=" + "1+\\\n" * 45_000 + "1", "longer than"),
    ("x'=1\n" + "#" * 200_000, "larger than 200 kB"),
    ("x'=" + "(" * 150 + "1" + ")" * 150, "nested more than"),
    ("x'=" + "sum(0,999999999)of(" * 9 + "1" + ")" * 9, "limit is"),
    ("x'=" + "mod(" * 15 + "x" + ",x)" * 15, "limit is"),
    ("c0=x\nc[1..60]=sin(c[j-1])*cos(c[j-1])\nx'=c60", "more than 40000 parts"),
    ("c0=x\nc[1..60]=abs(c[j-1]-1)\nx'=c60", "more than 40000 parts"),
    ("c0=x1\nc[1..12]=sin(c[j-1])*cos(c[j-1])\nx[1..9]'=c12", "more than 40000 parts"),
    ("c0=x\nc[1..499]=sin(c[j-1])\nx'=c499", "nests more than 120"),
    ("f0(u)=u\nf[1..499](u)=f[j-1](u)\nx'=f499(x)", "nests more than 120"),
    ("f0(u)=u\nf[1..50](u)=f[j-1](u)+f[j-1](u)\nx'=f50(x)", "more than 15000 parts"),
    ("f0(u)=u\nf[1..50](u)=f[j-1](u)+f[j-1](u)\nx'=1\nx(0)=f50(1)", "too long"),
    ("c0=c499\nc[1..499]=c[j-1]\nx'=c1", "nests more than|in terms of itself"),
    ("x'=9^(9^(9^9))", "too large"),
    (f"s={ALL}\nx[0..23]'=" + many("sin({}+[j]*s)", 12, "*"), "limit is 60000"),
    ("x[0..23]'=" + many("heav(x{}-[j])", 24, "+"), "576 comparisons"),
    ("x'=1\npar " + "a" * 150_000, "read"),
    ("x'=1\n" + "a(" * 90_000, "read"),
    ("x'=1\n" + "[" * 190_000 + "=", "read"),
    ("x'=1\npar " + "=1" * 90_000, "longer than"),
]
TOML_FILES = [
    (toml({f"x{k}": "1" for k in range(5000)}), "5000 entries, and the limit is 24"),
    (toml({"x": "1"}, "[parameters]\n" + many("a{}.value = 1", 9000)), "the limit is 650"),
    (toml({"x": "1"}, "[definitions]\n" + many('c{} = "1"', 9000)), "the limit is 500"),
    (toml({"x": "x+" * 90_000 + "x"}), "longer than"),
    ("format = 1\na = " + "[" * 90_000, "nested too deeply"),
    ("format = 1\n" + "a." * 90_000 + "a = 1", "nested too deeply"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="resource limits are those of Linux")
@pytest.mark.slow
def test_what_is_beyond_a_limit_is_refused_within_a_cap_on_time_and_memory():
    cases = [("a.ode", *case) for case in ODE_FILES] + [("a.toml", *case) for case in TOML_FILES]
    files = json.dumps([case[:2] for case in cases])
    run = subprocess.run(
        [sys.executable, "-c", READER], input=files, capture_output=True, text=True
    )
    assert run.returncode == 0, (run.stdout, run.stderr)
    for (_, text, expected), answer in zip(cases, run.stdout.splitlines(), strict=True):
        assert any(words in answer for words in expected.split("|")), text[:60]


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("c0=t\nc[1..499]=c[j-1]+[j]\nx'=c499", 0.5 + 499 * 250),
        ("x'=" + many("a{}", 190, "+") + "\npar a[0..189]=[j]", 189 * 95),
        ("c0=1/((x+2)*(x+3))\nc[1..60]=c[j-1]*c[j-1]\nx'=1-c60", 1),
    ],
    ids=["a chain of definitions", "a long sum", "an enormous power"],
)
def test_what_is_within_the_limits_runs(text, end):
    model = model_from_bytes(f"{text}\n@ total=1".encode(), "a.ode")
    assert trajectory(model.defaults()).states[-1, 0] == pytest.approx(end)


@pytest.mark.slow
def test_a_model_with_every_variable_and_600_parameters_is_drawn_and_dragged(ask):
    others = many("a[j]_{0}*x{0}", 24, "-")
    values = "".join(f"par a[0..23]_{k}=0.01\n" for k in range(24))
    text = f"x[0..23]'=x[j]*(r[j]-x[j]-{others})\npar r[0..23]=1\n{values}init x[0..23]=0.1"
    model = model_from_bytes(text.encode(), "web.ode")
    assert trajectory(model.defaults()).states[-1] == pytest.approx(1 / 1.24)
    query = f"model.source={packed_model(model)}&series.scale=apart"
    hold = ask("frame", "model", query)["extra"]["hold"]
    assert ask("frame", "model", f"{query}&r0=2", dragging=True, hold=hold)["plots"]
