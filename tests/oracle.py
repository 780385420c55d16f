"""The papers' equations written out in Python and solved by SciPy, sharing nothing with the solver.

Each function gives per-capita rates, except for carrion, which has none.
"""

import itertools
import warnings
from types import SimpleNamespace

import numpy as np
from numpy import exp, tanh
from scipy.integrate import solve_ivp
from scipy.optimize import root


def _kem_kem(avoiding):
    def rates(t, state, v):
        C, F, T, S = state
        A_T = v.lambda_T * exp(-v.alpha * S) if avoiding else v.a_T
        A_S = v.lambda_S * exp(-v.beta * T) if avoiding else v.a_S
        fed_S = v.a_S * S / (1 + v.a_S * v.h_S * (C + F))
        fed_T = v.a_T * T / (1 + v.a_T * v.h_T * (C + v.O))
        return [
            v.p - C * (v.d + fed_S + fed_T),
            v.r_F * (1 - F / v.K_F) - fed_S,
            1 / (1 / (A_T * C + v.a_T * v.O + 1e-300) + v.h_T) - v.m_T - v.q_T * T,
            1 / (1 / (A_S * C + v.a_S * F + 1e-300) + v.h_S) - v.m_S - v.q_S * S,
        ]

    return rates


def _share(part, rest):
    return part / (part + rest) if part + rest else 1.0


def _klepto(contest):
    def rates(t, state, v):
        D, B, W = state
        psi = _share(W, v.lam * B) if contest else 1 - v.lam
        return [
            v.r_D * (1 - (D + v.c_DB * B) / v.K_D) - v.a_D * W,
            v.r_B * (1 - (B + v.c_BD * D) / v.K_B) - v.a_B * W + v.s * (1 - psi) * v.a_D * D * W,
            v.e_D * psi * v.a_D * D + v.e_B * v.a_B * B - v.m,
        ]

    return rates


def _tanh_over(x, b, e):
    return b * tanh(e * x / b) / x if x > 1e-200 else e


def _commensalism(holling, activity):
    def rates(t, state, v):
        x, y = state
        per_prey = v.b * v.e / (v.b + v.e * x) if holling else _tanh_over(x, v.b, v.e)
        K = v.K_0 + v.lam * y * (per_prey * x if activity else 1)
        return [v.a * (1 - x / K) - y * per_prey, per_prey * x - v.c]

    return rates


def _drifting(t, state, v):
    x, y = state
    fade = exp(-v.mu * t)
    e, K = v.e_end + v.e_gap * fade, v.K_0 + (v.lambda_end - v.lambda_gap * fade) * y
    death = v.c_end - v.c_gap * fade
    return [v.a * (1 - x / K) - y * _tanh_over(x, v.b, e), tanh(e * x / v.b) - death]


def _starter(t, state, v):
    x, y_1, y_2 = state
    h_1, h_2 = _tanh_over(x, v.b_1, v.e_1), _tanh_over(x, v.b_2, v.e_2)
    K = 1 + x * (v.lambda_1 * y_1 * h_1 + v.lambda_2 * y_2 * h_2)
    return [v.a * (1 - x / K) - y_1 * h_1 - y_2 * h_2, x * h_1 - v.c_1, x * h_2 - v.c_2]


def _defense(allee):
    def rates(t, state, v):
        U, V = state
        per_prey = v.beta * v.gamma / (v.gamma + v.beta * U + v.gamma * (U / v.C) ** v.nu)
        growth = (v.r - v.c * U) * (U / v.A - 1 if allee else 1)
        return [growth - per_prey * V, v.e * per_prey * U - v.m]

    return rates


def _rabbits(t, state, v):
    R, F = state
    K, A, B = getattr(v, "K", np.inf), getattr(v, "A", 0), getattr(v, "B", 0)
    return [v.alpha * (1 - R / K) * _share(R, A) - v.beta * F, v.gamma * R * _share(F, B) - v.delta]


