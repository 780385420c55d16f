"""Models with more variables than can have every face searched."""

import numpy as np

from tests.support import make_model, seeded


def community(growth, effects):
    """Lotka and Volterra's x' = x (growth + effects x). K scales the producers' growth, and m the
    others' deaths."""
    names = [f"x{i}" for i in range(len(growth))]
    equations = {
        name: f"{name}*({rate:.4f}*{'K' if rate > 0 else 'm'}"
        + "".join(f" {a:+.4f}*{other}" for a, other in zip(row, names, strict=True) if a)
        + ")"
        for name, rate, row in zip(names, growth, effects, strict=True)
    }
    return make_model(equations, {"K": 1, "m": 1}, dict.fromkeys(names, 0.5))


def food_web(size):
    """Growth rates and effects on three levels. The effects' symmetric part is negative definite,
    so the one equilibrium that resists invasion attracts everything."""
    rng, level = seeded("web", size), np.repeat([0, 0, 0, 1, 1, 2], size // 6)
    eats = (level[:, None] == level + 1) * (rng.random((size, size)) < 0.6)
    feeding = eats * rng.uniform(0.2, 1, (size, size))
    shading = np.outer(level == 0, level == 0) * 0.1
    effects = feeding - feeding.T - shading - np.diag(np.where(level == 0, 0.9, 0.1))
    growth = np.where(level == 0, 1, -0.5) * rng.uniform(0.3, 1.5, size)
    return growth.round(4), effects.round(4)


def axon(compartments):
    """Hodgkin and Huxley's equations in a row of compartments, with a current into the first."""
    equations, starts, last = {}, {}, compartments - 1
    for k in range(compartments):
        v, m, h, n = (f"{name}{k}" for name in "vmhn")
        equations |= {
            v: f"{'I' if k == 0 else 0} - 120*{m}^3*{h}*({v} - 50) - 36*{n}^4*({v} + 77)"
            f" - 0.3*({v} + 54.4) + g*(v{max(k - 1, 0)} + v{min(k + 1, last)} - 2*{v})",
            m: f"0.1*({v} + 40)/(1 - exp(-({v} + 40)/10))*(1 - {m}) - 4*exp(-({v} + 65)/18)*{m}",
            h: f"0.07*exp(-({v} + 65)/20)*(1 - {h}) - {h}/(1 + exp(-({v} + 35)/10))",
            n: f"0.01*({v} + 55)/(1 - exp(-({v} + 55)/10))*(1 - {n}) - exp(-({v} + 65)/80)*{n}/8",
        }
        starts |= {v: -65, m: 0.05, h: 0.6, n: 0.32}
    return make_model(equations, {"I": 0, "g": 1}, starts, populations=False)
