"""Equilibria that are true and complete, against closed forms."""

import numpy as np
import pytest

import nullcline as nc
from nullcline.solver.phase_space.equilibria import equilibria
from tests.support import DATA, make_model


def found(populations=False, **equations):
    return equilibria(make_model(equations, populations=populations).defaults().frozen_at())


def states(populations=False, **equations):
    return np.array([e.state for e in found(populations, **equations)])


@pytest.mark.parametrize("name", ["ab", "ab_nonneg"])
@pytest.mark.parametrize(("heat", "count"), [(14, 3), (8, 1), (30, 1), (60, 1)])
def test_a_steep_wall_is_no_root(name, heat, count):
    system = (
        nc.load(DATA / f"published/{name}.toml").defaults().with_values({"B": heat}).frozen_at()
    )
    u, v = np.array([e.state for e in equilibria(system)]).T
    assert len(u) == count and v == pytest.approx(heat * u / 3)
    assert u == pytest.approx(1 / (1 + 10 * np.exp(-v)), rel=1e-12)


@pytest.mark.parametrize(
    "rate",
    ["exp(-x)", "exp(-x^2)", "tanh(x) - 1", "x/(1 + x) - 1", "1/x", "1/(1 - x)", "0.5 - sign(x)"],
)
def test_asymptotes_poles_and_jumps_are_no_roots(rate):
    assert found(x=rate) == found(x="y", y=f"{rate} - y") == ()


@pytest.mark.parametrize("populations", [True, False])
def test_the_saddle_between_two_competitors_at_every_grazing(populations):
    rates = {"x": "x*(1 - x - 0.5*y - graze/(1 - y))", "y": "y*(1.2 - 2.5*x - 2*y)"}
    scenario = make_model(rates, {"graze": 0.4}, populations=populations).defaults()
    for graze in np.linspace(0.001, 1, 60):
        roots = np.roots([0.3, 0.22, graze - 0.52])
        expected = [y for y in roots if y.imag == 0 and (0 < y.real < 0.6 or not populations)]
        inner = equilibria(scenario.with_values({"graze": graze}).frozen_at())
        heights = sorted(e.state[1] for e in inner if e.present.all())
        assert heights == pytest.approx(sorted(np.real(expected))), graze


@pytest.mark.parametrize("k", [1e-9, 1.0, 1e9])
def test_roots_far_from_the_sliders_scale(k):
    assert states(x=f"{k * k} - x^2")[:, 0] / k == pytest.approx([-1, 1])
    assert states(x=f"x*(10*x/{k} - 1)*(1 - x/{k})")[:, 0] / k == pytest.approx([0, 0.1, 1])
    for populations in (True, False):
        eaten = f"x*y/({k} + x)"
        pair = states(populations, x=f"x*(1 - x/{3 * k}) - {eaten}", y=f"{eaten} - 0.4*y")
        assert pair / k == pytest.approx(np.array([[0, 0], [2 / 3, 35 / 27], [3, 0]]))
    lorenz = states(x="10*(y - x)", y=f"x*(28 - z/{k}) - y", z=f"x*y/{k} - 8/3*z")
    assert lorenz[:, 0] / k == pytest.approx([-(72**0.5), 0, 72**0.5])


def test_all_real_roots_of_a_quartic_whose_variables_differ_by_decades():
    rng = np.random.default_rng(3)
    for a, b, c, d in rng.uniform(-2, 2, (4, 4)):
        found_at = states(x=f"{a}*y + x - x^3", y=f"x + {b}*y + z", z=f"{c}*x*y + {d}*z + 1 + y")
        x = np.polynomial.Polynomial([0, 1])
        y = (x**3 - x) / a
        roots = (c * x * y - d * (x + b * y) + 1 + y).roots()
        assert found_at[:, 0] == pytest.approx(sorted(roots[roots.imag == 0].real))


def test_every_orthant_of_real_variables_is_searched():
    assert len(found(x="x*(1 - x^2)", y="y*(4 - y^2)", z="z*(z^2 - 9)")) == 27


def test_an_angle_has_each_equilibrium_once():
    rest, top = found(x="y", y="-sin(x) - 0.2*y")
    assert (rest.state.tolist(), rest.kind, top.kind) == ([0, 0], "stable focus", "saddle")
    assert top.state.tolist() == [pytest.approx(np.pi), 0]
    assert states(x="sin(2*pi*x/24) + 0.5")[:, 0] == pytest.approx([-10, -2])