def _warming(t, state, v):
    T = v.T_start + v.w * t
    kT = v.k * T
    sigma = v.sigma_0 * exp(v.E_sigma * (v.T_0 - T) / (kT * v.T_0))
    beta = v.C_f * v.i_0 * v.m**v.b_I * exp(-v.E_I / kT)
    now = SimpleNamespace(
        alpha=v.alpha_0 * v.D**v.b_alpha * exp(v.E_alpha / kT),
        K=v.K_0 * v.D**v.b_K * exp(v.E_K / kT + v.tl_0 * (v.tl - 1)) * sigma**v.z,
        beta=beta,
        gamma=v.c * beta,
        delta=v.C_r * v.m_0 * v.m**v.b_M * exp(-v.E_M / kT),
        A=v.A,
        B=v.B,
    )
    return _rabbits(t, state, now)


RATES = {
    "kem-kem/dmi": _kem_kem(True),
    "kem-kem/no-dmi": _kem_kem(False),
    "kleptoparasitism/contest": _klepto(True),
    "kleptoparasitism/sharing": _klepto(False),
    "commensalism/basic": _commensalism(False, False),
    "commensalism/activity": _commensalism(False, True),
    "commensalism/holling": _commensalism(True, False),
    "commensalism/holling-activity": _commensalism(True, True),
    "commensalism/drifting": _drifting,
    "commensalism/starter": _starter,
    "group-defense/logistic": _defense(False),
    "group-defense/algae": _defense(False),
    "group-defense/allee": _defense(True),
    "climate/lotka-volterra": _rabbits,
    "climate/capacity": _rabbits,
    "climate/allee-prey": _rabbits,
    "climate/allee-predator": _rabbits,
    "climate/warming": _warming,
}


class Oracle:
    def __init__(self, path, scenario):
        values = {"lam" if name == "lambda" else name: x for name, x in scenario.values.items()}
        self.values, self.function = SimpleNamespace(**values), RATES[path]
        self.start = np.array(scenario.start)
        self.per_capita = np.ones(len(self.start), bool)
        self.per_capita[0] = not path.startswith("kem-kem")

    def rates(self, state, t=0.0):
        return np.array(self.function(t, state, self.values))

    def velocity(self, state, t=0.0):
        return self.rates(state, t) * np.where(self.per_capita, state, 1.0)

    def run(self, times, start=None, tolerance=1e-11, method="DOP853"):
        """The states at `times`, integrated as logarithms so that deep troughs stay exact."""
        start = self.start if start is None else np.asarray(start)

        def natural(u):
            return np.where(self.per_capita, exp(np.clip(u, -600, 200)), u)

        with warnings.catch_warnings(action="ignore"):
            solution = solve_ivp(
                lambda t, u: self.function(t, natural(u), self.values),
                (0, times[-1]),
                np.where(self.per_capita, np.log(start), start),
                method,
                times,
                rtol=tolerance,
                atol=tolerance,
            )
        assert solution.success
        return natural(solution.y.T)


def roots_by_scipy(oracle, scale, rng):
    """From random starts on every face."""
    for present in itertools.product(*[(True, False) if p else (True,) for p in oracle.per_capita]):
        present = np.array(present)

        def state(u, present=present):
            x = np.zeros(present.size)
            x[present] = np.exp(np.clip(u, -60, 60))
            return x

        if not present.any():
            yield state([])
            continue
        for _ in range(8):
            guess = np.log(scale[present]) + rng.uniform(-5, 1, present.sum())
            with warnings.catch_warnings(action="ignore"):
                found = root(lambda u, on=present: oracle.rates(state(u))[on], guess, tol=1e-13)
            x = state(found.x)
            interior = (x[present] > 1e-7 * scale[present]).all() and (x < 1e6 * scale).all()
            if interior and np.abs(found.fun).max() < 1e-13:
                yield x
