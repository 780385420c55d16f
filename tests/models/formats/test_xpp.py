import gzip
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nullcline.models.errors import InputError
from nullcline.models.formats.files import model_from_bytes
from nullcline.solver.compilation.dynamics import Dynamics
from tests.support import DATA, command_json, seeded
from tests.xppaut import misfit, run_xppaut

EXAMPLES = Path("/usr/share/doc/xppaut")
CHAOTIC = {
    "doubpend",
    "idoubpend",
    "geisel",
    "lor2",
    "lorenz",
    "lorenz2",
    "itoy",
    "toy_ok",
    "waterwheel",
}
# XPPAUT cannot run these either.
BROKEN = {"tstar", "pHtools_simple", "pHtools_ml"}

EVERYTHING = """# A forced predator and prey
" a comment for XPPAUT's window
dP/DT = growth*P - eat(p, E) + \\
    push(t)
e' = C*EAT(P,e) - half*e
growth = r*(1-p/k)
eat(u,v)=a*u*v/(1+u)
push(t)=if(t>2&t<3)then(.5)else(0)+heav(t-8)*.1
!half=m/2
p r=1.5 K=4
param a=1,m=.6
number c=.8
init P=2
e(0)=.5
aux Total=p+e
@total=12,dt=.05
@ xp=p, yp=e, xlo=0, xhi=5, ylo=0, yhi=4
set lean {k=1.5, e=1, total=30}
d
anything at all
"""


def read(text):
    return model_from_bytes(text.encode(), "test.ode")


def test_a_file_with_everything_in_it():
    model = read(EVERYTHING.replace("K=4", "K = 4  # the capacity"))
    assert model.defaults().values == {"r": 1.5, "K": 4, "a": 1, "m": 0.6, "P": 2, "e": 0.5}
    assert model.time.value == 12 and list(model.display.readouts) == ["Total"]
    assert (model.display.plane, model.display.window) == (("P", "e"), ((0, 5), (0, 4)))
    assert model.source.presets == {"lean": {"K": 1.5, "e": 1, "time.span": 30}}


def against_xppaut(text, scenario, folder):
    """XPPAUT runs the same file accurately, without the parts that change only its output."""
    text = re.split(r"(?im)^\s*d(one)?\s*$", text)[0]
    text = re.sub(r'(?ims)^set\s.*?\}[^\n]*$|^only [^\n]*$|^"[^\n]*$', "", text)
    method = "cvode" if "cvode" in text.lower() else "83dp"
    # XPPAUT locates an event by linear interpolation, which needs short steps.
    steps = 2000 if scenario.disturbances.events else 1
    method = "rungekutta" if steps > 1 else method
    text = re.sub(r"(?im)^wiener (\w+)", r"number \1=0", text)
    options = f"toler=1e-11,atoler=1e-11,dt={scenario.span / 400 / steps}"
    options += f",nout={steps},njmp={steps},trans=0"
    limits = f"total={scenario.span},bounds=1e12,maxstor=999,poimap=0"
    rows = run_xppaut(f"{text}\n@ meth={method},{options}\n@ {limits}\ndone\n", folder)
    assert len(rows) == 401
    return misfit(scenario, np.linspace(0, scenario.span, 401), rows[:, 1:])


@pytest.mark.parametrize(
    "rate",
    [
        "a+1<b+5",
        "-a^2",
        "a^b^a/50",
        "b<a^2",
        "1|0&0",
        "2*1|0+2",
        "not(0)+mod(-1,b)+flr(-1.5)",
        "log(b)*sign(-a)",
        "-a<1",
        "atan2(a,-b)+log10(a)",
        "mod(5,-3)",
        "mod(-5,-3)+mod(-6,-3)",
        "mod(-a,-b)+mod(a,b)",
        "mod(t-7,-b)+mod(t-7,b)",
        "not(1)<2",
        "not(0)*3+not(a)^0",
        "not 0+2",
        "a > = 2",
        "if(0>0)then(1/0)else(2)",
        "sum(1,3)of(i'*a)^2+sum(2,1)of(1)",
        "sum(0,1)of(shift(a,i')^2)",
    ],
)
def test_expressions_mean_what_they_mean_to_xppaut(rate, tmp_path):
    text = f"x'={rate}\npar a=2,b=3\ninit x=1\n"
    assert against_xppaut(text, read(text).defaults(), tmp_path).max() < 1e-6


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("percent-comment", 0.36788),
        ("semicolon", 0.43233),
        ("many-constants", 0.63212),
        ("delay-only-in-aux", 0.36788),
    ],
)
def test_files_that_were_once_refused(name, end):
    run = command_json("simulate", DATA / "xppaut" / f"{name}.ode")
    assert (run["t"][-1], run["states"]["x"][-1]) == pytest.approx((1, end), abs=1e-5)


