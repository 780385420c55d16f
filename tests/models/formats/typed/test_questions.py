"""Where there are two readings both are offered, and each is read with no further question."""

import pytest

import nullcline as nc
from nullcline.models.expressions.typeset import typeset_sides
from tests.models.formats.typed.support import assert_means, lines, question, read
from tests.support import command

EITHER = [
    ("x' = 1/2x", "x: 1/(2*x)", "x: x/2"),
    ("x' = a*x/(1+x)(1+y) ¶ y' = 1", "x: a*x/(1+x)/(1+y); y: 1", "x: a*x*(1+y)/(1+x); y: 1"),
    ("x' = 1 - a/b x^2", "x: 1 - a/b/x^2", "x: 1 - a/b*x^2"),
    (r"\dot x = x/K\left(1 - x\right)", "x: x/K/(1 - x)", "x: x/K*(1 - x)"),
    ("x' = e^-2t - x", "x: exp(-2*t) - x", "x: exp(-2)*t - x"),
    ("x' = e^-kt - x", "x: exp(-k*t) - x", "x: exp(-k)*t - x"),
    ("x' = e^-t/τ", "x: exp(-t/tau)", "x: exp(-t)/tau"),
    ("x' = x^1/2", "x: sqrt(x)", "x: x/2"),
    ("x' = sin x/2", "x: sin(x/2)", "x: sin(x)/2"),
    ("x' = acos(ωt)", "x: a*cos(omega*t)", "x: acos(omega*t)"),
    ("x' = bx - asin(x/2)", "x: b*x - a*sin(x/2)", "x: b*x - asin(x/2)"),
    ("N' = ceaN", "N: c*e*a*N", "N: ceaN"),
    ("N' = Nr(1 - N)", "N: N*r*(1 - N)", "N: Nr*(1 - N)"),
    ("N' = -rN   (prey)", "N: -r*N", "N: -r*N*prey"),
    ("N' = 2 x N", "N: 2*N", "N: 2*x*N"),
    ("x' = sin(2*PI*t)", "x: sin(2*pi*t)", "x: sin(2*PI*t)"),
    ("C' = k1 - k-1C", "C: k1 - k_m1*C", "C: k1 - k - C"),
    ("x' = H(x - 1)", "x: x > 1", "x: H*(x - 1)"),
    ("x' = √2x", "x: sqrt(2*x)", "x: sqrt(2)*x"),
    ("x' = e*(1 - e^(-x))", "x: e*(1 - exp(-x))", "x: e*(1 - e^(-x))"),
    ("x' = e(1 - xe⁻ᵃˣ)", "x: e*(1 - x*exp(-a*x))", "x: e*(1 - x*e^(-a*x))"),
    ("x' = r*x - rx", "x: r*x - r*x", "x: r*x - rx"),
    ("dN1/dt = r1N1*(1 - N1/K1)", "N1: r1*N1*(1 - N1/K1)", "N1: r1N1*(1 - N1/K1)"),
    ("S' = -betaSI/N*2 ¶ I' = 1", "S: -beta*S*I/N*2; I: 1", "S: -betaSI/N*2; I: 1"),
    ("S' = bN - c*S/N", "S: b*N - c*S/N", "S: bN - c*S/N"),
    ("x' = 2*x - abxy ¶ y' = 1", "x: 2*x - a*b*x*y; y: 1", "x: 2*x - abxy; y: 1"),
    ("S' = -S/(KS + S)", "S: -S/(K*S + S)", "S: -S/(KS + S)"),
    ("u' = 1 - mu", "u: 1 - m*u", "u: 1 - mu"),
    ("N' = r.N - 1", "N: r*N - 1", "N: r_N - 1"),
    ("x' = x - x3", "x: x - x^3", "x: x - x3"),
    ("dX/dt = r*x*(1 - x/K)", "X: r*X*(1 - X/K)", "X: r*x*(1 - x/K)"),
    ("dN/dt = rN(1 - n/K)", "N: r*N*(1 - N/K)", "N: r*N*(1 - n/K)"),
    ("dP/dt = c*p - m*p", "P: c*P - m*P", "P: c*p - m*p"),
    ("dN1/dt = N1 - r*N_1", "N1: N1 - r*N1", "N1: N1 - r*N_1"),
    ("dPredator/dt = -m*Predators", "Predator: -m*Predator", "Predator: -m*Predators"),
    ("dPrey/dt = r*prey", "Prey: r*Prey", "Prey: r*prey"),
    ("dRabbits/dt = r*Rabits", "Rabbits: r*Rabbits", "Rabbits: r*Rabits"),
    ("x' = -beta(t)*x ¶ beta = 0.3", "x: -beta*x", "x: -beta*t*x"),
    ("x' = 1,500 - x", "x: 1.5 - x", "x: 1500 - x"),
    ("dx/dt = rx (2)", "x: r*x", "x: 2*r*x"),
    ("mv' = F - kv", "v: (F - k*v)/m", "mv: F - kv"),
    ("x' = -k*x ¶ k = 0.5/d", "x: -k*x", "x: -0.5/d*x"),
    ("x' = K - x ¶ K = 2 base", "x: K - x", "x: 2*base - x"),
    ("x' = K - x ¶ K = 2 kJ", "x: K - x", "x: 2*kJ - x"),
    ("x' = K - x ¶ K = 2 m", "x: K - x", "x: 2*m - x"),
]


