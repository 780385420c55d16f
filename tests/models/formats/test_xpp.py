import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from nullcline.models.errors import InputError
from nullcline.models.formats.files import model_from_bytes
from tests.xppaut import misfit, run_xppaut

EXAMPLES = Path("/usr/share/doc/xppaut")
CHAOTIC = {"doubpend", "idoubpend", "geisel", "lor2", "lorenz"}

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
    options = f"toler=1e-11,atoler=1e-11,dt={scenario.span / 400},nout=1,njmp=1,trans=0"
    rows = run_xppaut(
        f"{text}\n@ meth={method},{options}\n@ bounds=1e12,maxstor=999,poimap=0\ndone\n", folder
    )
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
    ],
)
def test_expressions_mean_what_they_mean_to_xppaut(rate, tmp_path):
    text = f"x'={rate}\npar a=2,b=3\ninit x=1\n"
    assert against_xppaut(text, read(text).defaults(), tmp_path).max() < 1e-6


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
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("table f values.tab", "tables"),
        ("global 1 x-1 {x=0}", "events"),
        ("y[1..3]'=-y[j]", "arrays"),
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
            assert re.search("not supported|the limit is", str(error)), path
            refused += 1
            continue
        errors = against_xppaut(data.decode("latin-1"), scenario, tmp_path)
        # Two solvers part ways on a chaotic orbit however well they read it.
        assert errors[: 4 if path.stem in CHAOTIC else None].max() < 1e-3, path
        agreeing += 1
    # As docs/xppaut.md says.
    assert (agreeing, refused) == (49, 71)
