"""The gallery, against what is known of each model."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq

import nullcline as nc
from nullcline.models.papers.catalogue import find_variant, starters


def starter(title):
    return find_variant("model", starters()[title]).model


def points(title, name, kind, **values):
    model = starter(title)
    diagram = nc.bifurcate(model, values, vary={name: model.parameters[name].slider_range})
    return sorted(p["parameters"][name] for p in diagram.to_dict()["points"] if p["kind"] == kind)


def stable_states(title, **values):
    found = nc.equilibria(starter(title), values).to_dict()["equilibria"]
    return np.array([list(e["state"].values()) for e in found if e["stable"]])


def test_each_names_its_source_and_opens_without_trouble(ask):
    assert len(starters()) == 8
    for title, source in starters().items():
        assert re.search(r"fter [A-Z].* \(\d{4}\), ", starter(title).summary)
        assert ask("frame", "model", f"model.source={source}")["extra"]["trouble"] == ""


def test_the_greatest_sustainable_quota_is_a_quarter_of_r_k():
    assert points("Logistic harvesting", "H", "fold") == pytest.approx([0.5 * 100 / 4])
    assert stable_states("Logistic harvesting", H=0, E=0.25) == pytest.approx(50)


def test_the_budworms_folds_lie_on_the_textbook_curve():
    # At a fold K = 2x^3/(x^2 - 1) and r = 2x^3/(1 + x^2)^2.
    xs = [x.real for x in np.roots([2, -10, 0, 10]) if x.real > 1]
    folds = sorted(2 * x**3 / (1 + x**2) ** 2 for x in xs)
    assert points("Spruce budworm", "r", "fold") == pytest.approx(folds, rel=1e-5)


def test_enrichment_starts_a_cycle_at_the_hump_of_the_preys_nullcline():
    # The predator rests at x = 1, and the hump is at (K - 1)/2.
    assert points("Rosenzweig–MacArthur", "K", "hopf") == pytest.approx([3])


def test_competitors_coexist_or_the_first_to_come_wins():
    assert stable_states("Competition") == pytest.approx(np.array([[0.4, 0.2]]) / 0.52)
    assert stable_states("Competition", alpha=1.5, beta=1.5) == pytest.approx(np.eye(2)[::-1])


def test_a_chemostat_washes_out_when_dilution_outruns_growth():
    assert points("Chemostat", "D", "transcritical") == pytest.approx([2.5 / 3])
    assert stable_states("Chemostat") == pytest.approx(np.array([[0.5, 1.0]]))


def test_a_disease_persists_when_its_reproduction_number_exceeds_one():
    assert points("SIR with births", "beta", "transcritical") == pytest.approx([0.11])
    assert stable_states("SIR with births")[0, :2] == pytest.approx([0.22, 0.02 * (1 / 0.22 - 1)])


def test_a_lake_flips_where_recycling_rises_as_fast_as_loss():
    def slope(p):
        return 8 * p**7 / (1 + p**8) ** 2 - 0.9

    levels = [brentq(slope, 1, 3), brentq(slope, 0.1, 1)]
    loads = [0.9 * p - p**8 / (1 + p**8) for p in levels]
    assert points("Shallow lake", "L", "fold") == pytest.approx(loads, rel=1e-5)


@pytest.mark.parametrize(("b_1", "kind"), [(2, "equilibrium"), (2.2, "cycle"), (3, "irregular")])
def test_the_food_chain_goes_from_rest_to_chaos(b_1, kind):
    found = nc.attractors(starter("Hastings–Powell"), {"b_1": b_1}).to_dict()["attractors"]
    assert [attractor["kind"] for attractor in found] == [kind]
