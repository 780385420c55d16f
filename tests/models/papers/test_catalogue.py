import json
from pathlib import Path

import numpy as np
import pytest

from nullcline.models.papers.catalogue import load_model, variants
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.long_run.attractors import find_attractors
from tests.support import VARIANTS, system_of


def test_defaults_are_those_that_released_links_rely_on():
    """A link holds only what differs from the defaults, so changing one changes old links."""
    released = json.loads((Path(__file__).parent / "released_defaults.json").read_text("utf-8"))
    for path, values in released.items():
        scenario = load_model(path).defaults()
        assert values.items() <= (scenario.values | {"time.span": scenario.span}).items()
    assert set(released) == set(VARIANTS)


def test_every_number_has_a_name_and_a_range_that_holds_it():
    for variant in variants():
        for name, quantity in variant.model.quantities.items():
            low, high = quantity.range
            assert quantity.label and low <= quantity.value <= high, (variant.path, name)


def test_the_arrhenius_rates_at_the_reference_temperature():
    dynamics = Dynamics(system_of("climate/warming", T_start=282.65))
    rates = dynamics.evaluate(("alpha(T)", "K(T)", "beta(T)", "delta(T)"), np.ones(2))[0]
    assert rates == pytest.approx([0.173573, 67.0495, 2.37937e-5, 9.95599e-5], rel=1e-5)


@pytest.mark.parametrize("path", ["commensalism/holling", "commensalism/holling-activity"])
def test_our_holling_values_show_two_outcomes(path):
    assert len(find_attractors(system_of(path)).attractors) == 2
