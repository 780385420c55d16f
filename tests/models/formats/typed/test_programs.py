"""Whole functions and scripts, as they are copied from R, Python and MATLAB."""

import pytest

from nullcline.models.errors import InputError
from nullcline.models.formats.typed import understand
from tests.models.formats.typed.support import assert_means, read

R = """
library(deSolve)
LV <- function(t, state, parameters) {
  with(as.list(c(state, parameters)), {
    dN <- r*N - a*N*P  # prey
    dP <- a*N*P -
      m*P
    return(list(c(dN, dP)))
  })
}
parameters <- c(r = 1.5, a = 0.1,
                m = 0.5)
state <- c(N = 10, P = 2)
times <- seq(0, 70, by = 0.1)
out <- as.data.frame(ode(y = state, times = times, func = LV, parms = parameters))
plot(out$time, out$N, type = "l")
"""
R_BY_INDEX = """
model = function(time, y, p)
{
  N = y[1]; P <- y[2]
  dN.dt <- p["r"]*N - p$a*N*P
  dP.dt <- p[["a"]]*N*P - p$m*P
  list(c(dN.dt, dP.dt))
}
p <- list(r = 1.5, a = 0.1, m = 0.5)
lsoda(c(10, 2), 0:70, model, p)
"""
SOLVE_IVP = '''
import numpy as np
from scipy.integrate import solve_ivp

def lotka(t, z, r, a, m=0.5):
    """Prey and predators."""
    N, P = z
    return np.array([r*N - a*N*P,
                     a*N*P
                     - m*P])

sol = solve_ivp(lotka, [0, 70], [10, 2], args=(1.5, 0.1), dense_output=True)
plt.plot(sol.t, sol.y[0])
'''
ODEINT = """
def eaten(x, y):
    return a*x*y

def deriv(y, t, p):
    N = y[0]
    P = y[1]
    r, a, m = p
    dNdt = r*N - eaten(N, P)
    dPdt = eaten(N, P) - m*P
    return dNdt, dPdt

N0, P0 = 10, 2
y0 = N0, P0
rates = [1.5, 1./10, 0.5]
t = np.linspace(0, 70, 160)
ret = odeint(deriv, y0, t, args=(rates,))
N, P = ret.T
"""
MATLAB = """
[t,y] = ode45(@lv,[0 70],[10; 2]);
plot(t,y(:,1),'-o')

function dydt = lv(t,y)
% Lotka and Volterra
r = 1.5; a = 0.1; m = 0.5; % rates
N = y(1); P = y(2);
dydt = zeros(2,1);
dydt(1) = r*N - a*N.*y(2);
dydt(2) = a*N*P ...
   - m*P;
end
"""


@pytest.mark.parametrize("text", [R, R_BY_INDEX, SOLVE_IVP, ODEINT, MATLAB])
def test_a_script_gives_equations_values_starts_and_span(text):
    understood = understand(text)
    model = understood.model
    assert_means(model, "N: r*N - a*N*P; P: a*N*P - m*P")
    assert model.defaults().values == {"r": 1.5, "a": 0.1, "m": 0.5, "N": 10, "P": 2}
    assert model.time.value == 70 and "passed over" in understood.notes[0]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("f = @(t,x) [x(2); -sin(x(1))];", "x_1: x_2; x_2: -sin(x_1)"),
        ("dydt = [y(2) ¶ -p.k*y(1)];", "y_1: y_2; y_2: -k*y_1"),
        ("[t,y] = ode45(@(t,y) [y(2); -y(1)], [0 10], [1 0]);", "y_1: y_2; y_2: -y_1"),
        ("function [dS, dI] = f(t, S, I) ¶ dS = -I; ¶ dI = S;", "S: -I; I: S"),
        (
            "f <- function(t, y, p) with(as.list(y), list(c(z, -x))) ¶ y <- c(x=1, z=2)",
            "x: z; z: -x",
        ),
        ("function dx = f(t,x) ¶ dx(1) = -x(1); ¶ dx = dx(:);", "x_1: -x_1"),
        ("dy(1) = y(2); ¶ dy(2) = -y(1); ¶ dy = dy';", "y_1: y_2; y_2: -y_1"),
        ("N = y(1); P = y(2); ¶ dN = P; dP = -N; ¶ dy = [dN dP]';", "N: P; P: -N"),
        ("function dy = f(~, y) ¶ dy = -k*y; ¶ end", "y: -k*y"),
        ("f = lambda t, y: [y[1], -y[0]]", "y_0: y_1; y_1: -y_0"),
        ("def f(y, time): ¶  return -k*y*time", "y: -k*y*t"),
        ("def f(t, N): ¶  return [params['r']*N]", "N: r*N"),
        ("x, y = z ¶ grow = a*x ¶ return grow, -y", "x: a*x; y: -y"),
        ("dS <- -S ¶ dR <- S ¶ res <- c(dS, dR) ¶ list(res)", "S: -S; R: S"),
        ("dS <- -S ¶ list(c(dS), twice = 2*S)", "S: -S"),
    ],
)
def test_vectors_are_matched_by_position(typed, meant):
    assert_means(read(typed), meant)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("x, y = z ¶ dx = y ¶ dy = -x ¶ return [dy, dx]", "dy stands where the rate of x belongs"),
        ("dN <- P ¶ dP <- -N ¶ list(c(dN, dP)) ¶ y0 <- c(P = 1, N = 2)", "one order"),
        ("def f(t, z): ¶  x, y, w = z ¶  return [y, -x]", "Line 2.*rates for 2 variables"),
        ("return [y, -x]", "this rate has no variable"),
        ("dy(1) = y(1); dy(3) = y(3);", "element 2 of dy is never set"),
        ("x, y = z ¶ return [y, -x] ¶ z0 = [1, 2, 3]", "3 starts here for 2 variables"),
        ("if x > 1: ¶  dxdt = 0", r"write if\(condition, a, b\)"),
    ],
)
def test_a_program_that_does_not_add_up_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        read(typed)