def test_a_root_that_is_only_rounding_belongs_to_the_boundary():
    on_edge = states(True, x="x*(1 - x - 0.7*y)", y="y*(0.1*x + 0.2*x - 0.3)")
    assert on_edge.tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("damping", "kind"),
    [
        ("-y^3", "weakly stable focus"),
        ("y^3", "weakly unstable focus"),
        ("-y^5", "weakly stable focus"),
        ("-y*abs(y)", "weakly stable focus"),
        ("-x^3", "centre"),
        ("x*y", "centre"),
        ("-y*max(0, x^2 - 0.001)", "centre"),
    ],
)
def test_a_linear_centre_is_decided_by_its_nonlinear_terms(damping, kind):
    (origin,) = found(x="y", y=f"-x + {damping}")
    assert (origin.kind, origin.stable) == (kind, kind == "weakly stable focus")
    assert sorted(origin.eigenvalues.tolist(), key=np.imag) == pytest.approx([-1j, 1j])


@pytest.mark.parametrize(
    ("coupling", "kind"), [(1, "weakly stable focus"), (-1, "saddle-focus"), (0, "centre")]
)
def test_a_centre_among_three_variables(coupling, kind):
    """On the centre manifold z is near x^2 + y^2, so the radius changes as -coupling r^3."""
    (origin,) = found(x=f"-y - {coupling}*x*z", y=f"x - {coupling}*y*z", z="x^2 + y^2 - z")
    assert origin.kind == kind


@pytest.mark.parametrize(
    ("rate", "stable"),
    [
        ("-x^3", True),
        ("x^3", False),
        ("x^2", False),
        ("-x^2", False),
        ("-(x - 1)^2", False),
        ("x*(1 - x) - 0.25", False),
        ("1 - 3*x + 3*x^2 - x^3", True),
    ],
)
def test_a_zero_eigenvalue_is_decided_on_the_centre_manifold(rate, stable):
    for (only,) in (found(x=rate), found(x="y", y=f"{rate} - y")):
        assert only.kind == f"degenerate, {'stable' if stable else 'unstable'}" and only.isolated


def test_species_that_fade_alone_may_grow_together():
    assert not found(True, x="x*(2*y - x)", y="y*(2*x - y)")[0].stable
    assert found(True, x="x*(0.5*y - x)", y="y*(0.5*x - y)")[0].stable


def test_prey_invade_the_origin_of_a_ratio_dependent_model_along_their_axis():
    origin = found(True, x="x*(1 - x) - 3*x*y/(x + y)", y="y*(x/(x + y) - 0.6)")[0]
    assert origin.kind == "saddle" and origin.eigenvalues == pytest.approx([1, -0.6])


@pytest.mark.parametrize("name", ["ab", "ab_nonneg"])
@pytest.mark.parametrize("heat", [120, 600])
def test_a_slow_mode_is_not_lost_in_the_rounding_of_a_fast_one(name, heat):
    model = nc.load(DATA / f"published/{name}.toml")
    (only,) = nc.equilibria(model, {"B": heat})
    assert only.kind == "stable node" and only.state == pytest.approx({"u": 1, "v": heat / 3})
    assert sorted(np.real(only.eigenvalues)) == pytest.approx([-0.1 * np.exp(heat / 3), -3])


def test_a_state_that_only_rounding_holds_is_no_attractor():
    found = nc.attractors(DATA / "published/ab.toml", {"B": 120}).to_dict()["attractors"]
    assert [each["state"] for each in found] == [pytest.approx({"u": 1, "v": 40})]


def test_lone_distant_roots_of_three_quadrics():
    """Each system is built to vanish at a random distant state."""
    terms = ["x", "y", "z", "x*x", "y*y", "z*z", "x*y", "x*z", "y*z"]
    names = [[f"{row}{k}" for k in range(10)] for row in "abc"]
    rates = ["+".join(map("*".join, zip(row, ["1", *terms], strict=True))) for row in names]
    values = dict.fromkeys(np.ravel(names).tolist(), 1)
    scenario = make_model(
        dict(zip("xyz", rates, strict=True)), values, populations=False
    ).defaults()
    rng = np.random.default_rng(5)
    for _ in range(60):
        x, y, z = root = rng.normal(size=3) * 10 ** rng.uniform(1, 3)
        at_root = np.array([1, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z])
        weights = rng.uniform(-2, 2, (3, 10))
        weights -= np.outer(weights @ at_root, at_root) / (at_root @ at_root)
        system = scenario.with_values(dict(zip(values, weights.ravel(), strict=True))).frozen_at()
        assert any(e.state == pytest.approx(root) for e in equilibria(system)), root
