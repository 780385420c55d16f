import numpy as np
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import nullcline as nc
from nullcline.solver import cache
from nullcline.solver.cache.keys import content_key

TIMES = np.linspace(0, 6, 13)
ANALYSES = {
    "simulate": lambda model: nc.simulate(model),
    "equilibria": nc.equilibria,
    "attractors": nc.attractors,
    "bifurcate": lambda model: nc.bifurcate(model, vary={"w": (0.5, 2)}),
    "sensitivity": lambda model: nc.sensitivity(model, paths=4),
    "fit": lambda model: nc.fit(model, {"t": TIMES, "x": np.exp(-TIMES)}, "w"),
}
# Few choices, so that models often differ in one thing only.
MODELS = st.fixed_dictionaries(
    {
        "rate": st.sampled_from(["w*x - x^3", "w*x - x^3 + 0.1"]),
        "x": st.sampled_from(
            [{}, {"domain": "real"}, {"domain": "non-negative"}, {"range": [0, 9]}]
        ),
        "start": st.sampled_from([1.0, 1.0 + 1e-15]),
        "w": st.sampled_from(
            [{"value": 1}, {"value": 1, "range": [-9, 9]}, {"value": 1, "domain": "positive"}]
        ),
        "span": st.sampled_from([5, 6]),
    }
)


def answer(name, choice):
    table = {
        "format": 1,
        "equations": {"x": choice["rate"]},
        "variables": {"x": {"value": choice["start"], **choice["x"]}},
        "parameters": {"w": choice["w"]},
        "time": {"value": choice["span"]},
    }
    return ANALYSES[name](nc.parse(tomli_w.dumps(table))).to_dict()


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(ANALYSES)), st.lists(MODELS, min_size=2, max_size=4))
def test_a_warm_cache_and_a_cold_one_agree(name, choices):
    warm = [answer(name, choice) for choice in choices * 2]
    for choice, *results in zip(choices, warm, warm[len(choices) :], strict=False):
        cache.store.clear()
        assert results == [answer(name, choice)] * 2


def test_keys_see_every_element_and_no_print_option():
    one, other = np.zeros(5000), np.zeros(5000)
    key = content_key(one)
    with np.printoptions(precision=2, threshold=3):
        assert content_key(other) == key
    other[2500] = 1e-300
    assert content_key(other) != key
    assert content_key((one, one)) == content_key((one, one.copy()))
