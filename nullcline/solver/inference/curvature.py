"""What the curvature of a sum of squares at its minimum says about the values there.

Standard errors are those of the linearised model, for independent errors of one size (Bates and
Watts, Nonlinear Regression Analysis and Its Applications, 1988, chapter 2). They are too small if
the errors are correlated, and mislead where the model bends within them.
"""

from dataclasses import dataclass

import numpy as np

from nullcline.solver.kernels.base import Flags, Floats

# Parameters cannot be told apart above this correlation, and are not determined below this
# singular value of the scaled Jacobian, if they have this large a part in its direction.
CORRELATED, SINGULAR, INVOLVED = 0.995, 1e-5, 0.02
# A value has no effect below this share of the greatest effect, or of the second if that is more.
IDLE, LEAST_EFFECT = 1e-6, 1e-3


@dataclass(frozen=True)
class Curvature:
    # For errors of size 1, within the directions that are determined.
    covariance: Floats
    idle: Flags
    tangled: Flags
    # Rows of the directions in which the residuals do not change.
    lost: Floats
    freedom: int

    def errors(self, total: float) -> Floats:
        spreads = np.sqrt(total / self.freedom * np.diag(self.covariance))
        return np.where(self.idle | self.tangled, np.inf, spreads)

    def entanglements(self, names: tuple[str, ...]) -> list[str]:
        warnings = []
        if self.tangled.any():
            warnings.append(
                f"The data cannot tell {', '.join(np.array(names)[self.tangled])} apart: "
                "only a combination is determined. Hold one of them."
            )
        spreads = np.where(self.idle | self.tangled, np.inf, np.sqrt(np.diag(self.covariance)))
        correlations = self.covariance / np.outer(spreads, spreads)
        np.fill_diagonal(correlations, 0.0)
        if close := np.array(names)[(np.abs(correlations) > CORRELATED).any(axis=0)].tolist():
            strongest = correlations.flat[np.abs(correlations).argmax()]
            warnings.append(
                f"The data can hardly tell {', '.join(close[:-1])} and {close[-1]} apart "
                f"(correlation {strongest:.3f}): a change in one is nearly made up for by another."
            )
        return warnings


def curvature(jacobian: Floats) -> Curvature:
    norms = np.linalg.norm(jacobian, axis=0)
    idle = norms <= IDLE * max(norms.max(), LEAST_EFFECT)
    norms[idle] = 1.0
    _, singular, directions = np.linalg.svd(jacobian * ~idle / norms, full_matrices=False)
    lost = singular <= SINGULAR * singular[0]
    tangled = ~idle & (np.abs(directions[lost]) > INVOLVED).any(axis=0)
    directions /= norms
    covariance = directions[~lost].T / singular[~lost] ** 2 @ directions[~lost]
    return Curvature(
        covariance, idle, tangled, directions[lost], len(jacobian) - int((~lost).sum())
    )