AS_IN_XPPAUT = {
    "comments": "% rates [1/s]\n%y=9\n%@ total=9\n#included once\nx'=1\n  % par a=1",
    "hidden by a backslash": "x'=1\n# the \\alpha of the paper\ninit x=5",
    "a continued comment": "x'=1\n#y'=2+\\\n  x",
    "a continued number": "x'=1\ny'=1\\ any words\n2*x",
    "stray text": "My model\n-----\nThe rate is a=3\nWe assume\nNote well\nx'=1\n + 5\nend",
    "a d ends it": "x'=1\n@ total=2\nDiffusion comes next\ninit x=5",
    "odd numbers": "x'=a+b+c+d+e\npar a=1/3, b=2.5.1, c=4e, d=1.e-1; e=5x\ninit x=.5;",
    "no value": "x'=a+b+1\npar a, b=two",
    "in a comment": "x'=a+b\npar a=1 # b=2",
    "option names": "x'=t\n@ totaltime=2, t0start=1, tot=9, dtmin=-1, but=go:ig",
    "the last option": "x'=1\n@ total=1\n@ totally=3, total=2;",
    "derived": "x'=a\n!a=q+x\npar q=2\ninit x=-1.5",
    "derived by a call": "x'=b+g(1)/99\n!b=a^2\n!a=g(2)+t\ng(u)=u*x\ninit x=-1",
    "own floor": "x'=floor(2.5)+ceil(a)\nfloor(u)=flr(u)\nceil(u)=-flr(-u)\nnumber a=.5",
    "another clock": "dx/dtau=-x+t",
    "array": "x0'=1-x0\nx[1..4]'=k[j]*(x[j-1]-x[j])\npar k[1..4]=[j*2]\ninit x[2..3]=1",
    "array starts": "x[3..1]'=-x[j]+x[1]\nx[1..3](0)=a*heav(2-[j])/4\npar a=2\ninit x1=7",
    "block": "%[1..2]\n# a cell\nu[j]'=v[j]\nv[j]'=-[j+1]*u[j]\ninit u[j]=[j]\n%\nw'=u1*u2",
    "network": "x[0..2]'=1-x[j]*sum(0,2)of(shift(a0,i')*shift(x0,i'))\npar a[0..2]=[j+1]",
    "output with noise": "x'=1\nr=ran(1)\naux noisy=x+r",
    "old format": "3\n% prey\nv x=2,y=1\nf eaten\naux all\np a=.5\nuser h 2 arg1/(arg2+arg1)\n"
    "ox x-eaten\nodey eaten-a*y\no h(x,1)*y\no x+y\n@ total=3\nd",
}


@pytest.mark.parametrize("text", AS_IN_XPPAUT.values(), ids=list(AS_IN_XPPAUT))
def test_what_xppaut_reads_runs_as_it_does(text, tmp_path):
    scenario, rows = (
        read(text).defaults(),
        run_xppaut(text.replace("\n", "\n@ bounds=1e9\n", 1) + "\nd\n", tmp_path),
    )
    times = rows[:, 0] - rows[0, 0]
    assert times[-1] == pytest.approx(scenario.span)
    assert misfit(scenario, times, rows[:, 1:]).max() < 1e-3


@pytest.mark.parametrize(
    ("lines", "start", "note"),
    [
        ("x(0)=1/4", 0.25, "x.0. is 0.25, the value of its formula. XPPAUT takes only"),
        ("x(0)=2*a\npar a=3", 6, "x.0. is 6"),
        ("init x=1/4", 1, "x is 1, as XPPAUT reads '1/4'"),
        ("aux late=delay(x,1)", 0, "The output 'late' is left out: delays"),
        ("In figure 2 x=3", 0, "Line 2, 'In figure 2 x=3', is no statement"),
        ("y'=b\npar a=1 # b=2", 0, "b is 2"),
        ("Some words", 0, "Line 2, 'Some words', is no statement"),
        ("# a \\b\ninit x=1", 0, "Line 3 is part of the comment"),
        ("set back {dt=-.1}", 0, "The set 'back' is left out"),
        ("aux y[1..31]=x", 0, "outputs from 'y31' on"),
    ],
)
def test_a_reading_that_may_surprise_is_noted(lines, start, note):
    model = read(f"x'=-x\n{lines}\n")
    assert model.variables["x"].value == start and re.search(note, model.summary)