@pytest.mark.parametrize(("typed", "first", "second"), EITHER)
def test_each_reading_is_a_text_with_that_meaning(typed, first, second):
    for reading, meant in zip(question(typed).readings, (first, second), strict=True):
        assert_means(read(reading.text), meant)
        assert str(reading) and typeset_sides(reading.sides).tag == "math"


def test_the_api_and_the_command_name_the_line_and_both_readings(tmp_path):
    text = lines("y' = -y ¶ x' = a*x/(1+x)(1+y)")
    message = "Line 2, column 15: do you mean a*x/((1 + x)*(1 + y)) or a*x/(1 + x)*(1 + y)?"
    with pytest.raises(nc.InputError) as caught:
        nc.parse(text)
    assert message in str(caught.value)
    (path := tmp_path / "model.txt").write_text(text, "utf-8")
    status, _, error = command("simulate", path)
    assert status == 2 and message in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("dN/dt = r*N*(1 - N(t-1)/K)", r"column 18: 'N\(t-1\)'.*delays are not supported"),
        ("dN/dt = rN(1 - N(t − τ)/K)", "delays"),
        (r"\dot N = -N_{t-\tau}", "delays"),
        ("x' = -x[t-1]", "delays"),
        ("x' = -delay(x, 1)", "delays"),
        ("x' = -f(t - 1) ¶ f = x^2", "delays"),
        ("x(n+1) = r*x(n)", "maps are not supported"),
        ("N_{t+1} = r N_t", "maps"),
        ("N[t+1] <- r*N[t]", "maps"),
        ("xₙ₊₁ = r xₙ", "maps"),
        ("x = x + r*x*dt", "maps"),
        ("dx = r*x*dt", "write dx/dt = …, with no dt"),
        ("ΔN/Δt = rN", "maps"),
        ("x' = δ(t - 1) - x", "events"),
        ("x' = f(2x) ¶ f = x^2", "f is no function of 2x"),
        ("x' = -x ¶ at 5 x = x/2", "Line 2.*write events like"),
        ("x' = 1 ¶ if x > 1: x = 0", "events"),
        ("dx = -x*dt + s*dW", "noise cannot be written so"),
        ("x' = -x + σξ(t)", "noise"),
        ("dxdt = -x + np.random.normal(0, 1)", "noise"),
        ("∂u/∂t = D ∂²u/∂x²", "partial differential"),
        (r"\dot x = \int x", "integral"),
        ("dN/dt = r*N(0) - N", r"a start such as 'N\(0\)' cannot stand in an equation"),
        ("x' = x(2) - 1", "at a fixed time"),
        ("x' = f(x) - x", r"Define it on a line f\(x\) = …"),
        ("x' = hill(x, 2)", r"'hill' is not a function. Define it on a line hill\(…\) = …\.$"),
        ("x' = f(y) ¶ y' = 1 ¶ f = x^2", "f is no function of y"),
        ("x' = -dy/dt", "y has no equation"),
        ("x' = y' ¶ y' = x'", "depends on itself"),
        ("(x')^2 = x", "stands once"),
        ("x' = 1 ¶ dx/dt = 2", "Line 2.*already given on line 1"),
        ("x' = (1 - x ¶ y' = 1", "Line 1, column 12"),
        ("x' = 1 + ¶ y' = 1", "Line 1, column 9"),
        ("x' = (1 - x]", "does not close"),
        ("x' = f ¶ f = 1/(x - x)", "Line 2.*divides by zero"),
        ("x' = \u0430*x", "cyrillic small letter a"),
        ("x' = 1 ¶ \x1b[0m", r"invisible character U\+001B"),
        ("dx/ds = t", "time is s here"),
        ("x' = -x ¶ X(0) = 2", "Did you mean 'x'"),
        ("x' = -x ¶ x(1) = 2", "at time 0"),
        ("x' = -x ¶ x'(0) = 2", "already decides"),
        (r"\dot x = \frac{x", "never closed"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(typed, message):
    with pytest.raises(nc.InputError, match=message):
        read(typed)
