"""What many tests share: small models, random scenarios and the command line."""

import contextlib
import io
import json
import zlib
from pathlib import Path

import numpy as np

from nullcline.cli import main
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import find_variant, variants
from nullcline.models.schema import ModelFile

DATA = Path(__file__).parent / "data"
VARIANTS = [variant.path for variant in variants()]
AUTONOMOUS = [path for path in VARIANTS if not find_variant(path).model.depends_on_time]


def make_model(equations, parameters=None, starts=None, populations=True, span=100, **more):
    domain = "non-negative" if populations else "real"
    table = {
        "format": 1,
        "equations": equations,
        "variables": {n: {"value": (starts or {}).get(n, 1), "domain": domain} for n in equations},
        "parameters": {name: {"value": value} for name, value in (parameters or {}).items()},
        "time": {"value": span},
    }
    return Model(ModelFile.model_validate(table | more))


def system_of(path, **values):
    return scenario_of(path, **values).frozen_at()


def scenario_of(path, **values):
    """`lam` stands for lambda."""
    named = {"lambda" if name == "lam" else name: value for name, value in values.items()}
    return find_variant(path).model.defaults().with_values(named)


def seeded(*words):
    return np.random.default_rng(zlib.crc32(repr(words).encode()))


def on_slider(quantity, rng):
    (low, high), fraction = quantity.slider_range, rng.uniform(0.002, 1)
    return low * (high / low) ** fraction if quantity.log else low + (high - low) * fraction


def random_scenario(model, rng, moved=None):
    """With every slider, or `moved` of them, anywhere in its range."""
    names = list(model.quantities)
    chosen = names if moved is None else rng.choice(names, min(moved, len(names)), replace=False)
    return model.defaults().with_values({n: on_slider(model.quantity(n), rng) for n in chosen})


def command(*words):
    """The exit status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return status, out.getvalue(), err.getvalue()


def command_json(*words):
    status, out, err = command(*words, "--json")
    assert status == 0, err
    return json.loads(out)