def test_a_command_passes_the_notes_on(caplog):
    command_json("simulate", DATA / "xppaut" / "delay-only-in-aux.ode")
    assert "delay-only-in-aux.ode: The output 'late' is left out" in caplog.text


def test_plain_intentions_are_read_though_xppaut_would_stop():
    text = "x’ = −a*x + b; % decay\n# \\alpha\npar a = - 1;b=2 # rates\nx(0)=1, y(0)=2\ny'=0"
    model = read(text + '\n" {a=3, x=0} fast')
    assert model.defaults().values == {"a": -1, "b": 2, "x": 1, "y": 2}
    assert model.source.presets == {"fast": {"a": 3, "x": 0}} and not model.summary


def test_a_period_that_is_a_parameter_is_still_seen_to_repeat():
    system = read("x'=heav(mod(t,p)-1)-x\npar p=3").defaults().frozen_at()
    assert Dynamics(system).forcing_period == pytest.approx(3)


def test_no_damaged_file_gives_anything_but_a_plain_refusal():
    rng, texts, opened = seeded("damaged"), [EVERYTHING, *AS_IN_XPPAUT.values()], 0
    for _ in range(600):
        text = list(texts[rng.integers(len(texts))])
        for place in rng.integers(len(text), size=2):
            text[place] = rng.choice(["", *"%#\\[]{}()=,;'\"!@-.0j \né", "..", "1e999", "sum"])
        try:
            opened += bool(read("".join(text)))
        except InputError as error:
            assert "\n" not in str(error) and ", at '" not in str(error), "".join(text)
    assert opened > 100


def test_the_file_with_everything_runs_as_in_xppaut(tmp_path):
    assert (
        against_xppaut(EVERYTHING.replace("@t", "@ t"), read(EVERYTHING).defaults(), tmp_path).max()
        < 1e-5
    )


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("y'=-delay(y,1)", "delays"),
        ("y(t+1)=y/2", "maps"),
        ("@ meth=discrete", "maps"),
        ("y(t)=int{exp(-t)#y}", "integral equations"),
        ("wiener w\ny'=w^2", "not linear"),
        ("y'=ran(1)", "random numbers"),
        ("table f values.tab", "tables"),
        ("global 0 x-1 {x=0}", "events of sign 0"),
        ("global 1 x-1 {arret=1}", "arret"),
        ("y[1..24]'=-y[j]", "25 variables"),
        ("@ metho=discrete", "maps"),
        ("@ METHOD=Disc", "maps"),
        ("y(n+1)=y/2", "maps"),
        ("y'=late\nlate=2*delay(x,1)", "line 3: delays"),
        ("y''=-y", "two equations"),
        ("y'=sum(0,n)of(i')\npar n=2", "by a parameter"),
        ("y[1..2]'=[2*j]", "index '.2.j.' is not supported"),
        ("%[1..2]\ny[j]'=1", "no closing %"),
        ("par a=0,5", "as 0.5"),
        ("y'=a\nar a=1", "'a' is not defined. Line 3, 'ar a=1', is no statement"),
        ("y(0)=x\ny'=1", "'x' has no fixed value"),
        ("#include more.ode", "included files"),
        ("0=x-1", "algebraic"),
        ("markov z 2", "Markov"),
        ("par X=1", "already defined"),
        ("init y=1", "no equation"),
    ],
)
def test_what_is_not_a_plain_ode_is_refused_by_name(line, named):
    with pytest.raises(InputError, match=named):
        read(f"x'=-x\n{line}\ndone\n")


@pytest.mark.skipif(not list(EXAMPLES.rglob("*.ode")), reason="XPPAUT's examples are not installed")
@pytest.mark.slow
def test_none_of_xppauts_own_examples_is_misread(tmp_path):
    agreeing = refused = 0
    for path in [*EXAMPLES.rglob("*.ode"), *EXAMPLES.rglob("*.ode.gz")]:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        try:
            scenario = model_from_bytes(data, "example.ode").defaults()
        except InputError as error:
            assert path.stem in BROKEN or re.search("not supported|the limit", str(error)), path
            refused += 1
            continue
        # Two solvers part ways on a chaotic orbit however well they read it.
        scenario = replace(scenario, span=scenario.span / (100 if path.stem in CHAOTIC else 1))
        assert against_xppaut(data.decode("latin-1"), scenario, tmp_path).max() < 1e-3, path
        agreeing += 1
    # As docs/xppaut.md says.
    assert (agreeing, refused) == (63, 57)
