"""What fits and screenings leave out, and how their work is bounded."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.panels.words import screening_notes
from nullcline.models.errors import InputError
from nullcline.models.model import Model
from nullcline.models.schema import ModelFile
from nullcline.solver.cache import bypassed
from nullcline.solver.inference import fitting, sensitivity
from nullcline.solver.inference.sensitivity import morris
from tests.support import make_model, scenario_of


def rotation(reach):
    """To be fitted to sin 2t and cos 2t, from w = 0 on a slider of this reach."""
    table = {
        "format": 1,
        "equations": {"x": "w*y", "y": "-w*x"},
        "variables": {"x": {"value": 0}, "y": {"value": 1}},
        "parameters": {"w": {"value": 0, "range": [-reach, reach]}},
    }
    return Model(ModelFile.model_validate(table))


@pytest.fixture
def waves(tmp_path):
    rows = (f"{t},{np.sin(2 * t)},{np.cos(2 * t)}\n" for t in np.linspace(0, 20, 41))
    (path := tmp_path / "waves.csv").write_text("t,x,y\n" + "".join(rows), "utf-8")
    return path


@pytest.mark.slow
def test_a_fit_does_not_depend_on_one_made_before_with_another_range(waves):
    def fitted(reach):
        return nc.fit(rotation(reach), waves, free=["w"]).estimates["w"]

    with bypassed():
        cold = fitted(10)
    assert [fitted(3), fitted(10)] == [pytest.approx(2), cold] and cold == pytest.approx(2)


def test_a_fit_that_spends_its_budget_says_so(waves, monkeypatch):
    monkeypatch.setattr(fitting, "WORK", 1)
    with bypassed():
        found = nc.fit(rotation(3), waves, free=["w"])
    assert any("limit of work" in warning for warning in found.to_dict()["warnings"])


def test_runs_on_their_way_to_a_blow_up_are_counted_named_and_left_out():
    found = morris(scenario_of("commensalism"), "y", 0.5)
    assert found.mu_star.max() < 100 and found.paths + found.failed_paths == sensitivity.PATHS
    assert found.unbounded_runs >= found.failed_paths > 0 and set(found.unbounded) <= {"x", "y"}
    notes = " ".join(screening_notes(found, 50))
    assert f"In {found.unbounded_runs} runs" in notes and "without bound" in notes


def test_growth_that_is_the_rule_or_that_will_level_off_is_kept():
    exponential = make_model({"x": "r*x"}, {"r": 1}, span=10)
    invasion = make_model({"x": "(r - 1.2)*x - x^2"}, {"r": 1}, {"x": 1e-9}, span=40)
    for model in (exponential, invasion):
        assert morris(model.defaults(), "x", 0.5).failed_paths == 0


def test_a_screening_returns_the_paths_that_its_budget_allows(monkeypatch):
    scenario = make_model({"x": "a - b*x"}, {"a": 1, "b": 2}).defaults()
    with bypassed():
        monkeypatch.setattr(sensitivity, "WORK", 6000)
        found = morris(scenario, "x", 0.1)
        assert found.unrun_paths == sensitivity.PATHS - found.paths > 0
        assert found.mu_star[0, -1] == pytest.approx(0.1, rel=0.1)
        assert "limit of work" in " ".join(screening_notes(found, 10))
        monkeypatch.setattr(sensitivity, "WORK", 1)
        with pytest.raises(InputError, match="too many steps"):
            morris(scenario, "x", 0.1)
