import numpy as np
import pytest

from nullcline.solver.phase_space.equilibria import equilibria
from tests.support import make_model, system_of


def found(equations, populations=True, **parameters):
    return equilibria(
        make_model(equations, parameters, populations=populations).defaults().frozen_at()
    )


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-5])
@pytest.mark.parametrize("populations", [True, False])
def test_two_equilibria_beside_a_fold_stay_apart(gap, populations):
    both = found({"x": "x*(g^2 - (x - 1.3)^2)", "y": "x - y"}, populations, g=gap)[1:]
    assert [e.state[0] for e in both] == pytest.approx([1.3 - gap, 1.3 + gap], abs=1e-9)
    assert [e.kind for e in both] == ["saddle", "stable node"]


def test_there_is_none_just_beyond_a_fold():
    assert found({"x": "-1e-9 - (x - 1)^2"}) == ()


def test_a_centre_is_not_stable():
    centre = equilibria(system_of("climate"))[1]
    assert (centre.kind, centre.stable) == ("centre", False)
    assert centre.state == pytest.approx([4, 1 / 1.2])
    assert sorted(centre.eigenvalues.imag) == pytest.approx([-2, 2])


def test_a_zero_invasion_rate_is_decided_at_second_order():
    assert equilibria(system_of("climate/allee-prey"))[0].kind == "degenerate, unstable"
    assert found({"x": "-x^2"})[0].stable


def test_a_power_without_a_derivative_at_zero_keeps_the_origin():
    origin = equilibria(system_of("group-defense", nu=0.5))[0]
    assert origin.kind == "saddle" and sorted(origin.eigenvalues.real) == pytest.approx([-1, 4.05])


def test_an_infinite_slope_is_not_a_root():
    assert found({"x": "-1 - sqrt(x)"}) == ()


def test_every_face_of_five_competitors_has_its_equilibrium():
    names = "abcde"
    rates = {n: f"{n}*(1 - 0.8*{n} - 0.2*({' + '.join(names)}))" for n in names}
    everything = found(rates)
    assert len(everything) == 32
    assert [e.state for e in everything if e.stable] == [pytest.approx(np.full(5, 1 / 1.8))]


def test_negative_states_count_unless_the_variable_is_a_population():
    assert [e.state[0] for e in found({"x": "x - x^3"}, False)] == pytest.approx([-1, 0, 1])
    assert [e.state[0] for e in found({"x": "x - x^3"}, True)] == pytest.approx([0, 1])


def test_a_continuum_is_named_and_never_stable():
    line = found({"S": "-S*I", "I": "S*I - I", "R": "I"})
    assert any(e.kind == "one of a continuum" for e in line)
    assert not any(e.stable for e in line) and len(line) <= 6
